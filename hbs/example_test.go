package hbs_test

import (
	"context"
	"fmt"
	"log"

	"github.com/btcsuite/btcd/wire"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain"
	"github.com/hbslib/go-hbs/hbs/mempool"
	"github.com/hbslib/go-hbs/hbs/mining"
	"github.com/hbslib/go-hbs/hbs/wallet"
)

func must[T any](value T, err error) T {
	if err != nil {
		log.Fatal(err)
	}
	return value
}

// Alice pays Bob in each of the four structures, and a light client that has
// only root headers checks the payment.
func Example() {
	alice, bob := must(wallet.New([32]byte{1})), must(wallet.New([32]byte{2}))
	coin := hbs.Coin{OutPoint: wire.OutPoint{Hash: [32]byte{1}}, Value: 50_000, Script: alice.Script(), Home: 2}

	for _, structure := range []hbs.Structure{hbs.Stack, hbs.Hybrid, hbs.Tree, hbs.Concurrent} {
		params := must(hbs.TestParams(structure, 3))
		params.Genesis.Coins = []hbs.Coin{coin}
		rules, now := must(hbs.NewRules(params)), params.Genesis.Time

		node := must(chain.Open(rules, chain.Config{}))
		pool := must(mempool.New(node, mempool.Config{}))
		tx := must(alice.Pay(node.Round(), wallet.Payment{
			From: []hbs.Coin{coin},
			To:   []wallet.Output{{Script: bob.Script(), Value: 20_000}},
		}))
		if _, _, err := pool.Add(tx); err != nil {
			log.Fatal(err)
		}
		miner := mining.Miner{Chain: node, Pool: pool, PayTo: alice.Script()}
		round := must(miner.Round(context.Background(), now))

		light := must(chain.Open(rules, chain.Config{Scope: chain.Scope{Mode: chain.Light}}))
		for _, mined := range round {
			if light.Follows(mined.Block.Position) {
				must(light.AddHeader(&mined.Block.Header, now))
			}
		}
		settlement := must(light.VerifyProof(must(node.Prove(tx.ID()))))
		fmt.Printf("%v: %d blocks, paid at level %d, %d confirmed\n",
			structure, len(round), settlement.Position.Level, settlement.Confirmations)
	}
	// Output:
	// stack: 3 blocks, paid at level 2, 1 confirmed
	// hybrid: 4 blocks, paid at level 2, 2 confirmed
	// tree: 7 blocks, paid at level 2, 1 confirmed
	// concurrent: 37 blocks, paid at level 2, 1 confirmed
}

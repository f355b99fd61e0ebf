package hbs_test

import (
	"context"
	"errors"
	"fmt"
	"log"

	"github.com/btcsuite/btcd/txscript"
	"github.com/btcsuite/btcd/wire"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain"
	"github.com/hbslib/go-hbs/hbs/mempool"
	"github.com/hbslib/go-hbs/hbs/mining"
	"github.com/hbslib/go-hbs/hbs/wallet"
	"github.com/hbslib/go-hbs/segment"
	"github.com/hbslib/go-hbs/shard"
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

// A payer asks for some security, and gets the cheapest level that gives it.
func ExampleRound_CheapestLevel() {
	round := must(hbs.NewRules(must(hbs.BitcoinParams(hbs.Tree, 6)))).FirstRound()
	for _, value := range []segment.Satoshi{5_000, segment.BTC, 100 * segment.BTC} {
		payment := segment.Sample{Value: value, Size: 250}
		level, _ := round.CheapestLevel(payment, hbs.Want{Security: 100_000}) // hashes per BTC
		fmt.Printf("%d satoshis: level %d, fee %d\n", value, level, round.FeeRate(level).Fee(payment.Size))
	}
	// Output:
	// 5000 satoshis: level 4, fee 3
	// 100000000 satoshis: level 2, fee 1311
	// 10000000000 satoshis: level 1, fee 83886
}

// A marker goes last among the outputs, before the transaction is signed.
func ExampleMarker() {
	msg := wire.NewMsgTx(2)
	msg.AddTxIn(wire.NewTxIn(&wire.OutPoint{Hash: [32]byte{1}}, nil, nil))
	msg.AddTxOut(wire.NewTxOut(20_000, []byte{txscript.OP_TRUE}))
	msg.AddTxOut(must(hbs.Marker{Level: 2, Homes: []int{3}}.Output()))
	tx := must(hbs.NewTx(msg))

	round := must(hbs.NewRules(must(hbs.TestParams(hbs.Tree, 4)))).FirstRound()
	fmt.Println("mined in shard", must(round.Place(tx)))
	fmt.Println("its coin is at home on level", tx.Coins()[0].Home)
	// Output:
	// mined in shard 2/0
	// its coin is at home on level 3
}

// Headers are enough to make and check an empty block. No chain is involved.
func ExampleRound_Assemble() {
	params := must(hbs.TestParams(hbs.Stack, 2))
	round, now := must(hbs.NewRules(params)).FirstRound(), params.Genesis.Time
	leaf := must(round.Assemble(hbs.Lineage{}, hbs.Contents{Position: shard.Position{Level: 1}, Time: now}))
	lineage := hbs.Lineage{Children: []hbs.Run{{New: []*hbs.Header{&leaf.Header}}}}
	root := must(round.Assemble(lineage, hbs.Contents{Time: now}))
	fmt.Println(leaf.Minted+root.Minted, "satoshis minted;", round.CheckHeader(&root.Header, lineage, now))

	root.Tally[1].Transactions++
	fmt.Println(errors.Is(round.CheckHeader(&root.Header, lineage, now), hbs.ErrTally))
	// Output:
	// 5000000000 satoshis minted; <nil>
	// true
}

func ExampleNewRules() {
	params := must(hbs.TestParams(hbs.Concurrent, 3))
	params.Spend = hbs.AnyLevel
	_, err := hbs.NewRules(params)
	fmt.Println(err)
	// Output:
	// hbs: unsound parameters: concurrent chains need the home-level rule, or two levels could spend one coin at once
}

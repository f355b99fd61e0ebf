package chain_test

import (
	"context"
	"errors"
	"fmt"
	"log"

	"github.com/btcsuite/btcd/wire"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain"
	"github.com/hbslib/go-hbs/hbs/mining"
	"github.com/hbslib/go-hbs/hbs/wallet"
	"github.com/hbslib/go-hbs/pow"
	"github.com/hbslib/go-hbs/shard"
)

func must[T any](value T, err error) T {
	if err != nil {
		log.Fatal(err)
	}
	return value
}

// Blocks can come in any order. One that is early waits, and the update says
// what to fetch.
func ExampleChain_AddBlock() {
	params := must(hbs.TestParams(hbs.Tree, 2))
	rules, now := must(hbs.NewRules(params)), params.Genesis.Time
	miner := mining.Miner{Chain: must(chain.Open(rules, chain.Config{}))}
	round := must(miner.Round(context.Background(), now))
	left, right, root := round[0].Block, round[1].Block, round[2].Block

	node := must(chain.Open(rules, chain.Config{}))
	for _, b := range []*hbs.Block{root, left, right} {
		update := must(node.AddBlock(b, now))
		fmt.Printf("%v: %d connected, %d missing\n", b.Position, len(update.Connected), len(update.Missing))
	}
	_, err := node.AddBlock(root, now)
	fmt.Println(errors.Is(err, chain.ErrKnown))
	// Output:
	// 0/0: 0 connected, 2 missing
	// 1/0: 1 connected, 1 missing
	// 1/1: 2 connected, 0 missing
	// true
}

// A minimal full node holds one branch, and catches up from a peer with more.
func ExampleChain_After() {
	params := must(hbs.TestParams(hbs.Tree, 6))
	rules, now := must(hbs.NewRules(params)), params.Genesis.Time
	peer := must(chain.Open(rules, chain.Config{}))
	miner := mining.Miner{Chain: peer}
	round := must(miner.Round(context.Background(), now))

	leaf := rules.Tree().Leaf(shard.KeyOf([]byte("this node's identity")))
	node := must(chain.Open(rules, chain.Config{Scope: chain.Scope{Hold: leaf}}))
	var blocks, headers int
	for ref := range peer.After(node.Locator()) {
		switch {
		case node.Holds(ref.Position):
			must(node.AddBlock(must(peer.Block(ref.Hash)), now))
			blocks++
		case node.Follows(ref.Position):
			must(node.AddHeader(peer.Header(ref.Hash), now))
			headers++
		}
	}
	fmt.Printf("%d blocks and %d headers of %d\n", blocks, headers, len(round))
	fmt.Println(node.Round().Anchor() == peer.Round().Anchor())
	// Output:
	// 6 blocks and 5 headers of 63
	// true
}

// A seller watches a payment go from its own shard up to the root.
func ExampleChain_Settlement() {
	alice := must(wallet.New([32]byte{1}))
	coin := hbs.Coin{OutPoint: wire.OutPoint{Hash: [32]byte{1}}, Value: 50_000, Script: alice.Script(), Home: 2}
	params := must(hbs.TestParams(hbs.Concurrent, 3))
	params.Genesis.Coins = []hbs.Coin{coin}
	node, now := must(chain.Open(must(hbs.NewRules(params)), chain.Config{})), params.Genesis.Time
	tx := must(alice.Move(node.Round(), coin, 2))

	branch := params.Tree.Branch(must(node.Round().Place(tx)))
	for level := 2; level >= 0; level-- {
		draft := must(node.Draft(branch[level]))
		if level == 2 {
			if err := draft.Add(tx); err != nil {
				log.Fatal(err)
			}
		}
		b, _, err := mining.Solve(context.Background(), must(draft.Block(alice.Script(), [32]byte{}, now)), pow.Options{})
		must(node.AddBlock(must(b, err), now))

		s := must(node.Settlement(tx.ID()))
		fmt.Printf("covered at level %d by %v hashes; settled: %v\n", s.CoverLevel, s.Work, s.Settled(1e6))
	}
	// Output:
	// covered at level 2 by 18 hashes; settled: false
	// covered at level 1 by 292 hashes; settled: false
	// covered at level 0 by 2340 hashes; settled: true
}

// A chain goes on where its storage left off.
func ExampleOpen() {
	params := must(hbs.TestParams(hbs.Stack, 3))
	rules, config := must(hbs.NewRules(params)), chain.Config{Storage: new(chain.Memory)}
	miner := mining.Miner{Chain: must(chain.Open(rules, config))}
	must(miner.Round(context.Background(), params.Genesis.Time))

	fmt.Println(must(chain.Open(rules, config)).Tip(shard.Position{}).Height)
	_, err := chain.Open(must(hbs.NewRules(must(hbs.TestParams(hbs.Tree, 3)))), config)
	fmt.Println(errors.Is(err, chain.ErrMismatch))
	// Output:
	// 1
	// true
}

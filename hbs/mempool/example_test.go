package mempool_test

import (
	"errors"
	"fmt"
	"log"

	"github.com/btcsuite/btcd/wire"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain"
	"github.com/hbslib/go-hbs/hbs/mempool"
	"github.com/hbslib/go-hbs/hbs/wallet"
)

func must[T any](value T, err error) T {
	if err != nil {
		log.Fatal(err)
	}
	return value
}

func ExamplePool() {
	alice := must(wallet.New([32]byte{1}))
	coin := hbs.Coin{OutPoint: wire.OutPoint{Hash: [32]byte{1}}, Value: 50_000, Script: alice.Script(), Home: 2}
	params := must(hbs.TestParams(hbs.Concurrent, 3))
	params.Genesis.Coins = []hbs.Coin{coin}
	node := must(chain.Open(must(hbs.NewRules(params)), chain.Config{}))
	pool := must(mempool.New(node, mempool.Config{}))

	position, _, err := pool.Add(must(alice.Move(node.Round(), coin, 1)))
	fmt.Println("queued at level", position.Level, err)
	_, _, err = pool.Add(must(alice.Move(node.Round(), coin, 0)))
	fmt.Println("a second spend conflicts:", errors.Is(err, mempool.ErrConflict))

	block := must(must(pool.Template(position)).Block(alice.Script(), [32]byte{}, params.Genesis.Time))
	fmt.Println("transactions with the coinbase:", len(block.Txs))
	// Output:
	// queued at level 2 <nil>
	// a second spend conflicts: true
	// transactions with the coinbase: 2
}

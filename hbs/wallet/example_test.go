package wallet_test

import (
	"encoding/json"
	"fmt"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain"
	"github.com/hbslib/go-hbs/hbs/mempool"
	"github.com/hbslib/go-hbs/hbs/wallet"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// Alice has one coin. She pays twice before any block is mined, and raises the second fee.
func Example() {
	alice := must(wallet.New([32]byte{1})) // use a random key
	coin := hbs.Coin{Value: 100_000, Script: alice.Script(), Home: 2}
	params := must(hbs.TestParams(hbs.Concurrent, 3))
	params.Genesis.Coins = []hbs.Coin{coin}
	node := must(chain.Open(must(hbs.NewRules(params)), chain.Config{}))
	pool := must(mempool.New(node, mempool.Config{ReplaceByFee: true}))

	terms := wallet.TermsOf(node.Round())
	tracker := must(wallet.NewTracker(terms, alice.Script()))
	tracker.Add(coin)
	must(0, tracker.Sync(node))

	send := func(quote wallet.Quote) {
		fmt.Println("fee", quote.Fee, "in shard", quote.Shards)
		for _, tx := range must(alice.Sign(quote)) {
			_, _, err := pool.Add(must(tracker.Send(tx)))
			must(0, err)
		}
	}
	cafe := must(wallet.ParseAddress("bcrt", "bcrt1qw508d6qejxtdg4y5r3zarvary0c5xw7kygt080"))
	for range 2 {
		send(must(alice.Quote(terms, wallet.Payment{
			From:      tracker.Spendable(),
			To:        []wallet.Output{{Script: cafe, Value: 4000}},
			KeepShard: true,
			MaxFee:    100,
		})))
	}
	send(must(alice.Raise(terms, tracker.Waiting()[1], 200)))

	var restored wallet.Tracker
	must(0, json.Unmarshal(must(json.Marshal(tracker)), &restored))
	fmt.Printf("%d queued, %+v\n", pool.Len(), restored.Balance())
	// Output:
	// fee 3 in shard [2/1]
	// fee 3 in shard [2/1]
	// fee 49 in shard [2/1]
	// 2 queued, {Spendable:91948 Pending:0 Unknown:0}
}

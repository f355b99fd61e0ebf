package account_test

import (
	"bytes"
	"fmt"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/account"
	"github.com/hbslib/go-hbs/hbs/address"
	"github.com/hbslib/go-hbs/hbs/chain"
	"github.com/hbslib/go-hbs/hbs/keys"
	"github.com/hbslib/go-hbs/hbs/mempool"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// An account without secrets plans a payment from a 2-of-3 address, and two of the three sign it.
func Example_multisig() {
	params := must(hbs.TestNetworkParams("example", 3, 3))
	var seeds []*keys.Seed
	for i := range byte(3) { // each on a device of its own, and from crypto/rand
		seeds = append(seeds, must(keys.FromWords(must(hbs.NewRules(params)), must(keys.Words(bytes.Repeat([]byte{i}, 16))), "")))
	}
	vault := must(keys.Multisig(2, seeds[0].Cosigner(), seeds[1].Cosigner(), seeds[2].Cosigner()))

	params.Genesis.Coins = []hbs.Coin{{Value: 100_000, Script: must(vault.Script(keys.Path{})), Home: 2, Shard: vault.Branch(params.Tree).Index}}
	rules := must(hbs.NewRules(params))
	node := must(chain.Open(rules, chain.Config{}))
	watcher := must(account.Open(rules, account.Config{Descriptors: []keys.Descriptor{vault}, Gap: 20}, nil))
	must(0, watcher.Sync(node))

	to := must(address.New(rules, must(seeds[0].Descriptors()[0].Script(keys.Path{})), watcher.Branch()))
	quote := must(watcher.Quote(account.Options{}, account.Payee{Address: to, Amount: 20_000}))
	psbt := must(watcher.PSBTs(quote))[0]
	first, third := must(seeds[0].Sign(psbt)), must(seeds[2].Sign(psbt))

	_, err := watcher.Send(quote, first)
	fmt.Println(err)
	txs := must(watcher.Send(quote, first, third))
	_, _, err = must(mempool.New(node, mempool.Config{})).Add(txs[0])
	fmt.Println("queued:", err == nil)
	// Output:
	// account: not properly signed: part 1: input 0 has 1 of 2 signatures
	// queued: true
}

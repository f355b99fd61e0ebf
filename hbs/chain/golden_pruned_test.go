package chain_test

import (
	"encoding/hex"
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain"
	ct "github.com/hbslib/go-hbs/internal/chaintest"
)

func prunedGoldenRules(t ct.T) *hbs.Rules {
	return ct.Rules(t, hbs.Merged, 2, shallowDisputes, func(p *hbs.Params) { p.Genesis.Coins = p.Genesis.Coins[:8] })
}

// prunedHistory returns blocks, the records that a pruned node has of them, and the
// pieces of its snapshot.
func prunedHistory(t ct.T, rules *hbs.Rules, mine func(*ct.Node)) map[string][]byte {
	n, all := ct.Open(t, rules, pruning(chain.Scope{})), map[string][]byte{}
	mine(n)
	for i, b := range n.Blocks {
		all[fmt.Sprintf("block:%03d", i)] = ct.Must(b.Encode())
	}
	for key, value := range n.Store.Values {
		all[fmt.Sprintf("record:%x", key)] = value
	}
	_, asked := joined(t, chain.Scope{}, nil, n)
	for _, r := range asked {
		all[fmt.Sprintf("piece:%x", r.Encode())] = ct.Must(n.Serve(r))
	}
	return all
}

// openGoldenPruned returns a node that has a golden file's blocks, and one that has its
// records, which must be of all these kinds.
func openGoldenPruned(t *testing.T, file string, rules *hbs.Rules, kinds string, mine func(*ct.Node)) twins {
	golden := ct.Golden(t, file, func() map[string][]byte { return prunedHistory(t, rules, mine) })
	whole := ct.Open(t, rules, chain.Config{})
	stored, again := whole.Peer(pruning(chain.Scope{})), whole.Peer(pruning(chain.Scope{}))
	records, pieces := map[string][]byte{}, map[chain.Request][]byte{}
	for _, name := range slices.Sorted(maps.Keys(golden)) {
		switch kind, key, _ := strings.Cut(name, ":"); kind {
		case "block":
			b := ct.Must(hbs.DecodeBlock(golden[name]))
			whole.Add(b)
			again.Add(b)
		case "record":
			records[string(ct.Must(hex.DecodeString(key)))] = golden[name]
		default:
			pieces[ct.Must(chain.DecodeRequest(ct.Must(hex.DecodeString(key))))] = golden[name]
		}
	}
	for _, prefix := range kinds {
		has := func(key string) bool { return rune(key[0]) == prefix }
		require.True(t, slices.ContainsFunc(slices.Collect(maps.Keys(records)), has), "no record of kind %c", prefix)
	}
	require.Equal(t, records, again.Store.Values, "today's code stores the same")

	stored.Store.Values = records
	require.NoError(t, stored.Restart())
	require.Equal(t, whole.Tips(), stored.Tips())
	require.NotEmpty(t, pieces)
	for r, piece := range pieces {
		require.Equal(t, piece, ct.Must(stored.Serve(r)))
	}
	return twins{whole, stored}
}

func TestGoldenPrunedStorageOpens(t *testing.T) {
	// A spend, a long script and a whole chunk lie behind its horizon.
	pair := openGoldenPruned(t, "merged-v2-pruned.txt", prunedGoldenRules(t), "zrfokwmxy", func(n *ct.Node) {
		coin := n.Rules().Params().Genesis.Coins[1]
		n.MineRound(ct.Spend(coin, fanOut(70, coin.Home, 2)))
		n.MineRounds(keepRoots + 2)
	})
	whole, stored := pair.whole, pair.pruned
	for outpoint, coin := range whole.Unspent() {
		if !coin.Coinbase {
			requireSameAnswer(t, func(n *ct.Node) (*hbs.Proof, error) { return n.ProveCoin(outpoint) }, pair)
		}
	}
	stored.Add(whole.MineRounds(2)...)
	requireSameCoins(t, pair)
	require.True(t, ct.Must(stored.Spent(whole.Rules().Params().Genesis.Coins[1].OutPoint)))
}

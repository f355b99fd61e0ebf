package chain_test

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain"
	ct "github.com/hbslib/go-hbs/internal/chaintest"
	"github.com/hbslib/go-hbs/internal/testenv"
)

// Three miners hear of each other late, so that forks start on both sides of the
// horizon, while blocks of any age are doubted and cleared.
func TestPrunedNodesChooseAsUnprunedOnesAmongForksAndDoubts(t *testing.T) {
	testenv.Slow(t)
	for seed := range uint64(6) {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			random := rand.New(rand.NewPCG(seed, 1))
			first := ct.New(t, hbs.Merged, 3, shallowDisputes, func(p *hbs.Params) { p.Genesis.Height = int64(seed % 2 * 1000) })
			miners, scope := []*ct.Node{first, first.Fork(), first.Fork()}, prunedScopes[seed%3]
			whole, pruned := first.Peer(chain.Config{Scope: scope}), first.Peer(pruning(scope))
			var doubts []chain.Ref
			for range 300 {
				m, positions := miners[max(0, random.IntN(6)-3)], first.Positions()
				switch random.IntN(16) {
				case 0, 1:
					m.Add(miners[random.IntN(len(miners))].Blocks...)
				case 2:
					if len(whole.Blocks) > 0 {
						ref := refs(whole.Blocks[len(whole.Blocks)-1-random.IntN(min(40, len(whole.Blocks)))])[0]
						doubts = append(doubts, ref)
						ct.Must(whole.Doubt(ref, nil))
						ct.Must(pruned.Doubt(ref, nil))
					}
				case 3:
					if len(doubts) > 0 {
						ct.Must(whole.Dismiss(doubts[0].Hash))
						ct.Must(pruned.Dismiss(doubts[0].Hash))
						doubts = doubts[1:]
					}
				case 4:
					require.NoError(t, errors.Join(whole.Restart(), pruned.Restart()))
				default:
					b := m.Mine(positions[min(random.IntN(len(positions)+2), len(positions)-1)])
					if whole.Add(b); pruned.Follows(b.Position) {
						if _, err := pruned.AddBlock(b, whole.Now); err != nil {
							require.ErrorIs(t, err, chain.ErrPruned)
						}
					}
				}
				if h := pruned.Horizon(); h != nil && !whole.IsBest(h.Hash()) {
					return // the price of pruning
				}
				require.Equal(t, whole.Tips(), pruned.Tips())
				if locator := pruned.Locator(); len(locator) > 2 && pruned.CheckLocator(locator[2:]) == nil {
					require.Equal(t, slices.Collect(whole.After(locator[2:])), slices.Collect(pruned.After(locator[2:])))
				}
			}
			require.NotNil(t, pruned.Horizon())
		})
	}
}

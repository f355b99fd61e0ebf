package chain_test

import (
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain"
	ct "github.com/hbslib/go-hbs/internal/chaintest"
)

const (
	bitcoinDepth = 24
	usualPause   = 10 * time.Second
)

var unheld = ct.At(2, 1)

// An unguarded network has a leaf that no honest node holds. Its miner mines nowhere else.
type unguarded struct {
	near, far *ct.Node // honest miners that prune, beside the leaf and away from it
	cheat     *ct.Node
}

func newUnguarded(t *testing.T, window int) unguarded {
	rules := ct.Rules(t, hbs.Merged, 3, func(p *hbs.Params) { p.DisputeDepth, p.Policy.Window = bitcoinDepth, window })
	onLeaf := func(index int) chain.Config {
		return chain.Config{Scope: chain.Scope{Hold: ct.At(2, index)}, PruneDepth: 2 * bitcoinDepth}
	}
	near := ct.Open(t, rules, onLeaf(0))
	return unguarded{near, near.Peer(onLeaf(3)), near.Peer(onLeaf(unheld.Index))}
}

func (u unguarded) grow(roots int, pause time.Duration) (blocks []*hbs.Block) {
	for range roots {
		b := u.near.Mine(ct.Root)
		u.far.Add(b)
		u.near.Now, blocks = b.Base.Timestamp.Add(pause), append(blocks, b)
	}
	return blocks
}

// forge has the honest miners name a bad block, and returns the dossier that its miner keeps.
func (u unguarded) forge() *hbs.Dossier {
	bad := u.cheat.Forge(unheld, u.cheat.Payment(unheld, ct.Paying(2*ct.CoinValue)))
	u.near.Add(bad)
	naming := u.near.Mine(ct.At(1, 0))
	u.far.Add(naming)
	return ct.Must(u.cheat.Accuse(headers(naming, bad), bad.Txs, nil))
}

// undo returns by how many blocks a dossier shortens the root chain.
func (u unguarded) undo(t *testing.T, d *hbs.Dossier) int {
	before := u.far.Round().Height()
	require.NoError(t, condemn(u.near, d))
	require.NoError(t, condemn(u.far, d))
	require.Equal(t, u.near.Round().Anchor(), u.far.Round().Anchor())
	return int(before - u.far.Round().Height())
}

func TestEarlierConfessionsLetNoLaterOneUndoMore(t *testing.T) {
	for _, roots := range []int{bitcoinDepth, 2*bitcoinDepth - 2} {
		u := newUnguarded(t, 2016)
		for range 3 {
			d := u.forge()
			u.grow(bitcoinDepth-1, usualPause)
			require.Equal(t, bitcoinDepth-1, u.undo(t, d))
		}
		d := u.forge()
		u.grow(roots, usualPause)
		require.Zero(t, u.undo(t, d))
	}
}

func TestDisputesTogetherUndoLessThanTheDepth(t *testing.T) {
	n := ct.New(t, hbs.Merged, 2)
	depth := n.Rules().Params().DisputeDepth
	var roots []*hbs.Block
	for range 3 * depth {
		roots = append(roots, n.Mine(ct.Root))
	}
	for i, b := range slices.Backward(roots) {
		ct.Must(n.Doubt(refs(b)[0], nil))
		require.Equal(t, roots[max(i-1, 2*depth)].Hash(), n.Round().Anchor())
	}
}

func TestANodeThatNeverSawACondemnedForkChoosesAsThoseThatDid(t *testing.T) {
	u := newUnguarded(t, 2016)
	d := u.forge()
	u.grow(bitcoinDepth-1, usualPause)
	u.undo(t, d)
	d = u.forge()
	u.grow(2*bitcoinDepth-2, usualPause)

	config := chain.Config{Scope: u.far.Scope(), Storage: new(chain.Memory), PruneDepth: 2 * bitcoinDepth}
	ct.Must(ct.FetchPieces(ct.Must(ct.Aim(u.far, config)), u.far))
	joined := ct.Must(chain.Open(u.far.Rules(), config))
	require.NotNil(t, joined.Horizon())
	for ref := range u.far.After(joined.Locator()) {
		ct.Must(joined.AddBlock(ct.Must(u.far.Block(ref.Hash)), u.near.Now))
	}

	u.undo(t, d)
	for _, b := range u.grow(3*bitcoinDepth, usualPause) {
		ct.Must(joined.AddBlock(b, u.near.Now))
	}
	require.Equal(t, u.far.Round().Anchor(), joined.Round().Anchor())
}

// The last root block of a window covers the bad block.
func TestTheLeadIsAsLongAcrossARetarget(t *testing.T) {
	const window = 32
	for _, c := range []struct {
		name  string
		pause time.Duration
		work  float64 // of a block after the retarget, over one before
	}{{"easier", 5 * usualPause, 0.25}, {"harder", time.Second, 4}} {
		t.Run(c.name, func(t *testing.T) {
			u := newUnguarded(t, window)
			u.cheat.Add(u.grow(window-1, c.pause)...)
			d := u.forge()
			covering := u.grow(1, c.pause)[0]
			require.Equal(t, 1, u.undo(t, d))

			accomplice := u.far.Peer(chain.Config{Scope: u.far.Scope()})
			accomplice.Add(u.far.Blocks...)
			for range bitcoinDepth - 1 {
				require.False(t, u.far.Disputes()[0].Overruled)
				u.far.Add(accomplice.Mine(ct.Root))
			}
			require.True(t, u.far.Disputes()[0].Overruled)
			require.InEpsilon(t, c.work, u.far.Tip(ct.Root).Work().Float64()/covering.Work().Float64(), 0.01)
		})
	}
}

// A rival root chain starts at genesis, and the holder may learn of it late or never.
func TestAStrangerHasBuriedAllThatAHolderHasPruned(t *testing.T) {
	const honestRoots = 3 * bitcoinDepth
	for _, c := range []struct {
		name          string
		lag           int  // of the stranger, in root blocks
		before, after int  // rival blocks that come before the honest ones, and after each
		known         bool // the holder has the first of those too
	}{
		{name: "no rival", lag: bitcoinDepth / 2},
		{name: "a rival that keeps up", lag: bitcoinDepth / 2, after: 1},
		{name: "a rival that came first", before: bitcoinDepth - 2, after: 1, known: true},
	} {
		t.Run(c.name, func(t *testing.T) {
			miner := ct.Open(t, ct.Rules(t, hbs.Merged, 2, func(p *hbs.Params) { p.DisputeDepth, p.Policy.Window = bitcoinDepth, 2016 }), chain.Config{})
			rival, stranger := miner.Fork(), miner.Peer(holding(ct.At(1, 1)))
			holder := miner.Peer(chain.Config{Scope: chain.Scope{Hold: ct.At(1, 0)}, PruneDepth: 2 * bitcoinDepth})
			for range c.before {
				b := rival.Mine(ct.Root)
				if stranger.Add(b); c.known {
					holder.Add(b)
				}
			}
			var rounds [][]*hbs.Block
			for i := range honestRoots + c.before {
				rounds = append(rounds, miner.MineRound())
				if holder.Add(rounds[i]...); i >= c.lag {
					stranger.Add(rounds[i-c.lag]...)
				}
				if c.after > 0 && i > c.lag+c.before {
					stranger.Add(rival.Mine(ct.Root))
				}
				if h := holder.Horizon(); h != nil {
					require.True(t, stranger.Buried(h.Tip(0)), "the floor at height %d, after %d root blocks", h.Height, i+1)
				}
			}
			require.NotNil(t, holder.Horizon())
		})
	}
}

func TestAForkThatOvertakesLateIsBuriedByItsAgeAndNotItsDepth(t *testing.T) {
	for _, how := range []string{"private", "public", "doubted", "doubted before a restart"} {
		t.Run(how, func(t *testing.T) {
			n := ct.New(t, hbs.Merged, 2)
			fork, honest, depth := n.Fork(), n.Fork(), n.Rules().Params().DisputeDepth
			first := fork.Mine(ct.Root)
			if strings.HasPrefix(how, "doubted") {
				n.Add(first)
				ct.Must(n.Doubt(refs(first)[0], nil))
			}
			for range 4 * depth {
				if n.Add(honest.Mine(ct.Root)); how != "private" {
					n.Add(last(fork.Blocks))
				}
				fork.Mine(ct.Root)
			}
			n.Now = n.Now.Add(time.Hour)
			if n.Add(fork.Blocks...); strings.HasSuffix(how, "restart") {
				require.NoError(t, n.Restart())
			}
			ct.Must(n.Dismiss(first.Hash()))
			require.True(t, n.IsBest(first.Hash()))
			for range depth + depth/2 - 1 {
				require.False(t, n.Buried(first.Hash()))
				n.Add(fork.Mine(ct.Root), honest.Mine(ct.Root))
			}
			require.True(t, n.Buried(first.Hash()))
		})
	}
}

func TestACondemnedForkKeepsNoBlockFromBeingBuried(t *testing.T) {
	n := ct.New(t, hbs.Merged, 2)
	rival := n.Fork()
	for range n.Rules().Params().DisputeDepth + 1 {
		n.Mine(ct.Root)
		n.Add(rival.Mine(ct.Root))
	}
	require.False(t, n.Buried(n.Blocks[0].Hash()))
	ct.Must(n.Doubt(refs(rival.Blocks[0])[0], nil))
	require.True(t, n.Buried(n.Blocks[0].Hash()))
}

func TestTheOrderInWhichANodeSyncsForksMakesNoBlockYounger(t *testing.T) {
	u := newUnguarded(t, 2016)
	rival := u.far.Fork()
	for range bitcoinDepth + 3 {
		rival.Mine(ct.Root)
	}
	honest := u.grow(2*bitcoinDepth+2, usualPause)
	require.Equal(t, honest[0].Hash(), u.far.Horizon().Hash())

	late := u.far.Peer(holding(u.far.Scope().Hold))
	late.Now = u.near.Now
	late.Add(slices.Concat(rival.Blocks, honest)...)
	require.True(t, late.Buried(honest[0].Hash()))
}

// The node syncs a long fork from the easy start of the network first, for an interval.
func TestALongCheapForkKeepsNoLaterBlockYoung(t *testing.T) {
	const depth, window = 4, 64
	honest := ct.Open(t, ct.Rules(t, hbs.Merged, 2, func(p *hbs.Params) { p.DisputeDepth, p.Policy.Window = depth, window }), chain.Config{})
	interval := honest.Rules().Params().Policy.Interval
	cheap, n := honest.Fork(), honest.Peer(chain.Config{})
	for range 2 * window {
		cheap.Mine(ct.Root)
	}
	for i := range window + window/2 {
		if honest.Mine(ct.Root); i < window {
			honest.Now = honest.Now.Add(-interval * 3 / 4) // the hash rate has quadrupled
		}
	}
	n.Add(cheap.Blocks...)
	n.Now = n.Now.Add(interval)
	n.Add(honest.Blocks...)
	require.Equal(t, honest.Round().Anchor(), n.Round().Anchor())

	rival, holder := honest.Fork(), honest.Peer(chain.Config{PruneDepth: 2 * depth})
	first := honest.Mine(ct.Root)
	for range 2*depth + 1 {
		honest.Mine(ct.Root)
	}
	holder.Add(honest.Blocks...)
	require.Equal(t, first.Hash(), holder.Horizon().Hash())
	n.Add(honest.Blocks...)
	for range depth + 3 {
		n.Add(rival.Mine(ct.Root))
	}
	require.True(t, n.Buried(first.Hash()), "the best chain has grown by over twice the depth since it joined")
}

package chain_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain"
	ct "github.com/hbslib/go-hbs/internal/chaintest"
	"github.com/hbslib/go-hbs/pow"
)

const firstWork = 8

// steepNetwork returns one whose target can fall fast.
func steepNetwork(t *testing.T, pace ...int) *ct.Node {
	return ct.New(t, hbs.Merged, len(pace), ct.Arity(1), shallowDisputes, func(p *hbs.Params) {
		p.Policy.Window, p.Policy.Interval, p.Schedule.Target = 4, time.Hour, pow.NewWork(firstWork).Target().Compact()
		p.Pace = pace
	})
}

// raiseWork mines root blocks all at once, until one takes so many times the work of the first.
func raiseWork(n *ct.Node, times float64) (blocks []*hbs.Block) {
	for len(blocks) == 0 || last(blocks).Work().Float64() < times*firstWork {
		blocks = append(blocks, n.Build(ct.Root))
		n.Add(last(blocks))
	}
	return blocks
}

func TestACheapRunThatTheRootNamesNeedNotFitTheOrphanPool(t *testing.T) {
	miner := steepNetwork(t, 1, 4)
	for range 14 {
		miner.Mine(miner.Leaf())
	}
	size := len(ct.Must(miner.Blocks[0].Header.Encode())) + miner.Blocks[0].Txs[0].Weight()
	miner.NameOnly(func(chain.Ref) bool { return false })
	roots := raiseWork(miner, 256)
	miner.NameOnly(nil)
	naming := miner.Mine(ct.Root)

	for _, config := range []chain.Config{{MaxOrphans: 3}, {MaxOrphanBytes: 4 * size, PruneDepth: keepRoots}} {
		n := miner.Peer(config)
		n.Add(roots...)
		require.ErrorIs(t, errorOf(n.AddBlock(miner.Blocks[0], n.Now)), chain.ErrLowWork)
		for try := 0; try < 200 && !n.Has(naming.Hash()); try++ {
			b := naming
			if missing := n.Missing(); len(missing) > 0 {
				b = ct.Must(miner.Block(missing[0].Hash))
			}
			if ct.Must(n.AddBlock(b, n.Now)); n.Waits(b.Hash()) {
				n.Add(b) // a repeat must not cost it the work that it has inherited
			}
		}
		require.Equal(t, miner.Tips(), n.Tips())
	}
}

func TestOrphansThatComeAgainAndAgainCountOnce(t *testing.T) {
	n := steepNetwork(t, 1)
	rival := n.Peer(chain.Config{})
	fork := []*hbs.Block{rival.Mine(ct.Root), rival.Mine(ct.Root), rival.Mine(ct.Root)}
	n = n.Peer(chain.Config{MaxOrphans: 1})
	raiseWork(n, 16*4)
	for range 50 {
		n.Add(fork[2], fork[1])
	}
	n.Refuses(fork[0], chain.ErrLowWork)
}

func TestAShortSteepForkDoesNotKeepAJoinerFromTheBestChain(t *testing.T) {
	honest := steepNetwork(t, 1)
	liar := honest.Fork()
	raiseWork(liar, 16*2)
	for range 400 {
		honest.Mine(ct.Root)
	}
	j := ct.Must(chain.Join(honest.Rules(), chain.Config{}))
	for _, peer := range []*ct.Node{liar, honest} {
		for _, b := range peer.Blocks {
			require.NoError(t, errorOf(j.AddHeader(&b.Header, honest.Now)))
		}
	}
	require.Equal(t, honest.Tip(ct.Root), j.Tip())

	// A chain gets there too, by fetching backwards from the best block.
	n := honest.Peer(chain.Config{Scope: light.Scope, MaxOrphans: 1})
	n.Add(liar.Blocks...)
	for b := last(honest.Blocks); !n.Has(honest.Blocks[0].Hash()); {
		update, err := n.AddBlock(b, honest.Now)
		require.NoError(t, err)
		if len(update.Missing) > 0 {
			b = ct.Must(honest.Block(update.Missing[0].Hash))
		}
	}
}

func TestOneHashCountsOnceTowardsACheapBlock(t *testing.T) {
	for name, count := range map[string]struct{ levels, ids int32 }{"at many levels": {4, 1}, "under many chain ids": {1, 4}} {
		t.Run(name, func(t *testing.T) {
			n := steepNetwork(t, 1, 1, 1, 1)
			cheap := n.Build(ct.Root)
			raiseWork(n, 256)
			// Any three of them would have the work that the cheap block lacks.
			each := pow.NewWork(uint64(n.Build(ct.Root).Work().Float64() / 16 * 2 / 5)).Target().Compact()
			var orphans []*hbs.Block
			for i := range count.levels * count.ids {
				b := n.Build(ct.At(int(i%count.levels), 0))
				b.Base.PrevBlock, b.Base.Bits = cheap.Hash(), uint32(each)
				b.Base.Version += i % count.ids
				orphans = append(orphans, b)
			}
			ct.SolveTogether(orphans...)
			for i, b := range orphans {
				require.NoError(t, b.CheckWork())
				if _, err := n.AddBlock(b, n.Now); i > 0 && count.ids > 1 {
					require.ErrorIs(t, err, hbs.ErrFormat)
					require.False(t, n.Waits(b.Hash()) || n.Worked(&b.Header))
				} else {
					require.True(t, n.Waits(b.Hash()), err)
				}
			}
			require.ErrorIs(t, errorOf(n.AddBlock(cheap, n.Now)), chain.ErrLowWork)

			previous := cheap
			for _, b := range orphans[:3] {
				b.Base.Version, b.Base.PrevBlock = cheap.Base.Version, previous.Hash()
				n.Add(ct.Remine(b))
				previous = b
			}
			require.NoError(t, errorOf(n.AddBlock(cheap, n.Now)), "three in a line do count")
		})
	}
}

// Each header of the one hash waits for a free orphan of its own, which inherits its work.
func TestOneHashCountsOnceAfterItsOrphansAreEvicted(t *testing.T) {
	n := steepNetwork(t, 1, 1, 1, 1)
	n = n.Peer(chain.Config{MaxOrphans: 5})
	cheap := n.Build(ct.Root)
	raiseWork(n, 256)
	each := pow.NewWork(uint64(n.Build(ct.Root).Work().Float64() / 16 * 2 / 5)).Target().Compact()
	free := func(after *hbs.Block, level int) *hbs.Block {
		b := n.Build(ct.At(level, 0))
		b.Base.PrevBlock, b.Base.Bits = after.Hash(), uint32(pow.NewWork(2).Target().Compact())
		return ct.Remine(b)
	}
	var heirs, orphans []*hbs.Block
	for level := range 4 {
		b := n.Build(ct.At(level, 0))
		heirs = append(heirs, free(cheap, level))
		b.Base.PrevBlock, b.Base.Bits = last(heirs).Hash(), uint32(each)
		orphans = append(orphans, b)
	}
	ct.SolveTogether(orphans...)
	n.Add(heirs...)
	require.ErrorIs(t, errorOf(n.AddBlock(cheap, n.Now)), chain.ErrLowWork)
	for _, b := range orphans {
		n.Add(b)
		n.Add(heirs...) // which makes b the oldest
	}
	require.ErrorIs(t, errorOf(n.AddBlock(cheap, n.Now)), chain.ErrLowWork)
}

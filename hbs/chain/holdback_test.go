package chain_test

import (
	"testing"

	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain"
	ct "github.com/hbslib/go-hbs/internal/chaintest"
	"github.com/hbslib/go-hbs/internal/testenv"
	"github.com/hbslib/go-hbs/shard"
)

// A sale has a payment in the seller's best block of a shard, and a rival who has not seen it.
type sale struct {
	seller, rival *ct.Node
	shard, parent shard.Position
	paid          *hbs.Block
}

func newSale(t *testing.T, level int) *sale {
	r := &sale{seller: ct.New(t, hbs.Merged, 4), shard: ct.At(level, 0), parent: ct.At(level-1, 0)}
	r.seller.MineRound()
	r.rival = r.seller.Fork()
	r.seller.HoldBack()
	r.paid = r.seller.Mine(r.shard, r.seller.Payment(r.shard))
	return r
}

// rivalMines publishes a block at each position, and returns the last.
func (r *sale) rivalMines(positions ...shard.Position) (b *hbs.Block) {
	for _, p := range positions {
		b = r.rival.Mine(p)
		r.seller.Add(b)
	}
	return b
}

func (r *sale) stands() bool { return r.seller.IsBest(r.paid.Hash()) }

func TestABlockThatNamesALateForkWaitsForThreeMore(t *testing.T) {
	r := newSale(t, 3)
	first := r.rivalMines(r.shard, r.parent)
	require.True(t, r.seller.Has(first.Hash()))
	r.rivalMines(r.parent, r.parent)
	require.True(t, r.stands())
	require.False(t, r.seller.IsBest(first.Hash()))

	r.rivalMines(r.parent)
	require.False(t, r.stands())
	require.Equal(t, r.rival.Tips(), r.seller.Tips())
}

func TestAHeldBlockCountsOnceItsForkLeads(t *testing.T) {
	r := newSale(t, 3)
	held := r.rivalMines(r.shard, r.parent)
	update := r.seller.Add(r.rival.Mine(r.shard))
	require.Contains(t, update.Connected, chain.Ref{Hash: held.Hash(), Position: r.parent})
	require.Equal(t, r.rival.Tips(), r.seller.Tips())
}

func TestAHeldBlockIsLateItselfUntilARootBlockCoversIt(t *testing.T) {
	r := newSale(t, 3)
	r.rivalMines(r.shard, r.parent, ct.At(1, 0))
	require.True(t, r.stands())
	r.rivalMines(ct.Root)
	require.Equal(t, r.rival.Tips(), r.seller.Tips())
}

func TestAHeldBlockStaysLateOnceItIsOvertaken(t *testing.T) {
	r := newSale(t, 3)
	r.rivalMines(r.shard, r.parent)
	r.seller.Mine(r.parent)
	r.seller.Mine(r.parent)
	r.rivalMines(ct.At(1, 0))
	require.True(t, r.stands())
}

func TestAPassingDoubtEndsNoWait(t *testing.T) {
	r := newSale(t, 3)
	held := r.rivalMines(r.shard, r.parent)
	ct.Must(r.seller.Doubt(chain.Ref{Hash: held.Hash(), Position: r.parent}, nil))
	ct.Must(r.seller.Dismiss(held.Hash()))
	require.True(t, r.stands())
}

func TestABlockThatWasNotAheadWaitsWhenItsRivalIsDoubted(t *testing.T) {
	r := newSale(t, 3)
	cover := r.seller.Mine(r.parent)
	r.rivalMines(r.shard, r.parent)
	ct.Must(r.seller.Doubt(chain.Ref{Hash: cover.Hash(), Position: r.parent}, nil))
	require.True(t, r.stands())
}

func TestABlockThatWasNotAheadWaitsWhenItsRivalLosesItsAnchor(t *testing.T) {
	r := newSale(t, 3)
	other := r.seller.Fork()
	r.seller.Add(r.rival.Fork().Mine(ct.Root))
	cover := r.seller.Mine(r.parent)
	r.rivalMines(r.shard, r.parent)
	r.seller.Add(other.Mine(ct.Root), other.Mine(ct.Root))
	require.False(t, r.seller.IsBest(cover.Hash()))
	require.True(t, r.stands())
}

// As after a partition, when each side has covered its own forks.
func TestAChainThatIsAheadAtEveryLevelDoesNotWait(t *testing.T) {
	r := newSale(t, 3)
	r.seller.Mine(r.parent)
	r.seller.Mine(ct.At(1, 0))
	r.rivalMines(r.shard, r.parent, ct.At(1, 0), r.parent, ct.At(1, 0))
	require.True(t, r.stands())
	r.rivalMines(r.shard)
	require.Equal(t, r.rival.Tips(), r.seller.Tips())
}

func TestAHeldBlockCountsOnceTheRivalOfItsForkIsDoubted(t *testing.T) {
	r := newSale(t, 3)
	r.rivalMines(r.shard, r.parent)
	ct.Must(r.seller.Doubt(chain.Ref{Hash: r.paid.Hash(), Position: r.shard}, nil))
	require.Equal(t, r.rival.Tips(), r.seller.Tips())
}

func TestAHeldBlockLosesTiesForGood(t *testing.T) {
	r := newSale(t, 3)
	r.rivalMines(r.shard, r.parent)
	r.seller.Mine(r.parent)
	r.rivalMines(r.shard, r.shard)
	require.True(t, r.stands())

	// The end of a dispute has every chain chosen afresh.
	other := chain.Ref{Hash: r.seller.Mine(ct.At(3, 7)).Hash(), Position: ct.At(3, 7)}
	ct.Must(r.seller.Doubt(other, nil))
	ct.Must(r.seller.Dismiss(other.Hash))
	require.True(t, r.stands())
}

func TestAHeldBlockStaysOutWhenAllIsChosenAfresh(t *testing.T) {
	r := newSale(t, 3)
	r.rivalMines(r.shard, r.parent)
	other := r.seller.Mine(ct.At(3, 7))
	ct.Must(r.seller.Doubt(chain.Ref{Hash: other.Hash(), Position: other.Position}, nil))
	require.True(t, r.stands())
}

// An honest miner may have named it while it led.
func TestAForkThatOnceLedIsNotLate(t *testing.T) {
	r := newSale(t, 3)
	honest := r.seller.Fork()
	r.rivalMines(r.shard, r.shard)
	r.seller.Add(honest.Mine(r.shard), honest.Mine(r.shard))
	require.True(t, r.stands())
	r.rivalMines(r.parent)
	require.False(t, r.stands())
}

func TestARootBlockNeverWaits(t *testing.T) {
	r := newSale(t, 1)
	r.rivalMines(r.shard, ct.Root)
	require.Equal(t, r.rival.Tips(), r.seller.Tips())
}

func TestARestartForgetsWhichForksWereLate(t *testing.T) {
	r := newSale(t, 3)
	r.rivalMines(r.shard, r.parent)
	require.NoError(t, r.seller.Restart())
	require.Equal(t, r.rival.Tips(), r.seller.Tips())
}

func TestReleasedStructuresHoldNothingBack(t *testing.T) {
	seller := ct.New(t, hbs.Concurrent, 4)
	rival := seller.Fork()
	seller.HoldBack()
	seller.Mine(ct.At(3, 0), seller.Payment(ct.At(3, 0)))
	seller.Add(rival.Mine(ct.At(3, 0)), rival.Mine(ct.At(2, 0)))
	require.Equal(t, rival.Tips(), seller.Tips())
}

func TestHoldingBackKeepsTheChainsSoundAndEndsInAgreement(t *testing.T) {
	testenv.Slow(t)
	held := 0
	rapid.Check(t, func(t *rapid.T) {
		r := raceOf(t, hbs.Merged, func(*hbs.Params) {})
		nodes, prompt := r.observers(), r.miners[0].Peer(chain.Config{})
		for i, n := range nodes {
			n.HoldBack()
			best := hashSet{}
			for _, b := range [][]*hbs.Block{r.blocks, r.shuffled()}[min(i, 1)] {
				update := n.Add(b)
				for _, ref := range update.Disconnected {
					best[ref.Hash] = false
				}
				for _, ref := range update.Connected {
					best[ref.Hash] = true
				}
				if i == 0 {
					if prompt.Add(b); prompt.IsBest(b.Hash()) && !n.IsBest(b.Hash()) {
						held++
					}
				}
			}
			for _, b := range r.blocks {
				require.Equal(t, n.IsBest(b.Hash()), best[b.Hash()])
			}
		}
		audit(t, nodes[0])

		decisive := nodes[0].MineRounds(3)
		for _, n := range append(nodes[1:], prompt) {
			n.Add(decisive...)
		}
		requireAgreement(t, prompt, nodes)
	})
	require.Positive(t, held)
}

func TestAForkThatSatOutTheRaceInADoubtIsLate(t *testing.T) {
	for _, doubtedFirst := range []bool{false, true} {
		seller, at := ct.New(t, hbs.Merged, 4), ct.At(2, 0)
		seller.MineRound()
		seller.HoldBack()
		rival := seller.Fork()
		withheld := rival.Mine(ct.At(3, 0))
		doubt := func() { ct.Must(seller.Doubt(chain.Ref{Hash: withheld.Hash(), Position: withheld.Position}, nil)) }
		if doubtedFirst {
			doubt()
		}
		seller.Add(withheld, rival.Mine(at))
		doubt()
		paid := seller.Mine(at, seller.Payment(at))
		ct.Must(seller.Dismiss(withheld.Hash()))
		seller.Add(rival.Mine(ct.At(1, 0)))
		require.True(t, seller.IsBest(paid.Hash()))
	}
}

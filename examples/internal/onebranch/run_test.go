package onebranch

import (
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/auxpow"
	"github.com/hbslib/go-hbs/hbs/chain"
	"github.com/hbslib/go-hbs/shard"
)

// With 4 levels the pace is 1, 4, 16 and 128, and this load is 3 payments a shard in a round.
var small = Config{Levels: 4, TPS: 15 * 3.0 / 600, Rounds: 10, Seed: 1, shorten: func(p *hbs.Params) { p.DisputeDepth = 2 }}

func TestRewardsAreSpentAndDeepShardsRestUnderTheHomeShardRule(t *testing.T) {
	c := small
	c.Spend, c.Miners, c.Rounds = hbs.HomeShard, 3, 12
	c.shorten = func(p *hbs.Params) { p.DisputeDepth, p.PayoutInterval, p.Maturity, p.MintLevels = 2, 4, 2, 3 }
	r, err := Run(c, nil)
	require.NoError(t, err)
	assert.EqualValues(t, []int64{12 * 4 * 3, 12 * 4 * 3}, []int64{r.Payments, r.Arrivals})
	// The leaf would make 64 a round. It needs one for each payment, and one for the arrivals.
	assert.InDelta(t, 12*(1+24+24+4), r.Blocks-r.Stale/2, 12)

	run, all := rounds(t, c, 30)
	require.NoError(t, run.deliver(all))
	var unspent int
	for _, err := range run.node.chain.CoinsAt(run.network.held[1].position, nil) {
		require.NoError(t, err)
		unspent++
	}
	assert.Less(t, unspent, 18, "21 were paid out, and 80 have arrived")
}

func TestARunHasTheLoadThatItWasGiven(t *testing.T) {
	var done, total int64
	r, err := Run(small, func(d, t int64) { done, total = d, t })
	require.NoError(t, err)
	assert.Equal(t, []int64{total, total}, []int64{done, int64(r.WarmUp + 10)})
	assert.EqualValues(t, 10*(149+148), r.Blocks+r.Headers-r.Stale)
	assert.InDelta(t, 2*10*(16*16+128*128)*0.25/600, r.Stale, 3)
	assert.EqualValues(t, 10*4*3, r.Payments)
	assert.Greater(t, r.Proved, 60)
	assert.Less(t, r.Proved, 120, "some change is spent where it was made")

	assert.InDelta(t, 4*3*144*250.0/(1<<20), r.FormulaStoredMB, 1e-9)
	assert.InDelta(t, (16*3.0/600+4)*86400*250/(1<<20), r.FormulaDownloadMB, 1e-9)
	assert.Greater(t, r.Download.Headers, 148*144*1400.0/(1<<20), "each has a pool's carrier")
	assert.Greater(t, r.Download.Blocks, r.Download.Headers+r.Download.Payments)
	assert.Positive(t, min(r.StoredMB, r.FixedMB, r.HeapMB, r.CPUSeconds, r.Download.Watch))
	assert.Less(t, r.StoredMB, r.Download.Blocks/20, "it prunes")
	assert.Positive(t, min(r.Join.Roots, r.Join.Pieces, r.Join.Recent))
	assert.Less(t, r.JoinMB, r.FullSyncMB/3)

	var text strings.Builder
	require.NoError(t, r.Page().WriteText(&text))
	assert.Contains(t, strings.Join(strings.Fields(text.String()), " "), "The rest of the tree exists only as")
}

// rounds returns a run, and what its node is yet to be sent.
func rounds(t *testing.T, c Config, count int) (r *run, all []message) {
	t.Helper()
	r, err := newRun(c)
	require.NoError(t, err)
	for range count {
		sent, err := r.network.nextRound()
		require.NoError(t, err)
		all = append(all, sent...)
	}
	return r, all
}

func TestTheSeedDecidesEveryByte(t *testing.T) {
	_, first := rounds(t, small, 4)
	_, again := rounds(t, small, 4)
	other := small
	other.Seed++
	_, third := rounds(t, other, 1)
	assert.Equal(t, first, again)
	assert.NotEqual(t, first[0].data, third[0].data)
}

func TestProofsComeFromAllOverTheDeepestTree(t *testing.T) {
	r, err := newRun(Config{Levels: MaxLevels, TPS: 1700, Rounds: 1})
	require.NoError(t, err)
	var makers []shard.Position
	for range 8 {
		sent, err := r.network.nextRound()
		require.NoError(t, err)
		require.NoError(t, r.deliver(sent))
	}
	for _, s := range r.network.economy.(*byLevels).purses {
		for _, f := range s.proved {
			maker, err := f.proof.Verify(r.rules.Tree(), r.node.chain.Header(f.proof.Root()))
			require.NoError(t, err)
			assert.False(t, r.node.chain.Holds(maker))
			makers = append(makers, maker)
		}
	}
	assert.Greater(t, len(makers), MaxLevels)
	assert.True(t, slices.ContainsFunc(makers, func(p shard.Position) bool { return p.Level == MaxLevels-1 }))
}

func TestTheNodeChecksWorkSignaturesAndProofs(t *testing.T) {
	r, all := rounds(t, small, 6)
	spoiled := func(m message, data []byte, err error) error {
		require.NoError(t, err)
		m.data = data
		return r.node.receive(m)
	}
	header := slices.IndexFunc(all, func(m message) bool { return m.kind == headerKind })
	h, err := hbs.DecodeHeader(all[header].data)
	require.NoError(t, err)
	assert.InDelta(t, 950, len(h.Merged.Carrier.AuxPoW.Encode()), 50)
	h.Merged.Carrier.AuxPoW = &auxpow.Proof{Parent: h.Merged.Carrier.AuxPoW.Parent, Coinbase: h.Merged.Carrier.AuxPoW.Coinbase}
	data, err := h.Encode()
	assert.ErrorIs(t, spoiled(all[header], data, err), hbs.ErrCarrier)

	payment := slices.IndexFunc(all, func(m message) bool { return m.kind == paymentKind })
	assert.ErrorIs(t, r.node.receive(all[payment]), hbs.ErrProofRoot, "before its root block")
	require.NoError(t, r.deliver(all[:payment]))
	tx, err := hbs.DecodeTx(all[payment].data)
	require.NoError(t, err)
	tx.Msg().TxIn[0].Witness[0][10]++
	assert.ErrorIs(t, spoiled(all[payment], tx.Encode(), nil), hbs.ErrScript)
	require.NoError(t, r.deliver(all[payment:]))
	assert.ErrorIs(t, r.node.receive(all[len(all)-1]), chain.ErrKnown)
}

func TestBadConfigsAreRefused(t *testing.T) {
	for want, c := range map[string]Config{
		"-levels is 1,":       {Levels: 1, TPS: 0.1, Rounds: 1},
		"-levels is 25":       {Levels: 25, TPS: 1, Rounds: 1},
		"-rounds is 0":        {Levels: 18, TPS: 1},
		"-rounds is 4321":     {Levels: 18, TPS: 1, Rounds: 4321},
		"-tps is 0":           {Levels: 18, Rounds: 1},
		"-tps is NaN":         {Levels: 18, TPS: math.NaN(), Rounds: 1},
		"at most 3.75 for":    {Levels: 4, TPS: 1700, Rounds: 1},
		"at most 100000 for ": {Levels: 24, TPS: 1e6, Rounds: 1},
	} {
		_, err := Run(c, nil)
		assert.ErrorContains(t, err, want)
	}
}

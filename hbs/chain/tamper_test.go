package chain_test

import (
	"math"
	"slices"
	"testing"
	"time"

	"github.com/btcsuite/btcd/wire"
	"github.com/stretchr/testify/require"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain"
	ct "github.com/hbslib/go-hbs/internal/chaintest"
	"github.com/hbslib/go-hbs/shard"
)

// A tampering is one change to a valid block that holds one payment.
type tampering struct {
	name   string
	at     func(shard.Position) bool // where it applies; nil for everywhere
	change func(*ct.Node, *hbs.Block)
	// As it is, the block is not the one that its 80 bytes commit to. Mined
	// again, it is, and breaks the rule about what was changed.
	asIs, minedAgain hbs.RuleError
}

func subBlock(p shard.Position) bool  { return p.Level >= 0 }
func parent(p shard.Position) bool    { return p.Level == 0 || p.Level == 1 }
func isRoot(p shard.Position) bool    { return p == ct.Root }
func belowRoot(p shard.Position) bool { return p.Level > 0 }

func editTx(i int, edit ct.Edit) func(*ct.Node, *hbs.Block) {
	return func(_ *ct.Node, b *hbs.Block) { b.Txs[i] = ct.Edited(b.Txs[i], edit) }
}

func editHeader(edit func(*hbs.Header)) func(*ct.Node, *hbs.Block) {
	return func(_ *ct.Node, b *hbs.Block) { edit(&b.Header) }
}

var tamperings = []tampering{
	{"a payment's value", subBlock, editTx(1, func(m *wire.MsgTx) { m.TxOut[0].Value-- }), hbs.ErrTxRoot, hbs.ErrTally},
	{"a payment's coin", func(p shard.Position) bool { return p == ct.Root },
		editTx(1, func(m *wire.MsgTx) { m.TxIn[0].PreviousOutPoint.Index++ }), hbs.ErrTxRoot, hbs.ErrMissingCoin},
	{"a payment left out", subBlock, func(_ *ct.Node, b *hbs.Block) { b.Txs = b.Txs[:1] }, hbs.ErrTxRoot, hbs.ErrTally},
	{"a plain block's payment", func(p shard.Position) bool { return p == ct.Plain },
		editTx(1, ct.Variant(7)), hbs.ErrTxRoot, hbs.ErrWitnessRoot},
	{"a witness added", subBlock, editTx(1, ct.Witness([]byte{1})), hbs.ErrWitnessRoot, hbs.ErrTally},

	{"a satoshi more reward", nil, editTx(0, func(m *wire.MsgTx) { m.TxOut[0].Value++ }), hbs.ErrTxRoot, hbs.ErrReward},
	{"a satoshi less reward", nil, editTx(0, func(m *wire.MsgTx) { m.TxOut[0].Value-- }), hbs.ErrTxRoot, hbs.ErrReward},
	{"more minted", subBlock, editHeader(func(h *hbs.Header) { h.Minted++ }), hbs.ErrCommitment, hbs.ErrReward},
	{"less minted", subBlock, editHeader(func(h *hbs.Header) { h.Minted-- }), hbs.ErrCommitment, hbs.ErrReward},
	{"the coinbase's tag", nil, editTx(0, func(m *wire.MsgTx) { m.TxIn[0].SignatureScript[0]++ }), hbs.ErrTxRoot, hbs.ErrCoinbase},
	{"the coinbase's height", subBlock, editTx(0, func(m *wire.MsgTx) { m.TxIn[0].SignatureScript[6]++ }), hbs.ErrTxRoot, hbs.ErrCoinbase},
	{"the coinbase's length", nil, editTx(0, func(m *wire.MsgTx) {
		m.TxIn[0].SignatureScript = append(m.TxIn[0].SignatureScript, make([]byte, 100)...)
	}), hbs.ErrTxRoot, hbs.ErrTxForm},
	{"the coinbase's lock time", nil, editTx(0, ct.LockedUntil(1000)), hbs.ErrTxRoot, hbs.ErrLockTime},
	{"the coinbase's witness", nil, editTx(0, ct.Witness([]byte{1})), hbs.ErrWitnessRoot, hbs.ErrWitnessRoot},
	{"the coinbase last", nil, func(_ *ct.Node, b *hbs.Block) { slices.Reverse(b.Txs) }, hbs.ErrTxRoot, hbs.ErrCoinbase},
	{"no coinbase", nil, func(_ *ct.Node, b *hbs.Block) { b.Txs = b.Txs[1:] }, hbs.ErrTxRoot, hbs.ErrCoinbase},
	{"a coinbase that spends a coin", nil, editTx(0, func(m *wire.MsgTx) { m.TxIn[0].PreviousOutPoint.Index = 0 }), hbs.ErrTxRoot, hbs.ErrCoinbase},
	{"two coinbases", nil, func(_ *ct.Node, b *hbs.Block) { b.Txs[1] = ct.Edited(b.Txs[0], ct.Variant(1)) }, hbs.ErrTxRoot, hbs.ErrCoinbase},

	{"a child's run", parent, editHeader(func(h *hbs.Header) { h.Children[0].Run[0]++ }), hbs.ErrCommitment, hbs.ErrLink},
	{"a child's tip one back", parent, func(n *ct.Node, b *hbs.Block) {
		b.Children[0].Tip = n.Header(b.Children[0].Tip).Base.PrevBlock
	}, hbs.ErrCommitment, hbs.ErrLink},
	{"a child's tip erased", parent, editHeader(func(h *hbs.Header) { h.Children[0] = hbs.Link{} }), hbs.ErrCommitment, hbs.ErrLink},
	{"a root block as child", parent, editHeader(func(h *hbs.Header) { h.Children[0].Tip = h.Anchor }), hbs.ErrCommitment, hbs.ErrLink},
	{"a child fewer", parent, editHeader(func(h *hbs.Header) { h.Children = h.Children[1:] }), hbs.ErrCommitment, hbs.ErrLink},
	{"a child more", subBlock, editHeader(func(h *hbs.Header) { h.Children = append(h.Children, hbs.Link{}) }), hbs.ErrCommitment, hbs.ErrLink},

	{"the tally's blocks", subBlock, editHeader(func(h *hbs.Header) { h.Tally[0].Blocks++ }), hbs.ErrCommitment, hbs.ErrTally},
	{"the tally's bits", subBlock, editHeader(func(h *hbs.Header) { h.Tally[0].Bits++ }), hbs.ErrCommitment, hbs.ErrTally},
	{"the tally's beta", subBlock, editHeader(func(h *hbs.Header) { h.Tally[0].Beta.Lo++ }), hbs.ErrCommitment, hbs.ErrTally},
	{"the tally below", parent, editHeader(func(h *hbs.Header) { h.Tally[1].Value.Lo++ }), hbs.ErrCommitment, hbs.ErrTally},
	{"no tally", subBlock, editHeader(func(h *hbs.Header) { h.Tally = nil }), hbs.ErrCommitment, hbs.ErrTally},
	{"the plain totals", isRoot, editHeader(func(h *hbs.Header) { h.Plain.Bits++ }), hbs.ErrCommitment, hbs.ErrTally},

	{"the beacon", subBlock, editHeader(func(h *hbs.Header) { h.Beacon[0]++ }), hbs.ErrCommitment, hbs.ErrBeacon},
	{"the seed", subBlock, editHeader(func(h *hbs.Header) { h.Seed[31]++ }), hbs.ErrCommitment, hbs.ErrBeacon},

	{"a position outside the tree", nil, editHeader(func(h *hbs.Header) { h.Position.Index = 9 }), hbs.ErrPosition, hbs.ErrPosition},
	{"the height", subBlock, editHeader(func(h *hbs.Header) { h.Height++ }), hbs.ErrCommitment, hbs.ErrHeight},
	{"no anchor", subBlock, editHeader(func(h *hbs.Header) { clear(h.Anchor[:]) }), hbs.ErrCommitment, hbs.ErrAnchor},
	{"an anchor that is no root", belowRoot, editHeader(func(h *hbs.Header) { h.Anchor = h.Base.PrevBlock }), hbs.ErrCommitment, hbs.ErrAnchor},

	{"the schedule's shares", isRoot, editHeader(func(h *hbs.Header) { h.Schedule.Shares[0]++; h.Schedule.Shares[1]-- }), hbs.ErrCommitment, hbs.ErrSchedule},
	{"the schedule's c_eta", isRoot, editHeader(func(h *hbs.Header) { h.Schedule.CEta.Lo++ }), hbs.ErrCommitment, hbs.ErrSchedule},
	{"a schedule below the root", belowRoot, editHeader(func(h *hbs.Header) { h.Schedule.Lambda = 1 }), hbs.ErrSchedule, hbs.ErrSchedule},
}

// whenMerged has the two reasons where they differ in a merged header, which has
// no place for runs or plain totals.
var whenMerged = map[string][2]hbs.RuleError{
	"a child's run":          {hbs.ErrLink, hbs.ErrLink},
	"a child's tip one back": {hbs.ErrCommitment, hbs.ErrTally},
	"the plain totals":       {hbs.ErrTally, hbs.ErrTally},
}

func TestTampering(t *testing.T) {
	everywhere(t, func(t *testing.T, n *ct.Node, p shard.Position) {
		honest := n.Build(p, n.Payment(p))
		for _, c := range tamperings {
			if c.at != nil && !c.at(p) {
				continue
			}
			t.Log(c.name)
			b := ct.Clone(honest)
			c.change(n, b)
			if reasons, ok := whenMerged[c.name]; ok && isMerged(n) {
				c.asIs, c.minedAgain = reasons[0], reasons[1]
			}
			n.Refuses(b, c.asIs)
			n.Refuses(ct.Remine(b), c.minedAgain)
		}
		n.Add(honest) // no forgery in its name has spoiled it
		require.Equal(t, honest.Hash(), n.Tip(p).Hash())
	})
}

func TestANonceMustMeetTheTarget(t *testing.T) {
	everywhere(t, func(_ *testing.T, n *ct.Node, p shard.Position) {
		b := ct.Unsolve(n.Build(p))
		n.Refuses(b, hbs.ErrWork)

		simulator := n.Peer(chain.Config{AssumeWork: true})
		simulator.Add(n.Blocks...)
		simulator.Add(b)
	})
}

func TestAMinerCannotChooseTheTarget(t *testing.T) {
	everywhere(t, func(_ *testing.T, n *ct.Node, p shard.Position) {
		b := n.Build(p)
		b.Base.Bits--
		n.Refuses(ct.Remine(b), hbs.ErrTarget)
		b.Base.Bits = 0x2100ffff
		n.Refuses(ct.Remine(b), hbs.ErrTarget)
		if b.Base.Bits = 0; isMerged(n) {
			ct.Carry(ct.Must(b, b.Commit()))
		}
		n.Refuses(b, hbs.ErrWork)
	})
}

func TestTimestampsLieBetweenTheMedianAndTheClock(t *testing.T) {
	everywhere(t, func(_ *testing.T, n *ct.Node, p shard.Position) {
		stamped := func(at time.Time) *hbs.Block {
			b := n.Build(p)
			b.Base.Timestamp = at
			return ct.Remine(b)
		}
		median, latest := n.Round().MedianTime(), n.Now.Add(n.Rules().Params().MaxFuture)
		earliest, last, tooOld, tooNew := stamped(median.Add(time.Second)), stamped(latest), stamped(median), stamped(latest.Add(time.Second))
		n.Refuses(tooOld, hbs.ErrTimeTooOld)
		ct.Must(n.AddBlock(earliest, n.Now))
		ct.Must(n.AddBlock(last, n.Now))
		if isMerged(n) && p != ct.Root { // whose verdict no clock may change
			ct.Must(n.AddBlock(stamped(time.Unix(math.MaxUint32, 0)), n.Now))
			return
		}
		n.Refuses(tooNew, hbs.ErrTimeTooNew)
		ct.Must(n.AddBlock(tooNew, n.Now.Add(time.Second))) // its time has come
	})
}

func TestABlockCannotMoveToTheShardBesideIt(t *testing.T) {
	ct.ForEach(t, func(t *testing.T, structure hbs.Structure) {
		n := ct.New(t, structure, 2, func(p *hbs.Params) { p.Emission.Initial = 0 })
		left, right := ct.At(1, 0), ct.At(1, 1)
		first := n.Build(left)
		first.Position = right
		n.Refuses(first, hbs.ErrCommitment)
		n.Refuses(ct.Remine(first), hbs.ErrCoinbase) // which names the position too

		n.MineRound()
		later := n.Build(left)
		later.Position = right
		n.Refuses(ct.Remine(later), hbs.ErrPrevious)
	}, homeLevel...)
}

func TestChildrenCannotSwapPlaces(t *testing.T) {
	ct.ForEach(t, func(t *testing.T, structure hbs.Structure) {
		n := ct.New(t, structure, 2)
		n.Prepare(ct.Root)
		b := n.Build(ct.Root)
		slices.Reverse(b.Children)
		n.Refuses(ct.Remine(b), hbs.ErrLink)
		require.ErrorContains(t, errorOf(n.AddBlock(b, n.Now)), "is not in child shard 0")
	}, homeLevel...)
}

// CVE-2012-2459: repeating the last of an odd number of transactions leaves the
// merkle root, and so the hash, as it was.
func TestAMutatedBlockDoesNotSpoilTheRealOne(t *testing.T) {
	everywhere(t, func(t *testing.T, n *ct.Node, p shard.Position) {
		honest := n.Build(p, n.Payment(p), n.Payment(p))
		mutated := ct.Clone(honest)
		mutated.Txs = append(mutated.Txs, last(mutated.Txs))
		require.Equal(t, honest.Hash(), mutated.Hash())
		n.Refuses(mutated, hbs.ErrMutated)
		n.Add(honest)
	})
}

func TestABlockNeedsRealTransactions(t *testing.T) {
	everywhere(t, func(_ *testing.T, n *ct.Node, p shard.Position) {
		b := n.Build(p)
		n.Refuses(&hbs.Block{Header: b.Header}, chain.ErrNeedBody)
		n.Refuses(&hbs.Block{Header: b.Header, Txs: append(b.Txs, nil)}, hbs.ErrTxForm)
		n.Refuses(&hbs.Block{Header: b.Header, Txs: append(b.Txs, new(hbs.Tx))}, hbs.ErrTxForm)
	})
}

// A node that has only a header still checks all that the header shows.
func TestHeadersAloneAreChecked(t *testing.T) {
	ct.ForEach(t, func(t *testing.T, structure hbs.Structure) {
		n := ct.New(t, structure, 3)
		n.MineRound()
		n.Prepare(ct.Root)
		client := n.Peer(light)
		client.Add(n.Blocks...)
		for reason, change := range map[hbs.RuleError][]func(*hbs.Header){
			hbs.ErrReward:   {func(h *hbs.Header) { h.Minted++ }, func(h *hbs.Header) { h.Minted = -1 }},
			hbs.ErrHeight:   {func(h *hbs.Header) { h.Height++ }, func(h *hbs.Header) { h.Height = math.MaxInt64 }},
			hbs.ErrSchedule: {func(h *hbs.Header) { h.Schedule.Target-- }},
			hbs.ErrLink:     {func(h *hbs.Header) { h.Children = nil }},
			hbs.ErrTally:    {func(h *hbs.Header) { h.Tally[0].Blocks++ }, func(h *hbs.Header) { h.Tally = h.Tally[:2] }},
		} {
			for _, change := range change {
				b := n.Build(ct.Root)
				change(&b.Header)
				client.Refuses(ct.Remine(b), reason)
			}
		}
	})
}

package chain_test

import (
	"bytes"
	"math"
	"slices"
	"testing"

	"github.com/btcsuite/btcd/chaincfg/chainhash"
	"github.com/btcsuite/btcd/txscript"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain"
	ct "github.com/hbslib/go-hbs/internal/chaintest"
	"github.com/hbslib/go-hbs/internal/merklelog"
	"github.com/hbslib/go-hbs/internal/testenv"
	"github.com/hbslib/go-hbs/pow"
	"github.com/hbslib/go-hbs/segment"
	"github.com/hbslib/go-hbs/shard"
)

// Wherever a test has a merged node refuse a block, a stranger judges it too; see
// [ct.Node.Refuses]. These are the faults that the other tests show only at the root.
func TestAStrangerConvictsOfTheRarerFaults(t *testing.T) {
	taproot := ct.GenesisCoin(1001, 1, ct.CoinValue, append([]byte{txscript.OP_1, txscript.OP_DATA_32}, bytes.Repeat([]byte{1}, 32)...))
	n := ct.New(t, hbs.Merged, 2, ct.Arity(1), ct.Coins(taproot), func(p *hbs.Params) { p.MaxSigOps = 40 })
	leaf := n.Leaf()
	n.MineRound()
	huge := ct.GenesisCoin(2000, 1, segment.MaxValue, ct.Anyone())
	for rule, tx := range map[hbs.RuleError]*hbs.Tx{
		hbs.ErrSigOps:       n.Payment(leaf, ct.To(bytes.Repeat([]byte{txscript.OP_CHECKSIG}, 11))),
		hbs.ErrScript:       ct.Spend(taproot, ct.Witness(make([]byte, 64))),
		hbs.ErrLevel:        n.Payment(ct.Root),
		hbs.ErrSequenceLock: n.Payment(leaf, ct.Sequence(1000)),
		hbs.ErrMissingCoin:  citing(ct.Spend(huge), huge, 0),
	} {
		n.Convicts(n.Forge(leaf, tx), rule)
	}
}

func TestADossierHasOnlyWhatItsFaultNeeds(t *testing.T) {
	n := ct.New(t, hbs.Merged, 3)
	p := ct.At(1, 0)
	spent := n.Payment(p)
	n.MineRound(spent)
	n.Prepare(p)
	spoiled := func(edit func(*hbs.Header)) *hbs.Block {
		b := n.Build(p, n.Payment(p))
		edit(&b.Header)
		return ct.Remine(b)
	}
	d := n.Convicts(spoiled(func(h *hbs.Header) { h.Minted++ }), hbs.ErrReward)
	require.Len(t, d.Context, 1)
	require.Empty(t, d.Txs)

	d = n.Convicts(spoiled(func(h *hbs.Header) { h.Beacon[0]++ }), hbs.ErrBeacon)
	require.Len(t, d.Context, 1+2*2, "the previous block, and the old and new tip of each child")
	require.Empty(t, d.Txs)

	d = n.Convicts(n.Forge(p, spent), hbs.ErrDoubleSpend)
	require.Len(t, d.Context, 1)
	require.Equal(t, hbs.SpentLog, d.Opening.Log)
	require.Less(t, len(ct.Must(d.Encode())), 2500)
	for _, h := range slices.Concat(d.Path[1:], d.Context) {
		require.Nil(t, h.Merged.Carrier)
	}

	stranger := n.Stranger(n.Round().Anchor())
	d.Opening = nil
	require.Equal(t, chain.Unrefuted, stranger.Judge(d).Verdict, "which is not to say valid")
	d.Context = nil
	require.Equal(t, chain.Unusable, stranger.Judge(d).Verdict)
	judgment := n.Peer(light).Judge(n.Convicts(n.Forge(p, spent), hbs.ErrDoubleSpend))
	require.Equal(t, chain.Unusable, judgment.Verdict)
	require.ErrorIs(t, judgment.Reason, chain.ErrNotFound, "it lacks the anchor")
}

func TestTooLongARunIsShownByItsLastBlocks(t *testing.T) {
	n := ct.New(t, hbs.Merged, 3, ct.Arity(1), func(p *hbs.Params) { p.Pace = []int{1, 16, 16} })
	p := ct.At(1, 0)
	b := n.Build(p)
	for range 60 {
		n.Mine(n.Leaf())
	}
	b.Children[0].Tip = n.Tip(n.Leaf()).Hash()
	require.Len(t, n.Convicts(ct.Remine(b), hbs.ErrLink).Context, 32+1)
}

func TestGenesisInThePlaceOfALowerBlockIsShown(t *testing.T) {
	n := ct.New(t, hbs.Merged, 3)
	named, follows := n.Build(ct.At(1, 0)), n.Build(n.Leaf())
	named.Children[0].Tip, follows.Base.PrevBlock = n.Rules().Genesis(), n.Rules().Genesis()
	n.Refuses(ct.Remine(named), hbs.ErrLink)
	n.Refuses(ct.Remine(follows), hbs.ErrPrevious)
}

func TestAFaultIsLaidOnlyOnTheBlockThatFirstCoveredIt(t *testing.T) {
	n := ct.New(t, hbs.Merged, 2)
	bad := n.Forge(n.Leaf(), n.Payment(n.Leaf(), ct.Paying(2*ct.CoinValue)))
	after := n.Assemble(n.Round(), hbs.Lineage{}, n.Leaf())
	after.Base.PrevBlock = bad.Hash()
	ct.Remine(after)

	stranger := n.Peer(holding(ct.At(1, 1)))
	stranger.Add(bad)
	first, second := stranger.Mine(ct.Root), stranger.Mine(ct.Root)
	third := stranger.Build(ct.Root)
	third.Children[0].Tip = after.Hash()
	ct.Remine(third)
	verdict := func(previous *hbs.Block, path ...*hbs.Block) chain.Verdict {
		return stranger.Judge(&hbs.Dossier{Path: headers(path...), Context: headers(previous), Txs: bad.Txs}).Verdict
	}
	require.Equal(t, chain.Invalid, verdict(first, first, bad))
	require.Equal(t, chain.Unusable, verdict(first, second, bad))
	require.Equal(t, chain.Unusable, verdict(second, third, after, bad))
	require.Equal(t, chain.Unusable, verdict(first, third, after, bad), "nor by hiding what was named before")
}

func TestAPaddedDossierIsKeptWithoutItsPadding(t *testing.T) {
	f := newFraud(t)
	plain, padded := f.stranger.Fork(), *f.dossier
	padded.Context = slices.Concat(slices.Repeat(padded.Context, 100), headers(f.holder.Blocks...))
	require.NoError(t, condemn(plain, f.dossier))
	require.NoError(t, condemn(f.stranger, &padded))
	hash := plain.Disputes()[0].Hash
	require.Equal(t, ct.Must(plain.Dossier(hash)), ct.Must(f.stranger.Dossier(hash)))
}

func TestADossierOfAnAnchorOnAnotherForkNeedsNoneOfThatFork(t *testing.T) {
	n := ct.New(t, hbs.Merged, 2)
	rival := n.Fork()
	n.Mine(ct.Root)
	stranger := n.Stranger(n.Round().Anchor())
	n.Add(rival.Mine(ct.Root))
	astray, cover := rival.Mine(n.Leaf()), n.Build(ct.Root)
	cover.Children[0].Tip = astray.Hash()
	d := &hbs.Dossier{Path: headers(ct.Remine(cover), astray), Context: []*hbs.Header{n.Tip(ct.Root)}}
	for _, judge := range []*ct.Node{stranger, n} {
		require.ErrorIs(t, judge.Judge(d).Reason, hbs.ErrAnchor)
	}
}

func TestADossierWithoutWorkIsNotKept(t *testing.T) {
	n := ct.New(t, hbs.Merged, 2)
	bad := n.Forge(n.Leaf(), n.Payment(n.Leaf(), ct.Paying(2*ct.CoinValue)))
	d := n.Convicts(bad, hbs.ErrOverspend)
	stranger := n.Peer(light)
	require.ErrorIs(t, condemn(stranger, &hbs.Dossier{Path: headers(bad), Txs: bad.Txs}), chain.ErrNotHeld)

	top := &hbs.Block{Header: *d.Path[0], Txs: bad.Txs}
	d.Path[0] = &top.Header
	ct.Unsolve(top)
	require.ErrorIs(t, condemn(stranger, d), chain.ErrUnusable)
	top.Base.Bits = 0x2100ffff
	for ct.Remine(top); top.Merged.Work[31] < 2; ct.Remine(top) {
		top.Seed[0]++
	}
	require.ErrorIs(t, condemn(stranger, d), chain.ErrUnusable, "a target of its own choice")
	clear(top.Merged.Work[:])
	require.ErrorIs(t, condemn(stranger, d), chain.ErrUnusable, "work that nobody did")
	require.Empty(t, stranger.Disputes())
}

func condemn(n *ct.Node, d *hbs.Dossier) error {
	_, _, err := n.Condemn(d)
	return err
}

// An acquittal is all that can be said of a valid block, and a stranger to say it to.
type acquittal struct {
	holder, stranger *ct.Node
	encoded          []byte
	openings         []hbs.Opening // of every place in the logs before it
}

// newAcquittal makes a block under a root block that cites a coin, proves one and
// spends one of genesis, and names new blocks of some children.
func newAcquittal(t ct.T, arity int, p shard.Position) acquittal {
	n := ct.New(t, hbs.Merged, 3, ct.Arity(arity), func(p *hbs.Params) {
		for i := range 64 {
			p.Genesis.Coins = append(p.Genesis.Coins, ct.GenesisCoin(1000+i, 2, ct.CoinValue, ct.Anyone()))
		}
	})
	far, near := ct.Send(n.Tree, n.CoinAt(ct.Root), p), paymentTo(n, p, ct.To(payToWitness(ct.Anyone())))
	n.MineRound(far, n.Payment(p), near)
	previous := n.Tip(p)
	n.Prepare(p)
	b := n.Mine(p, n.Proved(ct.Spend(ct.Output(far))), ct.Spend(ct.Output(near), ct.Witness(ct.Anyone())), n.Payment(p))
	d := &hbs.Dossier{Path: headers(b), Txs: b.Txs, Peaks: n.Peaks(previous), Context: []*hbs.Header{previous.Bare()}}
	for above, ok := n.Tree.Parent(p); ok; above, ok = n.Tree.Parent(above) {
		d.Context = append(d.Context, n.Tip(above).Bare())
		d.Path = slices.Insert(d.Path, 0, &n.Mine(above).Header)
	}
	for i := range b.Children {
		d.Context = append(d.Context, n.Header(previous.Tip(i)).Bare(), n.Header(b.Tip(i)).Bare())
	}
	a := acquittal{holder: n, stranger: n.Stranger(n.Round().Anchor())}
	for log := range hbs.Log(3) {
		first := ct.Must(n.Block(previous.Hash()))
		_, hashes := merklelog.Append(nil, 0, first.Leaves(log))
		read := merklelog.Reader(func(index int64) (chainhash.Hash, error) { return hashes[index], nil })
		for place, coin := range first.Logged(log) {
			path := ct.Must(read.Path(previous.Merged.Logs[log].Size, int64(place)))
			a.openings = append(a.openings, hbs.Opening{Log: log, Place: int64(place), Coin: coin, Path: path})
		}
	}
	for i := range a.openings {
		d.Opening = &a.openings[i]
		require.Equal(t, chain.Unrefuted, a.stranger.Judge(d).Verdict)
	}
	d.Opening = &a.openings[3] // of the cited coin
	a.encoded = ct.Must(d.Encode())
	return a
}

// check wants no block that the holder has accepted to be condemned. A changed
// header is another block, which may well be invalid.
func (a acquittal) check(t require.TestingT, d *hbs.Dossier) {
	if judgment := a.stranger.Judge(d); judgment.Verdict == chain.Invalid {
		require.False(t, a.holder.Has(d.Path[0].Hash()), judgment.Reason)
	}
}

func (a acquittal) checkBytes(t require.TestingT, data []byte) {
	if d, err := hbs.DecodeDossier(data); err == nil {
		a.check(t, d)
	}
}

func TestNoChangedByteOfADossierCondemnsAValidBlock(t *testing.T) {
	testenv.Slow(t)
	a := newAcquittal(t, 2, ct.At(1, 0))
	for i := range a.encoded {
		changed := slices.Clone(a.encoded)
		changed[i] ^= 1 << (i % 8)
		a.checkBytes(t, changed)
	}
}

func FuzzJudge(f *testing.F) {
	a := newAcquittal(f, 2, ct.At(1, 0))
	f.Add(a.encoded)
	f.Fuzz(func(t *testing.T, data []byte) { a.checkBytes(t, data) })
}

// reshapings change a dossier in ways that might keep its hashes.
var reshapings = []func(*rapid.T, acquittal, *hbs.Dossier){
	func(t *rapid.T, _ acquittal, d *hbs.Dossier) { d.Path = rearranged(t, d.Path) },
	func(t *rapid.T, _ acquittal, d *hbs.Dossier) { d.Context = rearranged(t, d.Context) },
	func(t *rapid.T, _ acquittal, d *hbs.Dossier) { d.Txs = rearranged(t, d.Txs) },
	func(t *rapid.T, _ acquittal, d *hbs.Dossier) {
		log := rapid.IntRange(0, 2).Draw(t, "log")
		d.Peaks[log] = rearranged(t, slices.Concat(d.Peaks[:]...))
	},
	func(t *rapid.T, a acquittal, d *hbs.Dossier) {
		o, other := rapid.SampledFrom(a.openings).Draw(t, "opening"), rapid.SampledFrom(a.openings).Draw(t, "other")
		d.Opening = &o
		rapid.SampledFrom([]func(){
			func() {}, func() { o.Log = other.Log }, func() { o.Place = other.Place }, func() { o.Coin = other.Coin },
			func() { o.Coin.Value++ }, func() { o.Coin.Coinbase = !o.Coin.Coinbase },
			func() { o.Log, o.Coin.OutPoint = hbs.SpentLog, a.openings[3].Coin.OutPoint },
		}).Draw(t, "change")()
	},
	func(t *rapid.T, _ acquittal, d *hbs.Dossier) { // other tips with the same merkle root
		h := rapid.SampledFrom(append(slices.Concat(d.Path, d.Context), new(hbs.Header))).Draw(t, "header")
		root, _ := pow.MerkleRoot(h.Outline().Tips)
		h.Children = rapid.SampledFrom([][]hbs.Link{{{Tip: root}}, rearranged(t, h.Children)}).Draw(t, "tips")
	},
	func(t *rapid.T, _ acquittal, d *hbs.Dossier) { // what no txid covers
		if len(d.Txs) == 0 {
			return
		}
		tx := &d.Txs[rapid.IntRange(0, len(d.Txs)-1).Draw(t, "tx")]
		heavy := hbs.Coin{OutPoint: (*tx).Msg().TxIn[0].PreviousOutPoint, Script: make([]byte, hbs.MaxBlockWeight-1000)}
		*tx = rapid.SampledFrom([]func() *hbs.Tx{
			func() *hbs.Tx { return ct.Must((*tx).WithProofs()) },
			func() *hbs.Tx { return citing(*tx, heavy, 0) },
			func() *hbs.Tx { return ct.Edited(*tx, ct.Witness([]byte{2})) },
		}).Draw(t, "change")()
	},
	func(t *rapid.T, a acquittal, d *hbs.Dossier) { // headers of other blocks
		d.Context = append(d.Context, &ct.Clone(rapid.SampledFrom(a.holder.Blocks).Draw(t, "block")).Header)
	},
}

// rearranged drops, repeats or swaps items.
func rearranged[T any](t *rapid.T, items []T) []T {
	if len(items) == 0 {
		return items
	}
	items, i := slices.Clone(items), rapid.IntRange(0, len(items)-1).Draw(t, "item")
	return rapid.SampledFrom([][]T{
		items[:i], items[i:], slices.Concat(items[:i], items[i+1:]), slices.Concat(items, items[i:]), slices.Concat(items[i:], items[:i]),
	}).Draw(t, "items")
}

func TestNoReshapedDossierCondemnsAValidBlock(t *testing.T) {
	testenv.Slow(t)
	all := []acquittal{newAcquittal(t, 2, ct.At(1, 0)), newAcquittal(t, 3, ct.At(1, 2)), newAcquittal(t, 2, ct.At(2, 1))}
	rapid.Check(t, func(t *rapid.T) {
		a := all[rapid.IntRange(0, len(all)-1).Draw(t, "block")]
		for _, reshape := range reshapings {
			d := ct.Must(hbs.DecodeDossier(a.encoded))
			reshape(t, a, d)
			a.check(t, d)
			reshapings[rapid.IntRange(0, len(reshapings)-1).Draw(t, "and")](t, a, d)
			a.check(t, d)
		}
	})
}

// An invented root block may put a valid one in the wrong, by an earlier anchor.
func TestAForgedCoverCondemnsOnlyItself(t *testing.T) {
	n := ct.New(t, hbs.Merged, 2)
	n.MineRound()
	good := n.Mine(n.Leaf())
	cover := &hbs.Block{Header: *n.PathTo(&good.Header)[0], Txs: good.Txs}
	cover.Anchor = n.Rules().Genesis()
	d := &hbs.Dossier{Path: headers(ct.Remine(cover), good), Context: []*hbs.Header{n.Header(good.Base.PrevBlock)}}
	require.ErrorIs(t, n.Judge(d).Reason, hbs.ErrAnchor)
	require.NoError(t, condemn(n, d), "also where the block is accepted, or the sender would be blamed")
	require.Equal(t, []chain.Dispute{{Ref: chain.Ref{Hash: cover.Hash(), Position: cover.Position}, Invalid: true}}, n.Disputes())
	require.True(t, n.IsBest(good.Hash()))
}

func TestTheDossierOfAFullBlockFitsItsBound(t *testing.T) {
	n := ct.New(t, hbs.Merged, 2)
	n.MineRound()
	padded := func(padding int) *hbs.Block {
		return n.Forge(n.Leaf(), n.Payment(n.Leaf(), ct.Paying(2*ct.CoinValue), ct.Witness(make([]byte, padding))))
	}
	full := padded(100_000 + hbs.MaxBlockWeight - padded(100_000).Weight())
	require.Equal(t, hbs.MaxBlockWeight, full.Weight())
	require.Less(t, len(ct.Must(n.Convicts(full, hbs.ErrOverspend).Encode())), hbs.MaxBlockWeight+2000)
}

func TestOnlyAMergedPathIsJudged(t *testing.T) {
	n, other := ct.New(t, hbs.Merged, 2), ct.New(t, hbs.Concurrent, 2)
	good := n.Build(n.Leaf())
	outside := ct.Clone(good)
	outside.Position.Index = math.MaxInt16
	for _, d := range []*hbs.Dossier{
		nil, {}, {Path: []*hbs.Header{nil}}, {Path: headers(other.Build(n.Leaf()))}, {Path: headers(ct.Remine(outside))},
		{Path: headers(good, good)}, {Path: headers(good), Context: []*hbs.Header{nil}}, {Path: headers(good), Txs: []*hbs.Tx{nil}},
	} {
		require.Equal(t, chain.Unusable, n.Judge(d).Verdict)
		require.ErrorIs(t, condemn(n, d), chain.ErrUnusable)
	}
	require.Equal(t, chain.Unusable, other.Judge(&hbs.Dossier{Path: headers(good)}).Verdict)
}

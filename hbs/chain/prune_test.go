package chain_test

import (
	"errors"
	"fmt"
	"maps"
	"runtime"
	"slices"
	"testing"
	"time"
	"weak"

	"github.com/btcsuite/btcd/chaincfg/chainhash"
	"github.com/stretchr/testify/require"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain"
	ct "github.com/hbslib/go-hbs/internal/chaintest"
	"github.com/hbslib/go-hbs/internal/merklelog"
	"github.com/hbslib/go-hbs/internal/testenv"
	"github.com/hbslib/go-hbs/pow"
)

var prunedScopes = []chain.Scope{{}, {Hold: ct.At(2, 0)}, {Hold: ct.At(2, 3), Mode: chain.AllHeaders}, {Mode: chain.Light}}

func TestPrunedNodesAnswerAsUnprunedOnes(t *testing.T) {
	testenv.Slow(t)
	for seed := range uint64(3) {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			w := newPruneWorld(t, seed, prunedScopes...)
			w.disorder = seed%2 == 1
			for range 30 {
				w.round()
				for _, pair := range w.twins {
					if w.random.IntN(6) == 0 {
						require.NoError(t, pair.pruned.Restart())
					}
					w.compare(pair)
				}
			}
			for _, pair := range w.twins {
				require.GreaterOrEqual(t, pair.pruned.Horizon().Height, w.miner.Tip(ct.Root).Height-keepRoots-1)
				requireSameCoins(t, pair)
				for _, err := range pair.pruned.RecheckScripts() {
					require.Fail(t, "a script fails", err)
				}
			}
		})
	}
}

func prunedNetwork(t *testing.T) (whole, pruned *ct.Node) {
	whole = ct.New(t, hbs.Merged, 3, shallowDisputes)
	return whole, whole.Peer(pruning(chain.Scope{}))
}

func TestPruningNeedsMergedADeleterAndDepth(t *testing.T) {
	rules := ct.Rules(t, hbs.Merged, 2, shallowDisputes)
	for _, depth := range []int{-1, 1, keepRoots - 1} {
		require.ErrorIs(t, errorOf(chain.Open(rules, chain.Config{PruneDepth: depth})), hbs.ErrParams)
	}
	onlyWrites := struct{ chain.Storage }{new(chain.Memory)}
	require.ErrorIs(t, errorOf(chain.Open(rules, chain.Config{PruneDepth: keepRoots, Storage: onlyWrites})), hbs.ErrParams)
	require.ErrorIs(t, errorOf(chain.Open(ct.Rules(t, hbs.Concurrent, 2), chain.Config{PruneDepth: 100})), hbs.ErrParams)
}

func TestQuestionsAboutPrunedBlocks(t *testing.T) {
	whole, n := prunedNetwork(t)
	leaf, tx := n.Leaf(), whole.Payment(n.Leaf())
	n.Add(whole.MineRound(tx)...)
	first, firstRoot, behind := whole.Blocks[0], whole.Tip(ct.Root), whole.Fork()
	draft := ct.Must(n.Draft(leaf))
	n.Add(whole.MineRounds(keepRoots + 3)...)
	horizon := n.Horizon()
	require.Equal(t, whole.BestAt(ct.Root, 3), horizon)
	require.Nil(t, whole.Horizon())

	for _, err := range []error{errorOf(n.Block(firstRoot.Hash())), errorOf(n.Tx(tx.ID())), errorOf(n.Settlement(tx.ID())), draft.Add(n.Payment(leaf))} {
		require.ErrorIs(t, err, chain.ErrPruned)
		require.NotErrorIs(t, err, chain.ErrNotFound)
	}
	require.ErrorIs(t, errorOf(n.Block(first.Hash())), chain.ErrPruned)
	require.NotErrorIs(t, errorOf(whole.Block(chainhash.Hash{1})), chain.ErrPruned)
	require.ErrorIs(t, errorOf(n.Accuse([]*hbs.Header{&first.Header}, first.Txs, nil)), chain.ErrPruned)
	require.Equal(t, firstRoot, n.BestAt(ct.Root, 1))
	require.Nil(t, n.BestAt(leaf, 2))
	for height := int64(3); height < 10; height++ {
		require.Equal(t, whole.BestAt(leaf, height), n.BestAt(leaf, height))
	}

	n.Add(whole.Mine(leaf)) // so that nothing is left to prune
	n.Refuses(first, chain.ErrPruned)
	n.Refuses(behind.Build(leaf), chain.ErrPruned)
	n.Refuses(behind.Build(ct.Root), chain.ErrPruned)
	tall := behind.Build(ct.Root)
	tall.Height = 1000
	n.Refuses(ct.Remine(tall), chain.ErrPruned)

	require.ErrorIs(t, n.CheckLocator(behind.Locator()), chain.ErrPruned)
	require.NoError(t, whole.CheckLocator(behind.Locator()))
	locator := []chainhash.Hash{n.Horizon().Hash()}
	require.NoError(t, n.CheckLocator(locator))
	require.Equal(t, slices.Collect(whole.After(locator)), slices.Collect(n.After(locator)))
	lightPeer := n.Peer(light)
	for ref := range n.After(lightPeer.Locator()) {
		if lightPeer.Follows(ref.Position) {
			ct.Must(lightPeer.AddHeader(n.Header(ref.Hash), n.Now))
		}
	}
	require.Equal(t, n.Tip(ct.Root), lightPeer.Tip(ct.Root))
}

func TestOrphansOfPrunedForksAreDropped(t *testing.T) {
	whole, n := prunedNetwork(t)
	rival := whole.Fork()
	rival.Mine(n.Leaf())
	n.Add(rival.Mine(n.Leaf()))
	require.Len(t, n.Missing(), 1)
	n.Add(whole.MineRounds(keepRoots + 3)...)
	require.Empty(t, n.Missing())
}

func TestNothingIsLeftOfPrunedLowerBlocks(t *testing.T) {
	growth := func(perRound int) (keys int) {
		whole, n := prunedNetwork(t)
		var headers []weak.Pointer[hbs.Header]
		for round := range 20 {
			for range perRound {
				b := whole.Mine(n.Leaf())
				n.Add(b)
				headers = append(headers, weak.Make(n.Header(b.Hash())))
			}
			if n.Add(whole.MineRound()...); round == 9 {
				keys = -len(n.Store.Values)
			}
		}
		runtime.GC()
		headers = slices.DeleteFunc(headers, func(h weak.Pointer[hbs.Header]) bool { return h.Value() == nil })
		require.Len(t, headers, (keepRoots+1)*perRound)
		return keys + len(n.Store.Values)
	}
	require.Equal(t, 10*7, growth(1), "a root header and six outlines a round")
	require.Equal(t, 10*7, growth(6))
}

func TestPruningCanBeSwitchedOnAndOff(t *testing.T) {
	w := newPruneWorld(t, 7, chain.Scope{})
	for range 24 {
		w.round()
	}
	always, late := w.twins[0].pruned, w.miner.Fork()
	late.Chain = ct.Must(chain.Open(late.Rules(), chain.Config{Storage: late.Store, PruneDepth: keepRoots}))
	require.Nil(t, late.Horizon())
	late.Add(w.miner.Mine(late.Leaf()))
	w.deliver()
	require.Equal(t, always.Store.Values, late.Store.Values)

	require.NoError(t, late.Restart()) // with no prune depth
	w.twins[0].pruned = late
	for range 3 {
		w.round()
		w.compare(w.twins[0])
	}
	require.Equal(t, always.Horizon(), late.Horizon())
}

// A flakyStore fails each write once, and may have stored it all the same, as
// when the power goes.
type flakyStore struct {
	*ct.Store
	stores, failed bool
}

func (s *flakyStore) Write(batch []chain.Pair) error { return s.Replace(nil, batch) }

func (s *flakyStore) Replace(deleted [][]byte, batch []chain.Pair) error {
	if s.failed = !s.failed; !s.failed || s.stores {
		_ = s.Store.Replace(deleted, batch)
	}
	if s.failed || s.stores {
		return errDisk
	}
	return nil
}

func TestAFailureAtAnyWriteLosesNothing(t *testing.T) {
	w := newPruneWorld(t, 11, chain.Scope{Hold: ct.At(2, 0)})
	for range 10 {
		w.round()
	}
	want := w.twins[0].pruned
	for _, c := range []struct{ stores, restarts bool }{{false, false}, {false, true}, {true, true}} {
		n, config := want.Peer(pruning(want.Scope())), pruning(want.Scope())
		config.Storage = &flakyStore{Store: n.Store, stores: c.stores}
		n.Chain = ct.Must(chain.Open(n.Rules(), config))
		for _, b := range want.Blocks {
			for !n.Has(b.Hash()) {
				_, err := n.AddBlock(b, want.Now)
				if err != nil {
					requireStorageError(t, err)
				}
				if err != nil && c.restarts {
					n.Chain = ct.Must(chain.Open(n.Rules(), config))
				}
			}
		}
		require.Equal(t, want.Store.Values, n.Store.Values)
		require.NoError(t, n.Restart())
		w.compare(twins{w.twins[0].whole, n})
	}
}

func TestDamageToWhatPruningLeavesIsFound(t *testing.T) {
	w := newPruneWorld(t, 3, chain.Scope{})
	for range 12 {
		w.round()
	}
	n := w.twins[0].pruned
	use := func() error {
		err := n.Restart()
		for _, coin := range w.coins {
			if err == nil {
				_, err = n.Spent(coin.OutPoint)
			}
			if err == nil {
				if _, err = n.ProveCoin(coin.OutPoint); errors.Is(err, chain.ErrNotFound) || errors.Is(err, chain.ErrNotCovered) {
					err = nil
				}
			}
		}
		return err
	}
	require.NoError(t, use())
	sound := n.Store.Values
	for _, kind := range "zrfokwmxy" {
		n.Store.Values = maps.Clone(sound)
		for key, value := range sound {
			if rune(key[0]) == kind {
				n.Store.Values[key] = slices.Clone(value)
				n.Store.Values[key][len(value)/2] ^= 1
			}
		}
		err := use()
		require.Error(t, err, "%c", kind)
		requireStorageError(t, err)
	}
}

// forgedBranch mines an invalid leaf block, and a root block that covers it.
func forgedBranch(t *testing.T, whole *ct.Node) (attacker *ct.Node, d *hbs.Dossier) {
	leaf, parent := ct.At(2, 0), ct.At(1, 0)
	bad := whole.Forge(leaf, ct.Spend(whole.CoinAt(leaf), ct.Paying(2*ct.CoinValue)))
	d, err := whole.Accuse([]*hbs.Header{&bad.Header}, bad.Txs, nil)
	require.NoError(t, err)
	attacker = whole.Peer(holding(ct.At(2, 1)))
	attacker.Add(append(slices.Clone(whole.Blocks), bad)...)
	attacker.Now = whole.Now
	attacker.Mine(parent)
	attacker.Mine(ct.Root)
	return attacker, d
}

func TestAnOverruledDisputeOutlastsItsBlock(t *testing.T) {
	whole, _ := prunedNetwork(t)
	whole.MineRound()
	attacker, d := forgedBranch(t, whole)
	kept, n := whole.Peer(chain.Config{Scope: attacker.Scope()}), whole.Peer(pruning(attacker.Scope()))
	for _, node := range []*ct.Node{kept, n} {
		node.Add(attacker.Blocks...)
		ct.Must(node.Doubt(chain.Ref{Hash: chainhash.Hash{1}}, nil))
		_, _, err := node.Condemn(d)
		require.NoError(t, err)
		ct.Must(node.Dismiss(chainhash.Hash{1}))
	}
	tx := attacker.Payment(ct.Root)
	attacker.Mine(ct.Root, tx)
	attacker.Add(attacker.Assemble(attacker.Round(), hbs.Lineage{Previous: d.Path[0], Peaks: peaksAfter(whole, d)}, d.Path[0].Position))
	for range keepRoots + 3 {
		attacker.MineRound()
	}
	kept.Add(attacker.Blocks...)
	n.Add(attacker.Blocks...)
	bad, proof := d.Path[0].Hash(), ct.Must(kept.Prove(tx.ID()))
	require.False(t, n.Has(bad))
	for range 2 {
		require.Equal(t, []chain.Dispute{{Ref: chain.Ref{Hash: bad, Position: d.Path[0].Position}, Invalid: true, Overruled: true}}, n.Disputes())
		require.Equal(t, ct.Must(kept.VerifyProof(proof)), ct.Must(n.VerifyProof(proof)))
		require.True(t, ct.Must(n.VerifyProof(proof)).Disputed)
		require.ErrorIs(t, errorOf(n.Dossier(bad)), chain.ErrPruned)
		require.Equal(t, chain.Invalid, n.Judge(d).Verdict)
		require.NoError(t, n.Restart())
	}
	ct.Must(n.Dismiss(bad))
	for range 2 {
		require.False(t, ct.Must(n.VerifyProof(proof)).Disputed)
		_, _, err := n.Condemn(d)
		require.ErrorIs(t, err, chain.ErrKnown)
		n.Add(attacker.MineRounds(2)...)
		require.NoError(t, n.Restart())
	}
}

func TestADismissedFaultStaysDismissed(t *testing.T) {
	whole, _ := prunedNetwork(t)
	whole.MineRound()
	n, d := forgedBranch(t, whole)
	tips := n.Tips()
	ref, _, err := n.Condemn(d)
	require.NoError(t, err)
	require.NotEqual(t, tips, n.Tips())
	ct.Must(n.Dismiss(ref.Hash))
	for range 2 {
		_, _, err = n.Condemn(d)
		require.ErrorIs(t, err, chain.ErrKnown)
		require.Zero(t, ct.Must(n.Doubt(ref, nil)))
		require.Equal(t, tips, n.Tips())
		require.Empty(t, n.Disputes())
		_, disputed := n.Dispute(ref.Hash)
		require.False(t, disputed)
		require.NoError(t, n.Restart())
	}
}

// peaksAfter returns those of the logs that an accused block leaves.
func peaksAfter(whole *ct.Node, d *hbs.Dossier) hbs.Peaks {
	b, peaks := hbs.Block{Txs: d.Txs}, d.Peaks
	for log, head := range whole.Header(d.Path[0].Base.PrevBlock).Merged.Logs {
		peaks[log], _ = merklelog.Append(peaks[log], head.Size, b.Leaves(hbs.Log(log)))
	}
	return peaks
}

func TestPruningWaitsForADisputeAndThenForgetsIt(t *testing.T) {
	whole, _ := prunedNetwork(t)
	whole.MineRound()
	attacker, d := forgedBranch(t, whole)
	n := whole.Peer(pruning(attacker.Scope()))
	n.Add(attacker.Blocks...)
	_, _, err := n.Condemn(d)
	require.NoError(t, err)
	ct.Must(n.Doubt(chain.Ref{Hash: chainhash.Hash{1}}, []byte("a note")))
	ct.Must(n.Dismiss(chainhash.Hash{1}))
	for range 2 * keepRoots { // the disputed chain stays one block ahead
		n.Add(whole.MineRound()...)
		n.Add(attacker.MineRound()...)
	}
	require.Equal(t, whole.Tip(ct.Root), n.Tip(ct.Root))
	require.EqualValues(t, 1, n.Horizon().Height)

	n.Add(whole.MineRounds(keepRoots + 1)...)
	require.Greater(t, n.Horizon().Height, int64(2*keepRoots))
	require.Empty(t, n.Disputes())
	for key := range n.Store.Values {
		require.NotContains(t, "de", key[:1])
	}
	_, _, err = n.Condemn(d)
	require.ErrorIs(t, err, chain.ErrPruned)
}

func TestALateDisputeCannotUndoTheHorizon(t *testing.T) {
	whole, n := prunedNetwork(t)
	n.Add(whole.MineRounds(keepRoots + 3)...)
	for _, h := range []*hbs.Header{n.BestAt(ct.Root, 1), n.BestAt(n.Leaf(), n.Horizon().Height)} {
		ref := chain.Ref{Hash: h.Hash(), Position: h.Position}
		require.Equal(t, chain.Update{Overruled: []chain.Ref{ref}}, ct.Must(n.Doubt(ref, nil)))
	}
	n.Add(whole.MineRounds(2)...)
	require.NoError(t, n.Restart())
	require.Equal(t, whole.Tips(), n.Tips())
	require.Len(t, n.Disputes(), 2)
}

func TestFarForksNeedWork(t *testing.T) {
	rules := ct.Rules(t, hbs.Merged, 1, shallowDisputes, func(p *hbs.Params) {
		p.Policy.Window, p.Policy.Interval, p.Schedule.Target = 4, time.Hour, pow.NewWork(8).Target().Compact()
	})
	n := ct.Open(t, rules, chain.Config{})
	rival := n.Fork()
	for n.Tip(ct.Root) == nil || n.Tip(ct.Root).Work().Float64() < 16*3*8 { // blocks that come at once raise the work
		n.Add(n.Build(ct.Root))
	}
	var fork []*hbs.Block
	for range 40 {
		fork = append(fork, rival.Mine(ct.Root))
	}
	n.Now = rival.Now
	n.Refuses(fork[0], chain.ErrLowWork)
	n.Add(fork[1])
	n.Refuses(fork[0], chain.ErrLowWork)
	n.Add(fork[2:]...)
	update := ct.Must(n.AddBlock(fork[0], n.Now))
	require.Equal(t, refs(fork[:2]...), update.Accepted[:2])
	require.NoError(t, n.Restart())
}

func TestTheDisputeOfARefusedBlockEndsOnceItsPlaceIsPruned(t *testing.T) {
	whole, n := prunedNetwork(t)
	n.Add(whole.MineRound()...)
	_, d := forgedBranch(t, whole)
	ref, _, err := n.Condemn(d)
	require.NoError(t, err)
	for range keepRoots + 3 { // while its shard is idle, the block could still be built on
		n.Add(whole.Mine(ct.Root))
	}
	require.Equal(t, ct.Must(d.Encode()), ct.Must(ct.Must(n.Dossier(ref.Hash)).Encode()))
	n.Add(whole.MineRounds(keepRoots + 4)...)
	require.NoError(t, n.Restart())
	require.Empty(t, n.Disputes())
}

package dispute

import (
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/btcsuite/btcd/chaincfg/chainhash"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/auxpow"
	"github.com/hbslib/go-hbs/hbs/chain"
	"github.com/hbslib/go-hbs/hbs/dispute/internal/budget"
	"github.com/hbslib/go-hbs/hbs/dispute/internal/view"
	"github.com/hbslib/go-hbs/hbs/dispute/internal/wire"
	ct "github.com/hbslib/go-hbs/internal/chaintest"
	"github.com/hbslib/go-hbs/shard"
)

// sibling is a shard that the watch of [withPeers] follows.
var sibling = ct.At(2, 1)

// withPeers returns a watch with two.
func withPeers(t *testing.T) *Watch[int] {
	n := ct.New(t, hbs.Merged, 3).Peer(chain.Config{Scope: chain.Scope{Hold: ct.At(2, 0)}})
	w := ct.Must(New[int](n.Chain, Config{Random: rand.NewPCG(1, 1)}, n.Now))
	w.Join(0, chain.Scope{})
	w.Join(1, chain.Scope{})
	return w
}

// alertOn returns an alert with the best of hashes, about a place in each of some shards.
func alertOn(t *testing.T, w *Watch[int], anchor chainhash.Hash, shards ...shard.Position) *alert {
	l := &wire.List{Anchor: anchor}
	for _, at := range shards {
		l.Entries = append(l.Entries, wire.Entry{Top: chain.Ref{Hash: chainhash.Hash{1}, Position: at}})
	}
	return alertOf(t, w, l)
}

// alertOf does the work on a list. The watch takes all alerts to have that work until the next call.
func alertOf(t *testing.T, w *Watch[int], l *wire.List) *alert {
	slots := hbs.Slots{Anchor: l.Anchor}
	slots.Leaves[hbs.AlertSlot] = l.Hash()
	prefix, suffix := auxpow.LoneCoinbase(slots.Commitment())
	work := &auxpow.Proof{Coinbase: slices.Concat(prefix, make([]byte, 8), suffix)}
	root, hash := chainhash.DoubleHashH(work.Coinbase), l.Hash()
	copy(work.Parent[36:], root[:])
	w.config.Assume = func(*auxpow.Proof) chainhash.Hash { return chainhash.Hash{hash[0], hash[1]} }
	a, err := w.newAlert(l, slots.Carrier(hbs.AlertSlot, work))
	require.NoError(t, err)
	return a
}

// hear has a peer offer or give an alert, and lets a gap pass.
func hear(w *Watch[int], from int, v wire.Verb, a *alert) {
	m := wire.Message{Verb: v, Key: wire.Key{Kind: wire.AlertKind, Ref: chain.Ref{Hash: a.work, Position: a.Entries[0].Top.Position}}}
	if v == wire.Give {
		m.Thing = a.encoded
	}
	ct.Must(w.Receive(from, m.Encode(), w.now))
	ct.Must(w.Tick(w.now.Add(w.waits.Gap())))
}

// spent returns what a credit lacks of being full.
func spent(w *Watch[int], credit *budget.Bucket) float64 {
	var bank budget.Bank
	bank.Resize(w.waits.Paces, w.params.Policy.Interval)
	return bank.TakeSeat(w.now).Tokens(w.now) - credit.Tokens(w.now)
}

// refill is what the least credit gains in the gap after [hear].
func refill(w *Watch[int]) float64 {
	return 32 << 10 * w.waits.Gap().Seconds() / w.params.Policy.Interval.Seconds()
}

// askOf requests a body of some peers, as one that is placed under itself.
func askOf(w *Watch[int], k wire.Key, peers ...*peer) {
	at := wire.Entry{Top: k.Ref}
	w.search(w.request(k, at), at, peers)
}

// asked returns the peers to whom requests have gone since the last look.
func asked(w *Watch[int]) (peers []int) {
	for _, e := range w.Outbox() {
		if ct.Must(wire.DecodeMessage(e.Data, w.params.Tree)).Verb == wire.Ask {
			peers = append(peers, e.To)
		}
	}
	return peers
}

func TestAPeerIsHeededWhateverOthersSpendAndAtLeastOnceInAnInterval(t *testing.T) {
	w := withPeers(t)
	var number int
	heeded := func() (peers []int) {
		for peer := range 2 {
			number++
			if k := offerKnown(w, peer, sibling, number); !w.isNews(k) {
				peers = append(peers, peer)
			}
		}
		return peers
	}
	w.peers[0].credit.Spend(1<<30, w.now)
	assert.Equal(t, []int{1}, heeded())
	w.peers[1].credit.Spend(1<<30, w.now)
	ct.Must(w.Tick(w.now.Add(w.waits.Gap())))
	assert.Empty(t, heeded())
	waiting := w.peers[0].turns[0].Key
	ct.Must(w.Tick(w.now.Add(w.params.Policy.Interval + w.waits.Gap())))
	assert.False(t, w.isNews(waiting))
}

func TestABadBlockPaysBackOnlyWhatWasFetchedUnderIt(t *testing.T) {
	w := withPeers(t)
	good, bad, credit := chainhash.Hash{1}, chainhash.Hash{2}, w.peers[0].credit
	account := budget.Open(credit, 6000, w.now)
	w.bank.Charge(account, good, wire.RunKind, 9000, w.now)
	w.bank.Charge(account, bad, wire.BodyKind, 200, w.now)
	for range 2 {
		w.bank.Vindicate(bad, w.now)
		assert.InDelta(t, 15_000, spent(w, credit), 0)
	}
	for range 2 {
		account.RefundAlert(w.now)
		assert.InDelta(t, 9000, spent(w, credit), 0)
	}
}

func TestAStaleAlertCostsItsBytesAndNoLaterTurn(t *testing.T) {
	w := withPeers(t)
	stale := alertOn(t, w, chainhash.Hash{9}, sibling)
	hear(w, 0, wire.Offer, stale)
	hear(w, 0, wire.Give, stale)
	require.Equal(t, []int{0}, asked(w))
	assert.InDelta(t, len(stale.encoded), spent(w, w.peers[0].credit)+refill(w), 1)

	ct.Must(w.Tick(w.now.Add(w.config.Patience)))
	hear(w, 0, wire.Offer, alertOn(t, w, w.chain.Round().Anchor(), sibling))
	assert.Equal(t, []int{0}, asked(w))
}

func TestAnAlertIsChargedToThePeerWhoseTurnItWas(t *testing.T) {
	w := withPeers(t)
	w.peers[1].credit.Spend(1<<30, w.now)
	a := alertOn(t, w, w.chain.Round().Anchor(), sibling)
	hear(w, 1, wire.Offer, a)
	hear(w, 0, wire.Offer, a)
	ct.Must(w.Tick(w.now.Add(w.waits.Gap()))) // by now both are asked
	hear(w, 1, wire.Give, a)
	assert.InDelta(t, len(a.encoded), spent(w, w.peers[0].credit)+refill(w), 1)
}

func TestAnAlertIsPassedOnOnlyWhereItStalls(t *testing.T) {
	l := newLaggard(t, 1)
	l.accept(l.lacked)
	a := alertOn(t, l.Watch, l.chain.Round().Anchor(), l.lacked.Position, ct.At(1, 1))
	a.Entries[0].Top.Hash = l.lacked.Hash()
	l.heard.Put(a.work, a, 1)
	hear(l.Watch, 0, wire.Offer, a)
	require.Empty(t, l.notices)
	ct.Must(l.Tick(l.now.Add(l.waits.Grace())))
	require.Len(t, l.notices, 1)
	assert.Same(t, a, l.notices[0].alert)
	assert.Equal(t, l.lacked.Position, l.notices[0].Position)
}

func TestOffersHoldUpNoFetchAndCrowdOutNoSource(t *testing.T) {
	w := withPeers(t)
	k := wire.Key{Kind: wire.BodyKind, Ref: chain.Ref{Hash: chainhash.Hash{1}, Position: sibling}}
	for name := 1; name < 10; name++ {
		w.Join(name, w.chain.Scope())
		ct.Must(w.Receive(name, wire.Message{Verb: wire.Offer, Key: k}.Encode(), w.now))
	}
	askOf(w, k, w.peers[0])
	all := asked(w)
	assert.Len(t, all, 2)
	assert.Contains(t, all, 0)
	for range 3 {
		ct.Must(w.Tick(w.now.Add(w.config.Patience / 8)))
	}
	assert.ElementsMatch(t, []int{0, 1, 2, 3, 4, 5, 6, 7, 8, 9}, append(all, asked(w)...))
}

func TestAnAlertThatSaysNothingNewIsPassedOnEverLessOften(t *testing.T) {
	w := withPeers(t)
	passed := func(span time.Duration, gist func(i int) uint64) (count int) {
		for i := range int(span / w.waits.Gap()) {
			a := &alert{List: new(wire.List)}
			w.queue(sibling, a, gist(i))
			if ct.Must(w.Tick(w.now.Add(w.waits.Gap()))); w.notices[0].alert == a {
				count++
			}
		}
		return count
	}
	assert.InDelta(t, 15, passed(100*w.waits.Gap(), func(int) uint64 { return 1 }), 7)
	assert.Equal(t, 100, passed(100*w.waits.Gap(), func(i int) uint64 { return uint64(2 + i) }))
}

func TestALiarGainsNoCreditByConnectingAgain(t *testing.T) {
	w := withPeers(t)
	w.peers[1].credit.Spend(1<<20, w.now)
	w.Leave(1)
	w.Leave(0)
	w.Join(2, chain.Scope{})
	w.Join(3, chain.Scope{})
	assert.Negative(t, w.byName[2].credit.Tokens(w.now))
	assert.Positive(t, w.byName[3].credit.Tokens(w.now))
}

func TestAPeerThatWasSilentIsAskedLast(t *testing.T) {
	w := withPeers(t)
	b := ct.New(t, hbs.Merged, 3).Build(sibling)
	w.view.Keep(&hbs.Block{Header: b.Header})
	k := wire.Key{Kind: wire.BodyKind, Ref: view.RefOf(&b.Header)}
	w.peers[1].scope.Hold = w.chain.Scope().Hold // farther than the first
	askOf(w, k, w.peers[0], w.peers[1])
	ct.Must(w.Tick(w.now.Add(w.waits.Gap())))
	ct.Must(w.Receive(1, wire.Message{Verb: wire.Give, Key: k, Thing: wire.EncodeBody(b)}.Encode(), w.now))

	w.Outbox()
	askOf(w, k, w.peers[0], w.peers[1])
	assert.Equal(t, 1, w.Outbox()[0].To)
}

func TestAChangeOfScopeKeepsAPeersCredit(t *testing.T) {
	w := withPeers(t)
	w.peers[1].credit.Spend(1<<20, w.now)
	w.Leave(1)
	w.Join(0, w.chain.Scope())
	w.Join(1, chain.Scope{})
	assert.Positive(t, w.byName[0].credit.Tokens(w.now))
	assert.Negative(t, w.byName[1].credit.Tokens(w.now))
}

func TestAnOfferOutlastsAnyNumberOfInventedOnes(t *testing.T) {
	const liars = 40
	w := withPeers(t)
	for liar := 1; liar <= liars; liar++ {
		w.Join(liar, chain.Scope{})
		invented := wire.Key{Kind: wire.AlertKind, Ref: chain.Ref{Hash: chainhash.Hash{byte(liar)}, Position: sibling}}
		ct.Must(w.Receive(liar, wire.Message{Verb: wire.Offer, Key: invented}.Encode(), w.now))
	}
	hear(w, 0, wire.Offer, alertOn(t, w, w.chain.Round().Anchor(), sibling))
	assert.Contains(t, asked(w), 0)
}

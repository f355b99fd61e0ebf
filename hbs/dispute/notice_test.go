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
	"github.com/hbslib/go-hbs/hbs/chain"
	"github.com/hbslib/go-hbs/hbs/dispute/internal/view"
	"github.com/hbslib/go-hbs/hbs/dispute/internal/wire"
	"github.com/hbslib/go-hbs/internal/blockstate"
	ct "github.com/hbslib/go-hbs/internal/chaintest"
	"github.com/hbslib/go-hbs/shard"
)

// A laggard is a watch that lacks a block of a shard which it follows.
type laggard struct {
	*Watch[int]
	t      *testing.T
	whole  *ct.Node
	lacked *hbs.Block
	heeded map[chainhash.Hash]int
	alerts byte
}

func newLaggard(t *testing.T, peers int) *laggard {
	l := &laggard{t: t, whole: ct.New(t, hbs.Merged, 3), heeded: make(map[chainhash.Hash]int)}
	n := l.whole.Peer(chain.Config{Scope: chain.Scope{Hold: ct.At(2, 0)}})
	l.Watch = ct.Must(New[int](n.Chain, Config{Random: rand.NewPCG(1, 1), Notify: func(e Event) {
		if e.Step == Heeded {
			l.heeded[e.Hash]++
		}
	}}, n.Now))
	for peer := range peers {
		l.Join(peer, chain.Scope{})
	}
	l.lacked = l.whole.Mine(ct.At(2, 1))
	return l
}

// alertUnder returns a new alert about a header, which need not be fetched once it is offered.
func (l *laggard) alertUnder(top chainhash.Hash) *alert {
	a := alertOn(l.t, l.Watch, l.chain.Rules().Genesis(), l.lacked.Position)
	l.alerts++
	a.Entries[0].Top.Hash, a.work = top, chainhash.Hash{l.alerts}
	l.heard.Put(a.work, a, 1)
	return a
}

func (l *laggard) accept(b *hbs.Block) {
	ct.Must(l.AddBlock(b, l.whole.Now))
	for range 40 {
		ct.Must(l.Tick(l.now.Add(l.waits.Gap())))
	}
}

func TestAnEarlyAlertIsHeededOnceMoreAndNoLiarDisplacesIt(t *testing.T) {
	const honest, liar = 0, 1
	l := newLaggard(t, 2)
	early := l.alertUnder(l.lacked.Hash())
	hear(l.Watch, honest, wire.Offer, early)
	for range 8 {
		hear(l.Watch, liar, wire.Offer, l.alertUnder(chainhash.Hash{9}))
	}
	l.accept(l.whole.Mine(ct.At(2, 0)))
	hear(l.Watch, honest, wire.Offer, early)
	assert.Equal(t, 1, l.heeded[early.work], "another block brings nothing into sight")
	for _, b := range []*hbs.Block{l.lacked, l.whole.Mine(l.lacked.Position)} {
		l.accept(b)
		hear(l.Watch, honest, wire.Offer, early)
		assert.Equal(t, 2, l.heeded[early.work])
	}
}

func TestAnEarlyAlertIsHeededAgainWhateverBecomesOfThePeerThatPaidForIt(t *testing.T) {
	const first, second = 0, 1
	for name, then := range map[string]func(*laggard){
		"stays":    func(*laggard) {},
		"leaves":   func(l *laggard) { l.Leave(first) },
		"moves on": func(l *laggard) { hear(l.Watch, first, wire.Offer, l.alertUnder(chainhash.Hash{9})) },
		"floods":   func(l *laggard) { l.read.Clear() },
	} {
		for _, before := range []bool{false, true} {
			l := newLaggard(t, 2)
			early := l.alertUnder(l.lacked.Hash())
			if hear(l.Watch, first, wire.Offer, early); before {
				then(l)
			}
			if hear(l.Watch, second, wire.Offer, early); !before {
				then(l)
			}
			l.accept(l.lacked)
			hear(l.Watch, second, wire.Offer, early)
			assert.Equal(t, blockstate.Probing, l.state(view.RefOf(&l.lacked.Header)), "the first peer %s, before the second offers: %t", name, before)
		}
	}
}

func TestNoSecondTurnLapses(t *testing.T) {
	const peers = 8
	l, want := newLaggard(t, peers), make(map[chainhash.Hash]int)
	var alerts []*alert
	for peer := range peers {
		alerts = append(alerts, l.alertUnder(l.lacked.Hash()))
		hear(l.Watch, peer, wire.Offer, alerts[peer])
		want[alerts[peer].work] = 2
	}
	l.accept(l.lacked)
	for peer, a := range alerts {
		ct.Must(l.Receive(peer, wire.Message{Verb: wire.Offer, Key: wire.Key{Kind: wire.AlertKind, Ref: chain.Ref{Hash: a.work, Position: l.lacked.Position}}}.Encode(), l.now))
	}
	l.accept(l.whole.Mine(ct.At(2, 0)))
	assert.Equal(t, want, l.heeded)
}

// offersUntil runs a watch's timers, and returns after how many patiences it offers each peer a kind of thing.
func offersUntil(w *Watch[int], k wire.Kind, patiences time.Duration) map[int][]float64 {
	start, offers := w.now, make(map[int][]float64)
	for {
		for _, e := range w.Outbox() {
			if m := ct.Must(wire.DecodeMessage(e.Data, w.params.Tree)); m.Verb == wire.Offer && m.Kind == k {
				offers[e.To] = append(offers[e.To], float64(w.since(start))/float64(w.config.Patience))
			}
		}
		next, ok := w.Next()
		if !ok || next.Sub(start) > patiences*w.config.Patience {
			return offers
		}
		ct.Must(w.Tick(next))
	}
}

func TestADossierIsOfferedAgainUntilThePeerHasItOrItIsDismissed(t *testing.T) {
	l, at := newLaggard(t, 2), ct.At(2, 0)
	forged := l.whole.Forge(at, l.whole.Payment(at, ct.Paying(2*ct.CoinValue)))
	_, err := l.AddBlock(forged, l.now)
	require.ErrorIs(t, err, hbs.ErrOverspend)
	offer := wire.Message{Verb: wire.Offer, Key: wire.Key{Kind: wire.DossierKind, Ref: view.RefOf(&forged.Header)}}
	ct.Must(l.Receive(1, offer.Encode(), l.now))
	assert.Equal(t, map[int][]float64{0: {0, 2, 4, 6, 9, 13.5}, 1: {0}}, offersUntil(l.Watch, wire.DossierKind, 15))

	offersUntil(l.Watch, wire.DossierKind, 1000)
	l.Join(2, chain.Scope{})
	assert.Equal(t, map[int][]float64{2: {0, 2, 4, 6, 9, 13.5}}, offersUntil(l.Watch, wire.DossierKind, 15), "a new peer starts afresh")

	ct.Must(l.chain.Dismiss(forged.Hash()))
	assert.Empty(t, offersUntil(l.Watch, wire.DossierKind, 10_000))
	_, busy := l.Next()
	assert.False(t, busy)
}

func TestCheapDossiersDisplaceNoDearOne(t *testing.T) {
	l := newLaggard(t, 1)
	forge := func(at shard.Position) chain.Ref {
		b := l.whole.Build(at)
		b.Merged.Logs[hbs.CoinLog].Size++
		_, err := l.AddBlock(ct.Remine(b), l.now)
		require.Error(t, err)
		return view.RefOf(&b.Header)
	}
	l.accept(l.lacked)
	dear := forge(ct.At(1, 0))
	for range maxDossiers + 8 {
		forge(ct.At(2, 0))
	}
	require.Len(t, l.notices, 1+maxDossiers)
	assert.Equal(t, dear, l.notices[maxDossiers].Ref)
}

func TestAnAlertIsOfferedAgainUntilWhatItListsHasCome(t *testing.T) {
	l := newLaggard(t, 0)
	l.Join(0, l.chain.Scope())
	a := l.alertUnder(l.lacked.Hash())
	l.passOn(a, nil)
	assert.Equal(t, map[int][]float64{0: {0, 2, 4, 6}}, offersUntil(l.Watch, wire.AlertKind, 7))
	l.view.Keep(l.lacked)
	assert.Empty(t, offersUntil(l.Watch, wire.AlertKind, 1000))
}

// repeated returns the alerts that a watch offers again in some patiences, by their number.
func (l *laggard) repeated(patiences time.Duration) (numbers []byte) {
	l.Outbox()
	for range patiences * 4 {
		ct.Must(l.Tick(l.now.Add(l.waits.Gap())))
		offers := l.Outbox()
		require.LessOrEqual(l.t, len(offers), 1, "a peer would heed only the last")
		for _, e := range offers {
			numbers = append(numbers, ct.Must(wire.DecodeMessage(e.Data, l.params.Tree)).Hash[0])
		}
	}
	slices.Sort(numbers)
	return slices.Compact(numbers)
}

func (l *laggard) passOnAlert(own bool, tops ...byte) {
	a := l.alertUnder(chainhash.Hash{})
	a.own, a.Entries = own, nil
	for _, top := range tops {
		a.Entries = append(a.Entries, wire.Entry{Top: chain.Ref{Hash: chainhash.Hash{top}, Position: l.lacked.Position}})
	}
	l.passOn(a, nil)
	ct.Must(l.Tick(l.now.Add(l.waits.Gap())))
}

func TestAnAlertIsOfferedAgainUntilALaterOneListsAllThatItDoes(t *testing.T) {
	l := newLaggard(t, 0)
	for _, tops := range [][]byte{{1}, {2, 3}, {2}, {2, 4}} {
		l.passOnAlert(false, tops...)
	}
	l.Join(0, l.chain.Scope())
	assert.Equal(t, []byte{1, 2, 4}, l.repeated(6))
}

func TestOthersAlertsDisplaceNoneOfANodesOwn(t *testing.T) {
	l := newLaggard(t, 0)
	l.passOnAlert(true, 1)
	for top := range byte(2 * maxAlerts) {
		l.passOnAlert(false, 1, 2+top)
	}
	l.Join(0, l.chain.Scope())
	numbers := l.repeated(4 * maxAlerts)
	assert.Len(t, numbers, 1+maxAlerts)
	assert.Contains(t, numbers, byte(1))
}

func TestAnEarlyDossierIsNotFetchedAgainUntilItsAnchorHasCome(t *testing.T) {
	l, at := newLaggard(t, 1), ct.At(1, 1)
	round := l.whole.MineRound()
	forged := l.whole.Forge(at, l.whole.Payment(at, ct.Paying(2*ct.CoinValue)))
	proof := ct.Must(ct.Must(l.whole.Accuse([]*hbs.Header{&forged.Header}, forged.Txs, nil)).Encode())
	k := wire.Key{Kind: wire.DossierKind, Ref: view.RefOf(&forged.Header)}
	offer := func() (asks int) {
		ct.Must(l.Receive(0, wire.Message{Verb: wire.Offer, Key: k}.Encode(), l.now))
		ct.Must(l.Receive(0, wire.Message{Verb: wire.Give, Key: k, Thing: proof}.Encode(), l.now))
		return len(asked(l.Watch))
	}
	assert.Equal(t, []int{1, 0}, []int{offer(), offer()})
	for _, b := range append(round, l.lacked) {
		if l.chain.Follows(b.Position) {
			ct.Must(l.AddBlock(b, l.whole.Now))
		}
	}
	offer()
	assert.Equal(t, blockstate.Condemned, l.state(k.Ref))
}

// The liar's alert lists the same block and another, and its anchor lasts until the next root block.
func TestAnAlertThatIsAboutToLapseTakesThePlaceOfNoOther(t *testing.T) {
	const honest, liar, newcomer = 0, 1, 2
	for _, order := range [][]int{{honest, liar}, {liar, honest}} {
		l := newLaggard(t, 2)
		l.accept(l.lacked)
		for l.view.Fresh(l.chain.Rules().Genesis()) {
			l.accept(l.whole.Mine(ct.Root))
		}
		var entries []wire.Entry
		for range 2 {
			withheld := &hbs.Block{Header: l.whole.Build(sibling).Header}
			l.accept(withheld)
			entries = append(entries, wire.Entry{Top: view.RefOf(&withheld.Header)})
		}
		alerts := []*alert{
			honest: alertOf(t, l.Watch, &wire.List{Anchor: l.chain.Round().Anchor(), Entries: entries[:1]}),
			liar:   alertOf(t, l.Watch, &wire.List{Anchor: l.whole.Blocks[1].Hash(), Entries: entries}),
		}
		for _, from := range order {
			l.heard.Put(alerts[from].work, alerts[from], 1)
			hear(l.Watch, from, wire.Offer, alerts[from])
			offersUntil(l.Watch, wire.AlertKind, 3)
		}
		require.Len(t, l.chain.Disputes(), 2)
		l.accept(l.whole.Mine(ct.Root))
		require.False(t, l.view.Fresh(alerts[liar].Anchor))

		l.Outbox()
		l.Join(newcomer, l.chain.Scope())
		k := wire.Key{Kind: wire.AlertKind, Ref: chain.Ref{Hash: alerts[honest].work, Position: sibling}}
		assert.Contains(t, l.Outbox(), Envelope[int]{newcomer, wire.Message{Verb: wire.Offer, Key: k}.Encode()}, order)
	}
}

// hearOf has the first peer offer a new alert with some entries.
func (l *laggard) hearOf(entries ...wire.Entry) *alert {
	a := l.alertUnder(chainhash.Hash{})
	a.Entries = entries
	hear(l.Watch, 0, wire.Offer, a)
	return a
}

func (l *laggard) offers(a *alert) bool {
	return slices.ContainsFunc(l.notices, func(n *notice) bool { return n.alert == a })
}

func TestAHolderPassesOnNoAlertThatListsNothingNewOfWhatItLacks(t *testing.T) {
	l, at := newLaggard(t, 1), ct.At(2, 0)
	good, withheld := l.whole.Mine(at), l.whole.Build(at)
	l.accept(good)
	l.accept(&hbs.Block{Header: withheld.Header})
	invented := wire.Entry{Top: chain.Ref{Hash: chainhash.Hash{9}, Position: at}}
	had, lacked := wire.Entry{Top: view.RefOf(&good.Header)}, wire.Entry{Top: view.RefOf(&withheld.Header)}
	assert.False(t, l.offers(l.hearOf(had, invented)))
	assert.True(t, l.offers(l.hearOf(lacked)))
	assert.False(t, l.offers(l.hearOf(lacked, invented)))
}

// No node can tell how many places there are in a run that it lacks.
func TestPlacesInOneMissingRunAreOneLack(t *testing.T) {
	l := newLaggard(t, 1)
	above := l.whole.Mine(ct.At(1, 0))
	l.accept(above)
	place := func(index int) wire.Entry {
		return wire.Entry{Top: view.RefOf(&above.Header), Steps: []wire.Step{{Child: 1, Index: index}}}
	}
	assert.True(t, l.offers(l.hearOf(place(0))))
	assert.False(t, l.offers(l.hearOf(place(1))))
}

// The second alert lasts longer, and comes while the first has the node ask for the block.
func TestAnAlertIsNewsAgainOnceWhatItListsIsOverdue(t *testing.T) {
	l := newLaggard(t, 1)
	l.accept(l.lacked)
	l.accept(l.whole.Mine(ct.Root))
	first, second := l.alertUnder(l.lacked.Hash()), l.alertUnder(l.lacked.Hash())
	second.Anchor = l.chain.Round().Anchor()
	for _, a := range []*alert{first, second} {
		hear(l.Watch, 0, wire.Offer, a)
	}
	offersUntil(l.Watch, wire.AlertKind, 2)
	hear(l.Watch, 0, wire.Offer, second)
	assert.True(t, l.offers(second))
}

package dispute

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/btcsuite/btcd/chaincfg/chainhash"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain"
	"github.com/hbslib/go-hbs/hbs/dispute/internal/view"
	"github.com/hbslib/go-hbs/hbs/dispute/internal/wire"
	ct "github.com/hbslib/go-hbs/internal/chaintest"
)

// watchOf returns a watch with one peer, of a chain with so many blocks in one shard.
func watchOf(t *testing.T, level, blocks int) (*Watch[int], *ct.Node, chain.Ref) {
	n := ct.Open(t, ct.Rules(t, hbs.Merged, 2, func(p *hbs.Params) { p.Pace = []int{1, 64} }), chain.Config{AssumeWork: true})
	var tip *hbs.Block
	for range blocks {
		tip = n.Mine(ct.At(level, 0))
	}
	w := ct.Must(New[int](n.Chain, Config{Random: rand.NewPCG(1, 1)}, n.Now))
	w.Join(0, chain.Scope{})
	return w, n, view.RefOf(&tip.Header)
}

func TestNobodyIsGivenARunOfTheRootChain(t *testing.T) {
	w, _, tip := watchOf(t, 0, 20)
	for _, v := range []wire.Verb{wire.Ask, wire.Offer} {
		ct.Must(w.Receive(0, wire.Message{Verb: v, Key: wire.Key{Kind: wire.RunKind, Ref: tip}, At: wire.Entry{Top: tip}}.Encode(), w.now))
	}
	assert.Zero(t, w.view.Walked)
	assert.Empty(t, w.Outbox())

	ct.Must(w.Receive(0, wire.Message{Verb: wire.Ask, Key: wire.Key{Kind: wire.RunKind, Ref: tip, Until: tip.Hash}, At: wire.Entry{Top: tip}}.Encode(), w.now))
	assert.Len(t, w.Outbox(), 1, "a single header is given")
}

// The run is broken at its far end, so no bytes are sent for it.
func TestAPeerPaysForTheHeadersThatItMakesANodeWalk(t *testing.T) {
	const length = 200
	for _, c := range []struct {
		verb wire.Verb
		most int // by the table of limits in the manual
	}{{wire.Ask, 40 << 20 / 128}, {wire.Offer, 2048 * 128}} {
		w, n, tip := watchOf(t, 1, length)
		rival := n.Peer(chain.Config{AssumeWork: true}).Build(tip.Position)
		n.Add(rival)
		m := wire.Message{Verb: c.verb, Key: wire.Key{Kind: wire.RunKind, Ref: tip, Until: rival.Hash()}, At: wire.Entry{Top: tip}}
		w.lacked[m.Key] = &lack{Key: m.Key, at: m.At, under: new(suspect)} // an offer of what it waits for is never dropped
		for range 2 * c.most / length {
			ct.Must(w.Receive(0, m.Encode(), w.now))
		}
		assert.InEpsilon(t, c.most, w.view.Walked, 0.05)
	}
}

func TestABodyThatIsAskedForInAnotherShardIsNotRead(t *testing.T) {
	w, n, tip := watchOf(t, 1, 2)
	first := chain.Ref{Hash: n.Blocks[0].Hash(), Position: ct.At(1, 1)}
	n.Store.FailGet = assert.AnError
	_, err := w.Receive(0, wire.Message{Verb: wire.Ask, Key: wire.Key{Kind: wire.BodyKind, Ref: first}, At: wire.Entry{Top: first}}.Encode(), w.now)
	require.NoError(t, err)

	first.Position = tip.Position
	_, err = w.Receive(0, wire.Message{Verb: wire.Ask, Key: wire.Key{Kind: wire.BodyKind, Ref: first}, At: wire.Entry{Top: first}}.Encode(), w.now)
	require.ErrorIs(t, err, chain.ErrStorage)
}

func TestAHeaderThatIsShownAgainWalksNoLineOfUnknownAnchors(t *testing.T) {
	for level, want := range []int{20 * 21 / 2, 20} { // only a new root header counts those below it
		w, n, _ := watchOf(t, 0, 1)
		anchor, template := chainhash.Hash{1}, n.Build(ct.At(level, 0))
		var line []*hbs.Block
		for range 20 {
			b := *template
			b.Anchor, b.Base.PrevBlock = anchor, anchor
			line, anchor = append(line, ct.Remine(&b)), b.Hash()
		}
		for _, b := range slices.Concat(line, line) {
			ct.Must(w.AddBlock(b, w.now))
		}
		assert.Equal(t, want, w.unanchored.Weight())
	}
}

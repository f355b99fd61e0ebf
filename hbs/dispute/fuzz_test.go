package dispute_test

import (
	"bytes"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain"
	"github.com/hbslib/go-hbs/hbs/dispute"
	ct "github.com/hbslib/go-hbs/internal/chaintest"
)

// The second byte of a message is five times its verb, plus its kind.
const (
	kinds                        = 5
	offerVerb, askVerb, giveVerb = 0, 1, 2
	dossierKind, alertKind       = 3, 4
)

// A recording is what node 1 was given of each kind in a dispute, and the blocks that it knew.
type recording struct {
	rules  *hbs.Rules
	blocks []*hbs.Block
	good   []*hbs.Block
	now    time.Time
	given  map[byte][]byte
}

func record(t *testing.T) recording {
	w := newNetwork(t)
	r := recording{rules: w.whole.Rules(), good: slices.Clone(w.whole.Blocks), given: map[byte][]byte{}}
	w.overhear = func(l letter) bool {
		if kind := l.data[1] % kinds; l.data[1]/kinds == giveVerb && l.to == 1 && r.given[kind] == nil {
			r.given[kind] = l.data
		}
		return true
	}
	forged := w.forgery()
	r.blocks = append(append(slices.Clone(r.good), w.cover(forged)...), header(forged))
	w.publish(r.blocks[len(r.good):]...)
	w.run(3 * patience)
	w.give(w.nodes[0], forged)
	w.run(patience)
	r.now = w.now
	require.NotNil(t, r.given[dossierKind])
	require.NotNil(t, r.given[alertKind])
	return r
}

// A lone watch has no engine around it.
type lone struct {
	*ct.Node
	watch  *dispute.Watch[int]
	events []dispute.Event
}

// stranger returns the watch of node 1 as it was before the dispute, with one peer that holds the leaf.
func (r recording) stranger(t *testing.T) *lone {
	n := &lone{Node: ct.Open(t, r.rules, chain.Config{Scope: chain.Scope{Hold: ct.At(levels-1, 1)}})}
	n.watch = ct.Must(dispute.New[int](n.Chain, dispute.Config{Random: rand.NewPCG(1, 1), Notify: func(e dispute.Event) { n.events = append(n.events, e) }}, r.now))
	n.watch.Join(0, chain.Scope{Hold: leaf})
	for _, b := range r.blocks {
		if n.Follows(b.Position) {
			ct.Must(n.watch.AddBlock(b, r.now))
		}
	}
	return n
}

// hand offers what a message gives, and then sends it.
func (r recording) hand(n *lone, data []byte) error {
	const keyEnd = 2 + 2 + 32
	if len(data) >= keyEnd && data[1]/kinds == giveVerb {
		offer := bytes.Clone(data[:keyEnd])
		offer[1] = offerVerb*kinds + data[1]%kinds
		_, _ = n.watch.Receive(0, offer, r.now)
	}
	_, err := n.watch.Receive(0, data, r.now)
	return err
}

func TestASpoiledDossierOrAlertDoesNothingAndIsBlamed(t *testing.T) {
	r := record(t)
	for kind, step := range map[byte]dispute.Step{dossierKind: dispute.Condemned, alertKind: dispute.Heeded} {
		sound, n := r.given[kind], r.stranger(t)
		require.NoError(t, r.hand(n, sound))
		require.Equal(t, step, n.events[0].Step)

		blamed := 0
		for at := 36; at < len(sound); at += 13 {
			spoiled, n := bytes.Clone(sound), r.stranger(t)
			spoiled[at] ^= 1
			if err := r.hand(n, spoiled); err != nil {
				require.ErrorIs(t, err, dispute.ErrPeer)
				require.Empty(t, n.events)
				blamed++
			}
		}
		// The first header's carrier is not needed by a node that has that header.
		assert.Greater(t, blamed, (len(sound)-36-400*int(alertKind-kind))/13-1)
	}
}

func TestMalformedMessagesAreBlamed(t *testing.T) {
	r := record(t)
	n, hash := r.stranger(t), make([]byte, 32)
	for name, data := range map[string][]byte{
		"empty":            nil,
		"version":          append([]byte{1, 2, 1, 0}, hash...),
		"verb":             append([]byte{2, 3 * kinds, 1, 0}, hash...),
		"outside the tree": append([]byte{2, 2, 1, 2}, hash...),
		"cut off":          append([]byte{2, 2, 1, 0}, hash[1:]...),
		"too long an ask":  append([]byte{2, askVerb*kinds + 2, 1, 0, 0}, hash...),
		"past the limit":   append([]byte{2, giveVerb*kinds + 2, 1, 0}, make([]byte, dispute.MaxMessageBytes)...),
	} {
		_, err := n.watch.Receive(0, data, r.now)
		assert.ErrorIs(t, err, dispute.ErrPeer, name)
	}
	_, err := n.watch.Receive(0, r.given[dossierKind], r.now)
	assert.NoError(t, err)
	assert.Empty(t, n.events, "what was not asked for is not even read")
}

// FuzzReceive wants no message to panic, or to cost a good block its place.
func FuzzReceive(f *testing.F) {
	f.Add(byte(dossierKind), uint16(0), []byte{})
	f.Add(byte(alertKind), uint16(70), []byte{1, 0, 1})
	f.Add(byte(0), uint16(0), append([]byte{2, 1, 3, 0}, make([]byte, 64)...))
	var r recording
	f.Fuzz(func(t *testing.T, kind byte, at uint16, patch []byte) {
		if r.rules == nil {
			r = record(t)
		}
		data, n := bytes.Clone(r.given[kind]), r.stranger(t)
		start := min(int(at), len(data))
		data = slices.Concat(data[:start], patch, data[min(start+len(patch), len(data)):])
		if err := r.hand(n, data); err != nil {
			require.ErrorIs(t, err, dispute.ErrPeer)
		}
		for _, d := range n.Disputes() {
			require.False(t, slices.ContainsFunc(r.good, func(b *hbs.Block) bool { return b.Hash() == d.Hash }))
		}
		ct.Must(n.watch.Tick(r.now.Add(patience)))
	})
}

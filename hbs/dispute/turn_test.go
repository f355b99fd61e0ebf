package dispute

import (
	"testing"
	"time"

	"github.com/btcsuite/btcd/chaincfg/chainhash"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/hbslib/go-hbs/hbs/chain"
	"github.com/hbslib/go-hbs/hbs/dispute/internal/wire"
	ct "github.com/hbslib/go-hbs/internal/chaintest"
	"github.com/hbslib/go-hbs/shard"
)

// offerKnown has a peer offer an alert that needs no fetching, and returns its key.
func offerKnown(w *Watch[int], from int, at shard.Position, number int) wire.Key {
	k := wire.Key{Kind: wire.AlertKind, Ref: chain.Ref{Hash: chainhash.Hash{byte(number), byte(number >> 8), byte(at.Level)}, Position: at}}
	w.heard.Put(k.Hash, &alert{List: new(wire.List), work: k.Hash}, 1)
	ct.Must(w.Receive(from, wire.Message{Verb: wire.Offer, Key: k}.Encode(), w.now))
	return k
}

func TestAlertsAboutOneShardTakeNotAllOfAPeersTurns(t *testing.T) {
	for name, cost := range map[string]float64{"free": 0, "each uses up the credit": 1 << 30} {
		t.Run(name, func(t *testing.T) {
			w := withPeers(t)
			var genuine wire.Key
			for i := range int((w.params.Policy.Interval + 2*w.config.Patience) / w.waits.Gap()) {
				start, credit := w.now, w.peers[0].credit
				if offerKnown(w, 0, ct.At(1, 1), i); credit.Tokens(w.now) > 0 && w.peers[0].heeded.Equal(w.now) {
					credit.Spend(cost, w.now)
				}
				if ct.Must(w.Tick(start.Add(time.Millisecond))); i == 0 {
					genuine = offerKnown(w, 0, sibling, i)
				}
				w.set(start.Add(w.waits.Gap()))
			}
			assert.NotNil(t, w.read.Get(genuine))
		})
	}
}

func TestAnAlertThatIsNotGivenCostsOnlyItsOwnTurn(t *testing.T) {
	w := withPeers(t)
	hear(w, 0, wire.Offer, alertOn(t, w, w.chain.Round().Anchor(), sibling))
	for range 3 * w.config.Patience / w.waits.Gap() {
		ct.Must(w.Tick(w.now.Add(w.waits.Gap())))
	}
	require.Equal(t, []int{0}, asked(w))
	_, busy := w.Next()
	require.False(t, busy)
	assert.False(t, w.isNews(offerKnown(w, 0, sibling, 1)))
}

func TestAPeerHasOneTurnInAGap(t *testing.T) {
	w := withPeers(t)
	offerKnown(w, 0, sibling, 1)
	second := offerKnown(w, 0, ct.At(1, 1), 2)
	assert.False(t, w.isNews(offerKnown(w, 1, sibling, 3)), "another peer does not wait")
	ct.Must(w.Tick(w.now.Add(w.waits.Gap() - 1)))
	require.True(t, w.isNews(second))
	ct.Must(w.Tick(w.now.Add(1)))
	assert.False(t, w.isNews(second))
}

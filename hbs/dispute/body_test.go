package dispute_test

import (
	"testing"

	"github.com/btcsuite/btcd/wire"
	"github.com/stretchr/testify/require"

	"github.com/hbslib/go-hbs/hbs"
	ct "github.com/hbslib/go-hbs/internal/chaintest"
)

func withWitness(tx *hbs.Tx, size int) *hbs.Tx {
	msg := tx.Msg().Copy()
	msg.TxIn[0].Witness = wire.TxWitness{make([]byte, size)}
	return ct.Must(hbs.NewTx(msg))
}

// spoilers make what a holder refuses, and anyone could have made of a valid block. No dossier can show these.
var spoilers = map[string]func(*hbs.Block){
	"a repeated transaction": func(b *hbs.Block) { b.Txs = append(b.Txs, last(b.Txs)) },
	"no coinbase":            func(b *hbs.Block) { b.Txs = b.Txs[1:] },
	"another witness":        func(b *hbs.Block) { b.Txs[1] = withWitness(b.Txs[1], 1) },
	"a broken carrier":       func(b *hbs.Block) { b.Merged.Carrier.Path[0][0]++ },
}

func (w *network) paidBlock() *hbs.Block {
	return w.whole.Build(leaf, w.whole.Payment(leaf), w.whole.Payment(leaf))
}

func TestABlockThatIsOnlyEverShownSpoiledIsLeftAcrossARestart(t *testing.T) {
	t.Parallel()
	for name, spoil := range spoilers {
		t.Run(name, func(t *testing.T) {
			w := newNetwork(t)
			b := w.paidBlock()
			above := w.cover(b)
			spoil(b)
			w.publish(append(above, b)...)
			require.NotEmpty(t, w.following(last(above)))
			w.run(patience)
			for i := range w.nodes {
				w.start(i)
			}
			w.publish(append(above, b)...) // as a sync would
			w.run(interval / 3)
			require.Empty(t, w.following(last(above)))
		})
	}
}

func TestSpoiledCopiesKeepNoValidBlockRefused(t *testing.T) {
	w := newNetwork(t)
	good := w.paidBlock()
	above := w.cover(good)
	w.publish(above...)
	for _, spoil := range spoilers {
		b := ct.Clone(good)
		spoil(b)
		w.publish(b)
		w.run(patience)
	}
	w.publish(good)
	w.run(interval / 2)
	require.Equal(t, everyone, w.following(last(above)))
}

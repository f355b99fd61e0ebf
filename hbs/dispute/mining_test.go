package dispute_test

import (
	"math/rand/v2"
	"testing"
	"time"

	"github.com/btcsuite/btcd/chaincfg/chainhash"
	"github.com/btcsuite/btcd/wire"

	"github.com/hbslib/go-hbs/hbs"
	ct "github.com/hbslib/go-hbs/internal/chaintest"
)

// beat is the step of time of a [miningNetwork].
const beat = 5 * time.Second

// A miningNetwork is a network whose nodes mine on their own chains, and whose links are open
// while it lives.
type miningNetwork struct {
	*network
	random *rand.Rand
	honest []*hbs.Block
}

func newMiningNetwork(t *testing.T, seed uint64) *miningNetwork {
	return &miningNetwork{network: newNetwork(t), random: rand.New(rand.NewPCG(seed, 0))}
}

func (w *miningNetwork) mend() { w.cut = nil }

// gossip gives a block to a node, which passes it on if it accepts it.
func (w *miningNetwork) gossip(i int, b *hbs.Block) {
	w.open = true
	w.give(w.nodes[i], b)
	w.open = false
}

func (w *miningNetwork) mine(i, level int) {
	n := w.nodes[i]
	n.Now = w.now
	n.engine.Alert(w.now)
	w.honest = append(w.honest, n.Build(ct.At(level, i>>(levels-1-level))))
	w.gossip(i, last(w.honest))
}

// live lets time pass in which nobody finds a block.
func (w *miningNetwork) live(d time.Duration) {
	w.open = true
	defer func() { w.open = false }()
	for range d / beat {
		for _, n := range w.nodes {
			if w.now.Sub(n.alerted) < beat { // fewer alerts keep the test quick
				n.alerted = w.now.Add(time.Duration(w.random.Int64N(int64(beat))))
			}
		}
		w.run(beat)
	}
}

// flush turns a node's cache over with large leaf blocks, which wait for an unknown anchor.
func (w *miningNetwork) flush(i int) {
	for k := range byte(5) {
		b, msg := w.whole.Build(ct.At(levels-1, i)), wire.NewMsgTx(2)
		msg.AddTxIn(wire.NewTxIn(&wire.OutPoint{Hash: chainhash.Hash{1, k}}, nil, nil))
		msg.AddTxOut(wire.NewTxOut(1, make([]byte, 990_000)))
		b.Txs, b.Anchor = append(b.Txs, ct.Must(hbs.NewTx(msg))), chainhash.Hash{2, k}
		w.give(w.nodes[i], ct.Remine(b))
	}
}

package sim

import (
	"iter"
	"slices"

	"github.com/btcsuite/btcd/chaincfg/chainhash"
	"github.com/btcsuite/btcd/wire"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain"
	"github.com/hbslib/go-hbs/shard"
)

// show gives the monitors a public block that a node has whole, as if they were its peers.
// They are on the near side of the partition.
func (w *world) show(from *node, b *block) {
	switch {
	case b.private || b.shown:
		return
	case !w.reaches(from, w.observer):
		w.waiting = append(w.waiting, func() { w.show(from, b) })
		return
	}
	b.shown = true
	for _, monitor := range w.monitors {
		if monitor == b.miner || !monitor.chain.Follows(b.Position) {
			continue
		}
		w.after(w.latency(from, monitor), func() {
			if w.attacks(monitor) {
				w.attackerReceives(b)
			} else {
				monitor.add(b)
			}
		})
	}
}

// observe follows a change of the observer's chain, by which all times are taken.
func (w *world) observe(update chain.Update) {
	for _, ref := range update.Disconnected {
		w.setBest(w.blocks[ref.Hash], false)
	}
	var newRoot, attacked bool
	for _, ref := range update.Connected {
		b := w.blocks[ref.Hash]
		if w.setBest(b, true); b.connected == 0 {
			b.connected = w.now
		}
		if b.Position.Level <= 0 {
			w.noteCover(b)
			newRoot = newRoot || b.Position.Level == 0
		}
		attacked = attacked || (w.attacker != nil && w.attacker.chain.Holds(b.Position))
	}
	if newRoot {
		w.shuffle(w.observer.chain.Tip(shard.Position{}).Shuffle())
	}
	if attacked {
		w.attack()
	}
	if n := len(update.Connected); newRoot || (n > 0 && update.Connected[n-1].Position.Level == hbs.PlainLevel) {
		w.stopIfDrained()
	}
}

func (w *world) setBest(b *block, best bool) {
	b.best = best
	for _, tx := range b.Txs[1:] {
		if p := w.byID[tx.ID()]; p != nil && best {
			p.block, p.seen = b, true
		} else if p != nil {
			p.block = nil
		}
	}
}

// noteCover marks the blocks that a root or plain block is the first to cover.
func (w *world) noteCover(top *block) {
	for ref := range w.observer.chain.After([]chainhash.Hash{top.Base.PrevBlock}) {
		if w.blocks[ref.Hash].cover = top; ref.Hash == top.hash {
			return
		}
	}
}

func (w *world) rootBlocks() int { return height(w.observer.chain.Tip(shard.Position{})) }

func height(tip *hbs.Header) int {
	if tip == nil {
		return 0
	}
	return int(tip.Height)
}

// audit returns the number of coins that the best chains of any one node spend
// twice. It reads the blocks, and takes nothing from the chains' own records of coins.
func (w *world) audit() int {
	twice := make(map[wire.OutPoint]bool)
	for _, n := range slices.Concat(w.nodes, w.monitors) {
		findDoubleSpends(twice, func(yield func(*hbs.Block) bool) {
			for ref := range n.chain.After(nil) {
				if n.chain.Holds(ref.Position) && !yield(w.blocks[ref.Hash].Block) {
					return
				}
			}
		})
	}
	return len(twice)
}

func findDoubleSpends(twice map[wire.OutPoint]bool, history iter.Seq[*hbs.Block]) {
	spent := make(map[wire.OutPoint]bool)
	for b := range history {
		for _, tx := range b.Txs[1:] {
			for _, in := range tx.Msg().TxIn { // not Spends, so that a second arrival or payout counts too
				if spent[in.PreviousOutPoint] {
					twice[in.PreviousOutPoint] = true
				}
				spent[in.PreviousOutPoint] = true
			}
		}
	}
}

// agrees reports whether a node has on its best chains every block of its shards that the
// observer's root chain covers, and has not gone on past the end of that.
func (w *world) agrees(n *node, covered map[shard.Position]*block) bool {
	for at, last := range covered {
		if n.chain.Holds(at) && !n.chain.IsBest(last.hash) {
			return false
		}
	}
	return !w.outruns(n)
}

// outruns reports whether a node's root chain is longer than the observer's. Once all is at
// rest, it then has a block under it that the observer refuses or never got.
func (w *world) outruns(n *node) bool { return height(n.chain.Tip(shard.Position{})) > w.rootBlocks() }

// agreeing counts the nodes that end on the observer's chain.
func (w *world) agreeing() int {
	covered := make(map[shard.Position]*block)
	for _, b := range w.mined {
		if b.covered() {
			covered[b.Position] = b
		}
	}
	return len(slices.DeleteFunc(slices.Clone(w.nodes), func(n *node) bool { return !w.agrees(n, covered) }))
}

package sim

import (
	"errors"
	"slices"
	"time"

	"github.com/btcsuite/btcd/chaincfg/chainhash"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain"
)

// One-way trips before a transfer starts.
const (
	pushed    = 0
	requested = 1
	announced = 2 // an announcement and a request
)

// retryEvery is how often a node asks again for a block that no peer had.
const retryEvery = 5 * time.Second

// A block is a mined block with its history. All nodes get the same copy, and
// each validates and stores it for itself.
type block struct {
	*hbs.Block
	hash             chainhash.Hash
	size, headerSize int // encoded
	depth            int // blocks before it in its chain
	miner            *node
	found            time.Duration
	public           bool
	held             bool // by an honest node of its shard
	coming, came     nodeSet

	// With -fault:
	flaw    *flaw
	carries []*flaw // its own, and those that no earlier block of its chain covers
	peaks   *hbs.Peaks

	// As the observer sees it:
	best      bool
	connected time.Duration // when it first was best
	cover     *block        // the first root or plain block that covers it
}

func (b *block) covered() bool { return b != nil && b.best && b.cover != nil && b.cover.best }

// sizeAt returns the bytes of b that a node takes.
func (b *block) sizeAt(n *node) int {
	if n.chain.Holds(b.Position) {
		return b.size
	}
	return b.headerSize
}

// serves reports whether a node has as much of b as a peer needs.
func (w *world) serves(from, to *node, b *block) bool {
	return b.public && w.reaches(from, to) && to.chain.Follows(b.Position) && from.chain.Has(b.hash) &&
		(from.chain.Holds(b.Position) || from == b.miner || !to.chain.Holds(b.Position))
}

// announce offers a block to a node's peers. Each takes it from the first that offers.
func (w *world) announce(from *node, b *block) {
	offer := func(to *node) {
		if !b.came.has(to) && !b.coming.has(to) && w.serves(from, to, b) {
			w.transfer(from, to, b, announced)
		}
	}
	for _, peer := range from.links {
		if peer.depth < min(b.Position.Level-1, w.holdLevel) {
			break // the rest do not follow this shard
		}
		offer(peer.node)
	}
	for _, monitor := range w.monitors {
		offer(monitor)
	}
}

func (w *world) transfer(from, to *node, b *block, trips int) {
	b.coming.add(to)
	w.send(from, to, b.Position.Level, b.sizeAt(to), trips, func(came bool) {
		if b.coming.remove(to); !came {
			return
		}
		if b.came.add(to); w.attacker != nil && to == w.attacker.node {
			w.attackerReceives(b)
		} else {
			w.accept(to, b)
		}
	})
}

// accept gives a block to a node.
func (w *world) accept(n *node, b *block) {
	update, err := n.add(b, w.time())
	if !errors.Is(err, chain.ErrKnown) {
		w.refuses(n, b, err)
	}
	w.follow(n, update)
}

// refuses ends the run if a node refuses any block but one that was made invalid.
func (w *world) refuses(n *node, b *block, err error) {
	if b.flaw == nil || !b.flaw.invalid || !errors.As(err, new(hbs.RuleError)) {
		w.ok(n, err)
	}
}

// follow acts on a change of a node's chain.
func (w *world) follow(n *node, update chain.Update) {
	for _, refusal := range update.Refused {
		w.refuses(n, w.blocks[refusal.Hash], refusal.Err)
	}
	moved := len(update.Connected)+len(update.Disconnected) > 0
	if n.pool != nil && moved {
		_, err := n.pool.Update(update) // the sender repeats what is dropped
		w.ok(n, err)
		w.poolsSeeBlocks(n, update)
	}
	for _, ref := range update.Accepted {
		accepted := w.blocks[ref.Hash]
		if accepted.came.add(n); n.pool != nil && w.cheat != nil {
			accepted.public, accepted.held = true, accepted.held || n.chain.Holds(ref.Position)
		}
		if n.stored[ref.Position.Level] += int64(accepted.sizeAt(n)); n.pool != nil && accepted.public {
			w.announce(n, accepted)
		}
	}
	w.fetch(n, update.Missing)
	if n == w.observer {
		w.observe(update)
	}
	if w.lockstep() && len(update.Connected) > 0 {
		w.search(n)
	}
	if n.watch != nil {
		w.serveWatch(n)
	}
	if w.cheat != nil && n.pool != nil && moved {
		if w.trackFlaws(n, update); n == w.cheat.view && w.cheat.active() {
			w.cheat.think()
		}
	}
}

// fetch asks for missing blocks: a peer that has them, or else the observer.
func (w *world) fetch(n *node, missing []chain.Ref) {
	for _, ref := range missing {
		b := w.blocks[ref.Hash]
		if b.coming.has(n) || w.attacker.ignores(n, b) || (b.flaw != nil && !b.held && n.chain.Holds(b.Position)) {
			continue
		}
		serves := func(peer link) bool { return b.came.has(peer.node) && w.serves(peer.node, n, b) }
		if i := slices.IndexFunc(n.links, serves); i >= 0 {
			w.traffic.Fetched++
			w.transfer(n.links[i].node, n, b, requested)
		} else if w.observerServes() && w.serves(w.observer, n, b) {
			w.traffic.FetchedFromObserver++
			w.transfer(w.observer, n, b, requested)
		}
	}
	if len(missing) > 0 && !n.retrying && !w.resting() {
		n.retrying = true
		w.after(retryEvery, func() {
			n.retrying = false
			w.fetch(n, n.chain.Missing())
		})
	}
}

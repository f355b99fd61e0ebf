package chaos

import (
	"slices"
	"time"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/auxpow"
	"github.com/hbslib/go-hbs/hbs/chain"
	"github.com/hbslib/go-hbs/hbs/mining"
	"github.com/hbslib/go-hbs/hbs/peer"
	"github.com/hbslib/go-hbs/pow"
)

const (
	firstHashRate = firstWork / float64(interval/time.Second)
	// hashesPerTry are modelled as one event. No target is easier.
	hashesPerTry = 4
)

// The miners' hashes are real, and only the time that they take is drawn.
type miners struct {
	hashRate  float64 // of all, per second
	resting   bool
	rootTimes []time.Duration
	alerts    int // that have been mined
}

func (w *world) startMining() {
	w.hashRate = firstHashRate
	w.try()
}

// try gives some hashes to the attacker or to a node. Those of a node that is down go to
// the others, as miners change pools. One that is cut off has miners of its own.
func (w *world) try() {
	w.after(w.wait(time.Duration(hashesPerTry/w.hashRate*float64(time.Second))), w.try)
	if w.resting {
		return
	}
	if w.attacker != nil && w.faulty() && w.Float64() < w.share {
		w.attacker.hash()
		return
	}
	var chosen *node
	var total float64
	for _, n := range w.nodes {
		switch {
		case !n.awake() || n.Mode == chain.Light:
		case n.side < alone:
			if total += n.weight; w.Float64()*total < n.weight {
				chosen = n
			}
		case n.state == peer.Synced && w.Float64() < n.weight/2:
			n.hash()
		}
	}
	if chosen != nil && chosen.state == peer.Synced {
		chosen.hash()
	}
}

// hits reports whether a try has a hash that meets a target.
func (w *world) hits(bits pow.Compact) bool { return w.Float64()*workOf(bits) < hashesPerTry }

func workOf(bits pow.Compact) float64 {
	target, _ := bits.Target() // those of rounds and alerts are valid
	return target.Work().Float64()
}

func (n *node) hash() {
	w, e := n.w, n.engine
	alert := e.Alert(n.clock())
	bits, _ := e.Chain().Round().Target(w.lastLevel(e.Chain().Round()))
	if alert != (mining.Alert{}) && workOf(alert.Target) < workOf(bits) {
		bits = alert.Target
	}
	if !w.hits(bits) {
		return
	}
	n.miner.Chain, n.miner.Pool, n.miner.PayTo, n.miner.Random = e.Chain(), e.Pool(), minerScript, w.dice
	n.prepareMiner()
	job, err := n.miner.Job(pick(w.dice, w.leavesOf(e.Mined())), n.clock(), alert)
	if err != nil {
		n.fail(err)
		return
	}
	work := w.grind(job.Commitment(), bits)
	earned := job.Assume(work, work.Hash())
	for _, mined := range earned.Blocks {
		if n.engine != e || (mined.Position == root && !w.mayFind(n.tip, n.astray)) {
			return
		}
		b := w.record(mined, n.name)
		out, err := e.AddBlock(n.clock(), mined)
		if n.handle(out); err != nil && !n.disk.dead {
			w.violate(keepsRunning, "%s refuses its own block %v: %v", n.name, b, err)
		}
	}
	n.call(func(e *peer.Engine, now time.Time) peer.Output { return e.Raise(now, earned) })
}

// grind returns work on a commitment that meets a target.
func (w *world) grind(commitment [32]byte, bits pow.Compact) *auxpow.Proof {
	var extra [auxpow.ExtraNonceSize]byte
	_, _ = w.Read(extra[:]) // dice cannot fail
	work := auxpow.Lone(commitment, extra, pow.Header{})
	for target, _ := bits.Target(); !target.Met(work.Hash()); {
		work.Parent.SetNonce(work.Parent.Nonce() + 1)
	}
	return work
}

func (w *world) record(mined *hbs.Block, miner string) *block {
	b := w.history.add(mined)
	b.found = w.now
	if w.counts["blocks"]++; b.Position == root {
		w.counts["root blocks"]++
		w.rootTimes = append(w.rootTimes, w.now)
		w.log("%s mines %v on %v, naming %v", miner, b, b.prev, b.tips)
	} else {
		w.log("%s mines %v on %v", miner, b, b.prev)
	}
	return b
}

// mayFind bounds luck, since proof of work keeps its promises only with high probability,
// and thousands of runs would meet the exceptions. No more than three root blocks come in
// an interval. A fork that is mined apart from the network gets ahead only while both sides
// are short, and otherwise has at most two fifths of the work.
func (w *world) mayFind(parent *block, apart bool) bool {
	const burst, short = 3, 2
	if found := len(w.rootTimes); found >= burst && w.now-w.rootTimes[found-burst] < interval {
		return false
	}
	main := w.mainTip()
	fork := lastShared(parent, main)
	if !apart || (parent.Height-fork.Height < short && main.Height-fork.Height <= short) {
		return true
	}
	bits, _ := parent.round.Target(0)
	return 3*(parent.work+workOf(bits)-fork.work) <= 2*(main.work-fork.work)
}

// mainTip returns the heaviest sound root block that a node in the network has.
func (w *world) mainTip() *block {
	main := w.settled
	for _, n := range w.nodes {
		tip := n.tip
		for tip.tainted() {
			tip = tip.prev
		}
		if n.awake() && !n.astray && n.Mode != chain.Light && tip.work > main.work {
			main = tip
		}
	}
	return main
}

// steadyNodes returns those that hold shards.
func (w *world) steadyNodes() []*node {
	return slices.DeleteFunc(slices.Clone(w.nodes), func(n *node) bool { return !n.steady() || n.Mode == chain.Light })
}

package chaos

import (
	"slices"
	"time"

	"github.com/hbslib/go-hbs/examples/internal/simnet"
	"github.com/hbslib/go-hbs/hbs/chain"
	"github.com/hbslib/go-hbs/hbs/peer"
	"github.com/hbslib/go-hbs/shard"
)

// An incident is a fault that is due at some time.
type incident struct {
	incidentKind
	at time.Duration
}

// An incidentKind begins a fault, perhaps at one node. It reports false, and does nothing,
// if that would break an assumption of docs/spec/security.md.
type incidentKind struct {
	name  string
	begin func(*world, *node) bool
}

var incidentKinds = []incidentKind{
	{"crash", (*world).crash}, {"absence", (*world).absence}, {"pause", (*world).pause}, {"cut-off", (*world).cutOff},
	{"join", (*world).join}, {"move", (*world).move}, {"partition", (*world).partition}, {"storm", (*world).storm},
	{"clock jump", (*world).jumpClock}, {"hash rate swing", (*world).swing},
}

// strike tries each node, and again later if the time is wrong.
func (w *world) strike(kind incidentKind) {
	if !w.faulty() {
		return
	}
	for _, i := range w.Perm(len(w.nodes)) {
		if n := w.nodes[i]; n.steady() && !w.troubled && kind.begin(w, n) {
			w.counts["incidents: "+kind.name]++
			return
		}
	}
	w.after(2*interval, func() { w.strike(kind) })
}

// steady reports whether others can count on a node.
func (n *node) steady() bool {
	return n.awake() && !n.astray && n.state == peer.Synced && n.disk.fuse == 0 && n.tip.Height >= n.w.mainTip().Height-1
}

// holders counts those of a shard besides one node, and the steady ones among them that mean to keep it.
func (w *world) holders(p shard.Position, besides *node) (all, steady int) {
	for _, n := range w.nodes {
		if n != besides && n.holds(p) {
			if all++; n.steady() && n.engine.Mined().Holds(w.tree, p) {
				steady++
			}
		}
	}
	return all, steady
}

// dispensable reports whether a steady node holds each shard of n's.
func (w *world) dispensable(n *node) bool {
	return !slices.ContainsFunc(w.shards(), func(p shard.Position) bool {
		_, steady := w.holders(p, n)
		return n.holds(p) && steady == 0
	})
}

// mayLeave also lets a shard's only holder go, if nobody attacks the shard meanwhile.
func (w *world) mayLeave(n *node) bool {
	return !slices.ContainsFunc(w.shards(), func(p shard.Position) bool {
		all, steady := w.holders(p, n)
		return n.holds(p) && steady == 0 && (all > 0 || p == root || w.attack != "")
	})
}

// mayTake reports whether each shard that a node would gain has a steady holder, or has never had one.
func (w *world) mayTake(n *node, scope chain.Scope) bool {
	return !slices.ContainsFunc(w.shards(), func(p shard.Position) bool {
		all, steady := w.holders(p, n)
		gained := scope.Holds(w.tree, p) && (n == nil || !n.holds(p))
		return gained && steady == 0 && (all > 0 || w.attack != "")
	})
}

// away does something after a while, which half the time takes the horizon past a node.
func (w *world) away(n *node, how string, back func()) {
	roots := int64(1 + w.IntN(disputeDepth))
	if w.oneIn(2) {
		roots += pruneDepth + int64(w.IntN(pruneDepth))
	}
	w.log("%s %s for %d root blocks", n.name, how, roots)
	n.astray, n.unsteady = true, w.now
	until := w.mainTip().Height + roots
	w.once(func() bool { return w.mainTip().Height >= until }, back)
}

func (w *world) crash(n *node) bool {
	if !w.mayLeave(n) {
		return false
	}
	n.doom()
	return true
}

func (w *world) absence(n *node) bool {
	if !w.mayLeave(n) {
		return false
	}
	n.stop()
	n.snapshot = n.snapshot || (n.Mode != chain.Light && w.oneIn(3))
	w.away(n, "is switched off", n.start)
	return true
}

func (w *world) pause(n *node) bool {
	if !w.mayLeave(n) {
		return false
	}
	n.paused = true
	if w.oneIn(2) { // its connections time out
		for len(n.pipes) > 0 {
			n.pipes[0].Close()
		}
	}
	w.away(n, "is paused", func() {
		w.log("%s runs again", n.name)
		n.resume()
		w.askAround()
	})
	return true
}

// alone is the first of the sides that have one node each.
const alone = 2

// cutOff leaves a node to mine a fork of its own. In a network that has a shard without an
// honest holder, a confession can make nodes follow such a rival, however early it parted.
func (w *world) cutOff(n *node) bool {
	if !w.dispensable(n) || w.attack == confessions {
		return false
	}
	n.side = alone + slices.Index(w.nodes, n)
	w.away(n, "is cut off", func() {
		w.log("%s can be reached again", n.name)
		n.side = 0
		w.dial()
		w.askAround()
	})
	for len(n.pipes) > 0 {
		n.pipes[0].Close()
	}
	return true
}

func (w *world) join(*node) bool {
	s := drawSetup(w.dice, w.drawScope(w.dice))
	switch s.snapshot = w.oneIn(2); {
	case w.vacant != nil && w.attack == "" && w.oneIn(2):
		s.Hold, s.Without = *w.vacant, shard.Set{}
	case w.oneIn(6):
		s = setup{Scope: chain.Scope{Mode: chain.Light}}
	}
	if len(w.nodes) == maxNodes || !w.mayTake(nil, s.Scope) {
		return false
	}
	if w.homes != nil && w.homes.budgets && w.vacant == nil {
		s.budget = w.drawBudget(w.dice, s.Scope)
	}
	w.addNode(s)
	return true
}

func (w *world) move(n *node) bool {
	to := w.drawScope(w.dice)
	to.Mode = n.Mode
	orphaned := func(p shard.Position) bool {
		_, steady := w.holders(p, n)
		return n.holds(p) && !to.Holds(w.tree, p) && steady == 0
	}
	if to == n.Scope || n.Mode == chain.Light || !w.mayLeave(n) || !w.mayTake(n, to) || slices.ContainsFunc(w.shards(), orphaned) {
		return false
	}
	w.log("%s moves from %v", n.name, n.Hold)
	n.stop()
	n.Scope, n.snapshot, n.budget = to, true, peer.Budget{}
	n.start()
	return true
}

// trouble begins what breaks the paths between nodes, and ends it before a fork can get
// as deep as payments settle. Disputes assume those paths, so it spares an attacked network.
func (w *world) trouble(begin, end func()) bool {
	if w.attack != "" || slices.ContainsFunc(w.nodes, func(n *node) bool { return n.steady() && n.tip != w.mainTip() }) {
		return false
	}
	w.troubled = true
	begin()
	roots, until := len(w.rootTimes)+1+w.IntN(3), w.now+w.between(interval/2, 4*interval)
	w.once(func() bool { return len(w.rootTimes) >= roots || w.now >= until }, func() {
		end()
		w.after(interval, func() { w.troubled, w.lastTrouble = false, w.now })
	})
	return true
}

func (w *world) partition(n *node) bool {
	var apart []*node
	return w.trouble(func() {
		for _, other := range w.nodes {
			if other == n || (other.side == 0 && w.oneIn(3)) {
				other.side, apart = 1, append(apart, other)
				w.log("a partition sets %s apart", other.name)
			}
		}
		w.dial()
	}, func() {
		w.log("the partition ends")
		for _, other := range apart {
			other.side = 0
		}
		w.dial()
	})
}

func (w *world) storm(*node) bool {
	return w.trouble(func() {
		w.weather = weather{loss: 0.3 * w.Float64(), jitter: w.between(0, interval/4), rough: true}
		w.log("a storm loses %.0f%% of the messages, and delays them by up to %.2f s", 100*w.weather.loss, w.weather.jitter.Seconds())
	}, func() {
		w.log("the storm ends")
		if w.weather = fair; w.faulty() {
			w.weather = w.drawBreeze()
		}
	})
}

// jumpClock counts as leaving, since a clock that is set back stops a node's timers.
func (w *world) jumpClock(n *node) bool {
	if !w.mayLeave(n) {
		return false
	}
	jump := w.between(max(-maxSkew-n.skew, -interval), maxSkew-n.skew)
	w.log("%s's clock jumps by %.1f s", n.name, jump.Seconds())
	n.skew, n.alarm = n.skew+jump, simnet.Alarm{}
	n.call((*peer.Engine).Tick)
	return true
}

func (w *world) swing(*node) bool {
	w.hashRate = firstHashRate * pick(w.dice, []float64{0.4, 0.7, 1.5, 3})
	w.log("the hash rate becomes %.0f a second", w.hashRate)
	return true
}

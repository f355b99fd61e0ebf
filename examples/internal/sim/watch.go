package sim

import (
	"errors"
	"math/rand/v2"
	"time"

	"github.com/hbslib/go-hbs/hbs/chain"
	"github.com/hbslib/go-hbs/hbs/dispute"
	"github.com/hbslib/go-hbs/hbs/mining"
	"github.com/hbslib/go-hbs/pow"
)

// disputeTraffic stands for a level in a node's count of bytes.
const disputeTraffic = -100

// A watch is an honest node's part in disputes. Its peers go by their ids, and the
// cheat's by negative numbers.
type watch struct {
	*dispute.Watch[int]
	joined nodeSet
	tick   time.Duration // when a timer will call it; 0 if none will
	goal   alertGoal     // of the alert that it wants mined
}

// An alertGoal is the target of an alert. The zero value stands for no alert.
type alertGoal struct {
	bits   pow.Compact
	target pow.Target
	work   float64
}

func goalOf(alert mining.Alert) alertGoal {
	if alert.Target == 0 {
		return alertGoal{}
	}
	target, _ := alert.Target.Target() // a watch's is valid
	return alertGoal{alert.Target, target, target.Work().Float64()}
}

func (w *world) startWatches() error {
	if !w.watched() {
		return nil
	}
	random := newRandom(w.Seed, streamWatches)
	w.steps = make(map[dispute.Step]int)
	w.observer.chain.HoldBack() // as a seller's watch would
	for _, n := range w.nodes {
		inner, err := dispute.New[int](n.chain, dispute.Config{
			Random: rand.NewPCG(random.Uint64(), uint64(n.id)), Assume: drawnHash,
			Notify: func(e dispute.Event) { w.steps[e.Step]++ },
		}, w.time())
		if err != nil {
			return err
		}
		n.watch = &watch{Watch: inner, joined: w.newSet()}
	}
	w.reconnect()
	return nil
}

// reconnect tells the watches which of their links have gone down or come up.
func (w *world) reconnect() {
	if !w.watched() {
		return
	}
	w.rejoined = w.now
	for _, n := range w.nodes {
		for _, peer := range n.links {
			switch up := w.reaches(n, peer.node); {
			case up == n.watch.joined.has(peer.node):
			case up:
				n.watch.joined.add(peer.node)
				n.watch.Join(peer.id, peer.chain.Scope())
			default:
				n.watch.joined.remove(peer.node)
				n.watch.Leave(peer.id)
			}
		}
		w.serveWatch(n)
	}
}

// serveWatch does what a watch asks for after each call.
func (w *world) serveWatch(n *node) {
	for _, e := range n.watch.Outbox() {
		if e.To < 0 {
			w.cheat.overhears(n, e.To, e.Data)
		} else if to := w.nodes[e.To]; w.reaches(n, to) {
			w.tell(n, n.id, to, e.Data)
		}
	}
	if w.resting() {
		return
	}
	if next, ok := n.watch.Next(); ok {
		if at := max(next.Sub(w.params.Genesis.Time), w.now+1); n.watch.tick == 0 || at < n.watch.tick {
			n.watch.tick = at
			w.after(at-w.now, func() { w.tickWatch(n, at) })
		}
	}
	alert := n.alert(w.time())
	if w.poolsSeeAlert(n, alert); alert.Target != n.watch.goal.bits {
		n.watch.goal = goalOf(alert)
		w.search(n)
	}
}

func (w *world) tickWatch(n *node, at time.Duration) {
	if n.watch.tick == at {
		n.watch.tick = 0
		update, err := n.watch.Tick(w.time())
		w.ok(n, err)
		w.follow(n, update)
	}
}

// tell carries a message to a watch, from a peer that it knows by a name.
func (w *world) tell(from *node, name int, to *node, data []byte) {
	w.send(from, to, disputeTraffic, len(data), pushed, func(came bool) {
		if !came {
			return
		}
		update, err := to.watch.Receive(name, data, w.time())
		if name < 0 && errors.Is(err, dispute.ErrPeer) {
			w.cheat.thrownOut(to, name)
		} else {
			w.ok(to, err)
		}
		w.follow(to, update)
	})
}

// add gives a block to a node's chain, through its watch if it has one.
func (n *node) add(b *block, now time.Time) (chain.Update, error) {
	if n.watch != nil {
		return n.watch.AddBlock(b.Block, now)
	}
	return n.chain.AddBlock(b.Block, now)
}

func (n *node) alert(now time.Time) mining.Alert {
	if n.watch != nil {
		return n.watch.Alert(now)
	}
	return mining.Alert{}
}

// easiest returns the target that a node's rig looks for, which may be an alert's,
// and how much more often it meets that than its level's own.
func (w *world) easiest(n *node, r rig) (target pow.Target, often float64) {
	var goal alertGoal
	if r.pool != nil {
		goal = r.pool.goal
	} else if n.watch != nil {
		goal = n.watch.goal
	}
	if work := w.work(r.at.Level); goal.bits != 0 && goal.work < work {
		return goal.target, work / goal.work
	}
	return w.targets[r.at.Level], 1
}

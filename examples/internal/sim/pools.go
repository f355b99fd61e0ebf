package sim

import (
	"slices"
	"time"

	"github.com/hbslib/go-hbs/hbs/chain"
	"github.com/hbslib/go-hbs/hbs/mining"
	"github.com/hbslib/go-hbs/shard"
)

// With -poll or -long-poll, jobs age. The miners of one branch at one node are a
// pool, and hash on its last job until the next has reached them.

// A node gives a pool the same job while that is good, as the example node does.
const (
	jobLife = paperInterval / 10
	// paymentDelay is the age at which new payments end a long poll.
	paymentDelay = time.Second
)

// A miningPool stands between a node and the miners of one branch.
type miningPool struct {
	node   *node
	miner  *mining.Miner
	lowest shard.Position

	// What the miners hash on:
	job  *mining.Job
	goal alertGoal

	// Of the node's latest job, which may be on its way to them:
	drafted time.Duration
	expires time.Duration // from when the node would give another
	alert   mining.Alert
}

// poolAt returns a node's pool for a branch, or nil if jobs are always fresh.
func (w *world) poolAt(n *node, lowest shard.Position) *miningPool {
	if !w.pooled() {
		return nil
	}
	if i := slices.IndexFunc(n.pools, func(p *miningPool) bool { return p.lowest == lowest }); i >= 0 {
		return n.pools[i]
	}
	miner := &mining.Miner{Chain: n.chain, Pool: n.engine.Pool(), PayTo: w.users.Script(), Random: seeds(w.mine.random)}
	p := &miningPool{node: n, miner: miner, lowest: lowest}
	n.pools = append(n.pools, p)
	p.job, p.goal = w.draftJob(p)
	if w.Poll > 0 {
		w.after(time.Duration(w.mine.random.Int64N(int64(w.Poll))), func() { w.poll(p) })
	}
	return p
}

func (w *world) poll(p *miningPool) {
	if w.renew(p); w.stopped == 0 {
		w.after(w.Poll, func() { w.poll(p) })
	}
}

// renew sends a pool's miners a new job, unless the node would give the last one
// again. The delay is the job's way out and a solution's way back.
func (w *world) renew(p *miningPool) {
	if w.now < p.expires || w.stopped > 0 {
		return
	}
	job, goal := w.draftJob(p)
	w.after(2*w.Latency, func() {
		changed := goal.bits != p.goal.bits
		if p.job, p.goal = job, goal; changed {
			w.search(p.node)
		}
	})
}

func (w *world) draftJob(p *miningPool) (*mining.Job, alertGoal) {
	p.drafted, p.alert = w.now, p.node.engine.Alert(w.time())
	job, err := p.miner.Job(p.lowest, w.time(), p.alert)
	w.ok(p.node, err)
	w.expire(p, w.now+w.scaled(jobLife))
	return job, goalOf(p.alert)
}

// expire sets when a pool's job is due to be replaced. A long poll ends then.
func (w *world) expire(p *miningPool, at time.Duration) {
	if p.expires = at; w.LongPoll {
		w.after(at-w.now, func() { w.renew(p) })
	}
}

// outdate has those jobs of a node expire at an age, that pass a test and would last longer.
func (w *world) outdate(n *node, age time.Duration, affected func(*miningPool) bool) {
	for _, p := range n.pools {
		if at := p.drafted + age; at < p.expires && affected(p) {
			w.expire(p, at)
		}
	}
}

// poolsSeeBlocks ends the jobs of the branches that have moved.
func (w *world) poolsSeeBlocks(n *node, update chain.Update) {
	w.outdate(n, 0, func(p *miningPool) bool {
		moved := func(ref chain.Ref) bool { return w.tree.Contains(ref.Position, p.lowest) }
		return slices.ContainsFunc(update.Connected, moved) || slices.ContainsFunc(update.Disconnected, moved)
	})
}

func (w *world) poolsSeeAlert(n *node, alert mining.Alert) {
	w.outdate(n, 0, func(p *miningPool) bool { return p.alert != alert })
}

func (w *world) poolsSeePayment(n *node, queued *payment) {
	w.outdate(n, paymentDelay, func(p *miningPool) bool {
		return w.LongPoll && queued != nil && w.tree.Contains(queued.shard, p.lowest)
	})
}

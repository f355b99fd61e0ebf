package sim

import (
	"time"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/shard"
)

const (
	attackPause = 2 * time.Minute // between attempts
	giveUp      = 6               // blocks behind
)

// An attacker pays a seller in one shard of the last level, and meanwhile mines
// a private fork there that pays the same coin to itself. It publishes the fork
// once the seller has seen the payment in a block and the fork would win.
//
// The seller is the observer. In lockstep a shard has one block a round, so the
// fork wins by a block of the level above that names it. In the merged structure
// it may: the same hashes earn those blocks too.
type attacker struct {
	*node
	attempts []*attempt
	current  *attempt
	rested   time.Duration // when the next attempt may begin
}

type attempt struct {
	payment  *payment
	conflict *hbs.Tx
	fork     []*block
	ignored  []*block // honest blocks of the shard, which its chain must not see yet
}

// above returns where the blocks of the target shard are named.
func (w *world) above() (shard.Position, bool) {
	if parent, ok := w.tree.Parent(w.target()); ok {
		return parent, true
	}
	return shard.Position{Level: hbs.PlainLevel}, w.Structure == hbs.Hybrid
}

// attack takes the attacker's next step. It runs whenever a block of its branch
// reaches the attacker or the seller.
func (w *world) attack() {
	a := w.attacker
	if a.current == nil {
		if w.now < a.rested || w.now >= w.duration() || len(a.attempts) == len(w.baits) || !a.chain.Ready(w.target()) {
			return
		}
		w.beginAttempt(w.baits[len(a.attempts)])
	}
	if a.current == nil {
		return
	}
	lead := w.lead()
	if lead <= -giveUp || (lead > 0 && a.current.payment.block != nil) {
		w.endAttempt()
		return
	}
	rate := hashRate * w.Attacker / (1 - w.Attacker)
	if a.rigs = nil; lead <= 1 { // enough to outdo the block that will have the payment
		a.rigs = []rig{{at: w.target(), rate: rate / w.work(w.target().Level)}}
		if above, ok := w.above(); ok && w.lockstep() && len(a.current.fork) > 0 {
			a.rigs = []rig{{at: above, rate: rate / w.work(above.Level)}}
		}
	}
	w.search(a.node)
}

// lead returns by how many blocks the fork is ahead of the seller's chain.
func (w *world) lead() int {
	if _, ok := w.above(); ok && w.lockstep() {
		return 2 * (len(w.attacker.current.fork) / 2) // with the block above, nothing in the shard can outdo it
	}
	ahead := func(at shard.Position) int {
		return height(w.attacker.chain.Tip(at)) - height(w.observer.chain.Tip(at))
	}
	lead := ahead(w.target())
	if s, err := w.attacker.chain.Settlement(w.attacker.current.conflict.ID()); err == nil && w.merged() {
		for _, at := range w.tree.Branch(w.target())[s.CoverLevel:] {
			if ahead(at) > 0 {
				lead = max(lead, ahead(at))
			}
		}
	}
	return lead
}

func (w *world) beginAttempt(coin hbs.Coin) {
	a, level := w.attacker, w.target().Level
	conflict, err := w.pay(a.chain.Round(), coin, order{level: level}, 1)
	if p := w.sign(order{at: w.now, level: level, aside: true}, coin); p != nil && w.ok(a.node, err) {
		a.current = &attempt{payment: p, conflict: conflict}
		a.attempts = append(a.attempts, a.current)
		w.submit(p)
	}
}

// endAttempt publishes the fork, ahead or not, and leaves the outcome to the nodes.
func (w *world) endAttempt() {
	a, ended := w.attacker, w.attacker.current
	a.current, a.rigs, a.rested = nil, nil, w.now+w.scaled(attackPause)
	w.search(a.node)
	for _, b := range ended.fork {
		w.publish(b)
	}
	for _, b := range ended.ignored {
		a.add(b)
	}
}

func (w *world) attackerReceives(b *block) {
	a := w.attacker
	if a.current != nil && b.Position == a.hold() {
		a.current.ignored = append(a.current.ignored, b)
		return
	}
	a.add(b)
	// A block above that the chain cannot take names one that it has ignored.
	if above, ok := w.above(); a.current != nil && ok && b.Position == above && !a.chain.Has(b.hash) {
		w.endAttempt()
	}
	w.attack()
}

func (w *world) attackerFinds(at shard.Position) {
	a := w.attacker
	found, err := w.earn(at, w.mine.random, func(at shard.Position) (*hbs.Block, error) {
		draft, err := a.chain.Draft(at)
		if err == nil && at == w.target() && !a.chain.Includes(a.current.conflict.ID()) {
			err = draft.Add(a.current.conflict)
		}
		if err != nil {
			return nil, err
		}
		return w.finish(draft, w.mine.random, w.now)
	})
	if !w.ok(a.node, err) {
		return
	}
	for _, mined := range found {
		a.current.fork = append(a.current.fork, w.enter(a.node, mined))
	}
	w.attack()
}

// attackOutcome counts the attempts, those whose payment the seller saw in a block,
// and those of them whose conflict is in its place at the end.
func (w *world) attackOutcome() (attempts, seen, reversed int) {
	if w.attacker == nil {
		return 0, 0, 0
	}
	for _, a := range w.attacker.attempts {
		if a.payment.seen {
			if seen++; w.observer.chain.Includes(a.conflict.ID()) {
				reversed++
			}
		}
	}
	return len(w.attacker.attempts), seen, reversed
}

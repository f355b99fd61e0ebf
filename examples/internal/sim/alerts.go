package sim

import (
	"github.com/hbslib/go-hbs/hbs/mining"
	"github.com/hbslib/go-hbs/pow"
)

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
	target, _ := alert.Target.Target() // an engine's is valid
	return alertGoal{alert.Target, target, target.Work().Float64()}
}

// checkAlert has a node's miners work on the alert that it wants now.
func (w *world) checkAlert(n *node) {
	alert := n.engine.Alert(w.time())
	if w.poolsSeeAlert(n, alert); alert.Target != n.goal.bits {
		n.goal = goalOf(alert)
		w.search(n)
	}
}

// easiest returns the target that a node's rig looks for, which may be an alert's,
// and how much more often it meets that than its level's own.
func (w *world) easiest(n *node, r rig) (target pow.Target, often float64) {
	goal := n.goal
	if r.pool != nil {
		goal = r.pool.goal
	}
	if work := w.work(r.at.Level); goal.bits != 0 && goal.work < work {
		return goal.target, work / goal.work
	}
	return w.targets[r.at.Level], 1
}

package peer

import (
	"slices"
	"time"

	"github.com/hbslib/go-hbs/hbs/chain"
	"github.com/hbslib/go-hbs/shard"
)

// The chain tells a cost late, by uneven root blocks, and knows nothing of disputes, stale blocks or
// the number of a node's peers. So a node with a budget also counts what comes, by its own clock.
//
// New blocks and queued payments count in full, since they take work or fees. Anyone can send the
// rest for nothing, so it counts only as far as many peers send it, and at most doubles a cost.

// No peer's other bytes count for more than so many times those of the median peer.
const mostOverMedian = 4

// An intake is what has come in one round. Its levels are of holds on the node's own branch.
type intake struct {
	began time.Time
	items [shard.MaxLevels]int64 // bytes that each hold would have taken
	other int64
}

// countItem takes note of a peer's block, header or payment that was new and valid.
func (e *Engine) countItem(from *remote, m Message) {
	rounds := e.tenure.intakes
	if len(rounds) == 0 || from == nil || !from.greeted {
		return
	}
	items, shared := &rounds[len(rounds)-1].items, e.depthTowards(chain.Scope{Hold: e.ownBranch()}, m.Shard)
	for level := range items {
		holds, follows := keeps(level, m.Shard, shared)
		if !follows || holds != (m.Kind == Body) {
			continue
		}
		if items[level] += int64(len(m.Data)); level == e.scope.Hold.Level {
			from.otherBytes -= int64(len(m.Data))
		}
	}
}

// nextIntake ends that of a round, and keeps enough to span a dispute depth of intervals.
func (e *Engine) nextIntake() {
	t, sent := &e.tenure, make([]int64, len(e.peers))
	for i, p := range e.peers {
		sent[i], p.otherBytes = max(0, p.otherBytes), 0
	}
	if slices.Sort(sent); len(t.intakes) > 0 {
		for _, bytes := range sent {
			t.intakes[len(t.intakes)-1].other += min(bytes, mostOverMedian*sent[(len(sent)-1)/2])
		}
	}
	for len(t.intakes) > 1 && e.spansEnough(t.intakes[1]) {
		t.intakes = t.intakes[1:]
	}
	t.intakes = append(t.intakes, intake{began: e.now})
}

func (e *Engine) spansEnough(first intake) bool {
	return e.now.Sub(first.began) >= time.Duration(e.pledgeLife())*e.params.Policy.Interval
}

// withIntake raises a day's cost to what has lately come, where that is more.
func (e *Engine) withIntake(c cost) cost {
	rounds := e.tenure.intakes
	if len(rounds) == 0 || !e.spansEnough(rounds[0]) {
		return c
	}
	days := e.now.Sub(rounds[0].began).Seconds() / day.Seconds()
	for level := range c.holds {
		var items, other int64
		for i := range rounds {
			items, other = items+rounds[i].items[level], other+rounds[i].other
		}
		c.holds[level] = max(c.holds[level], float64(items+min(other, items))/days)
	}
	return c
}

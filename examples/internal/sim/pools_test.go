package sim

import (
	"math"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/dispute"
)

// The expected values are those of a Poisson process with one pool on each leaf.
func TestOldJobsWasteHitsAndDelayPayments(t *testing.T) {
	const gap, roundTrip = 600.0 / 128, 0.1 // seconds between a leaf's hits, and to its miners and back
	// Of the hits on a job that lasts so long, all but the first are stale.
	wasted := func(life float64) float64 { return 1 - (1-math.Exp(-life/gap))*gap/life }
	for name, test := range map[string]struct {
		poll             time.Duration
		longPoll         bool
		stale, inclusion float64
	}{
		"every 20 s":   {poll: 20 * time.Second, stale: wasted(20), inclusion: 10 + gap},
		"every second": {poll: time.Second, stale: wasted(1) + roundTrip/gap, inclusion: 2 * gap}, // a payment misses the job that is out
		"long poll":    {longPoll: true, stale: roundTrip / gap, inclusion: gap + 0.5},
	} {
		t.Run(name, func(t *testing.T) {
			c := calm(small(hbs.Merged, 2))
			c.Nodes, c.TPS, c.Poll, c.LongPoll = 2, 0.2, test.poll, test.longPoll
			_, n := play(t, c)
			assertSettled(t, n)
			leaf := n.Levels[1]
			stale := test.stale * float64(leaf.Blocks)
			assert.InDelta(t, stale, leaf.StaleBlocks, 4*math.Sqrt(stale*(1-test.stale)))
			assert.InEpsilon(t, test.inclusion, float64(leaf.Inclusion), 0.2)
		})
	}
}

func TestPoolsMineAlerts(t *testing.T) {
	c := calm(small(hbs.Merged, 3))
	c.Nodes, c.Rounds, c.LongPoll, c.Fault, c.Attacker = 4, 1, true, faultWithheld, 0.2
	w, n := play(t, c)
	assertSettled(t, n)
	assert.Positive(t, w.steps[dispute.Raised])
	assert.Zero(t, n.Disputes.BadBlocksSettled)
}

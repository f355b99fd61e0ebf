package sim

import (
	"math/rand/v2"
	"time"
)

// meanOutage is how long a node stays offline on average.
const meanOutage = 5 * time.Minute

// startFaults sets the outages and the partition. All begin under load.
func (w *world) startFaults() {
	random := newRandom(w.Seed, streamFaults)
	if cut := w.Nodes / 3; w.Partition > 0 && cut > 0 {
		for _, i := range random.Perm(w.Nodes)[:cut] {
			w.nodes[i].cutOff = true
		}
		start := (w.duration() - w.Partition) / 2
		w.after(start, func() { w.set(&w.split, true) })
		w.after(start+w.Partition, func() { w.set(&w.split, false) })
	}
	if w.Churn > 0 {
		for _, n := range w.nodes {
			w.churn(n, random)
		}
	}
}

// set begins or ends a fault.
func (w *world) set(fault *bool, on bool) {
	*fault = on
	w.rewire()
}

func (w *world) churn(n *node, random *rand.Rand) {
	online := wait(random, w.Churn/(1-w.Churn)/w.scaled(meanOutage).Seconds())
	if w.now+online >= w.duration() {
		return
	}
	w.after(online, func() {
		w.traffic.Outages++
		w.set(&n.offline, true)
		w.after(wait(random, 1/w.scaled(meanOutage).Seconds()), func() {
			w.set(&n.offline, false)
			w.churn(n, random)
		})
	})
}

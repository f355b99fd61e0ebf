package sim

import (
	"math/rand/v2"
	"time"
)

// Each use of chance has a stream of its own, so that a flag changes only what
// it is about: another -churn leaves the load as it was.
const (
	streamLoad = iota
	streamMiners
	streamStretch
	streamNetwork
	streamFaults
	streamMining
	streamDuels // and two more for each level

	streamEngines = 100
	streamCheat   = 101
)

func newRandom(seed, stream uint64) *rand.Rand { return rand.New(rand.NewPCG(seed, stream)) }

// wait draws the time to the next event of a Poisson process, from its events
// per second.
func wait(random *rand.Rand, rate float64) time.Duration {
	const never = 1e9 // seconds; past any run, and within a Duration
	return seconds(min(random.ExpFloat64()/rate, never))
}

func seconds(s float64) time.Duration { return time.Duration(s * float64(time.Second)) }

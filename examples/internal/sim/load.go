package sim

import (
	"math"
	"time"

	"github.com/hbslib/go-hbs/internal/workload"
	"github.com/hbslib/go-hbs/segment"
)

// paymentSize is that of a payment here: one P2WPKH input, two outputs and the marker.
const paymentSize segment.Bytes = 240

// paymentWeight counts its witness of about 108 bytes once, and the rest four times.
const paymentWeight = 4*int(paymentSize) - 3*108

// An order is a payment that a user will make.
type order struct {
	at    time.Duration
	level int
	value segment.Satoshi
	// after is the earlier order whose output this one spends, if a root block
	// covers that in time. It is -1 for one that spends a genesis coin.
	after     int
	keepShard bool // for its change
	aside     bool // it is a buyer's or the attacker's, and no part of the load
}

func (o order) sample() segment.Sample { return segment.Sample{Value: o.value, Size: paymentSize} }

// drawLoad returns the orders of a run, as a Poisson process.
func drawLoad(c Config) ([]order, error) {
	random, values := newRandom(c.Seed, streamLoad), workload.New(c.Seed)
	var orders []order
	var samples []segment.Sample
	for at := wait(random, c.TPS); at < c.duration(); at += wait(random, c.TPS) {
		o := order{at: at, after: -1}
		if c.Load == loadEven {
			// Values halve from level to level. So in a tree each level moves the same.
			o.level = evenLevel(c, random.Float64())
			o.value = segment.BTC >> (o.level - c.top())
		} else {
			const most = 10_000 * segment.BTC // keeps all coins within 21 million
			value := math.Ceil(values.Next().ValuePerBit() * float64(paymentSize.Bits()))
			o.value = min(segment.Satoshi(value), most)
		}
		orders, samples = append(orders, o), append(samples, o.sample())
	}
	bands, err := segment.Uniform(samples, c.Levels-c.top())
	if err != nil {
		return nil, err
	}
	// Every other payment passes on the oldest coin that its level has received.
	received := make(map[int][]int)
	for i := range orders {
		o := &orders[i]
		if c.Load == loadMainnet {
			o.level = c.top() + bands.Level(o.sample())
		}
		if queue := received[o.level]; len(queue) > 0 && random.IntN(2) == 0 {
			o.after, o.value, received[o.level] = queue[0], orders[queue[0]].value, queue[1:]
		}
		received[o.level] = append(received[o.level], i)
	}
	return orders, nil
}

// evenLevel returns the level of the shard at a fraction of the way through all shards.
func evenLevel(c Config, fraction float64) int {
	if !c.sharded() {
		return c.top() + int(fraction*float64(c.Levels-c.top()))
	}
	return math.Ilogb(1 + math.Floor(fraction*float64(int(1)<<c.Levels-1)))
}

// flatten returns the same orders for a chain of one level.
func flatten(orders []order) []order {
	flat := make([]order, len(orders))
	for i, o := range orders {
		o.level = 0
		flat[i] = o
	}
	return flat
}

package sim

import (
	"encoding/binary"
	"math"
	"math/big"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/btcsuite/btcd/wire"

	"github.com/hbslib/go-hbs/difficulty"
	"github.com/hbslib/go-hbs/examples/internal/homepay"
	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain"
	"github.com/hbslib/go-hbs/hbs/wallet"
	"github.com/hbslib/go-hbs/pow"
	"github.com/hbslib/go-hbs/segment"
	"github.com/hbslib/go-hbs/shard"
)

// A plan is a network that has adapted to its load, as it would have after some
// retarget windows: the levels' shares fit the values moved, and a round takes
// the interval on average.
type plan struct {
	Config
	orders []order
	miners []float64 // hashes per second
	// shallowMiners counts the first miners, who leave their lowest slots empty.
	shallowMiners int
	// stretch is the time that a round takes, over the time in which all miners
	// could do its work. It is above 1 where they wait or work in vain.
	stretch float64

	params  hbs.Params
	tree    shard.Tree
	rules   *hbs.Rules
	targets map[int]pow.Target // by level
	works   map[int]float64    // the hashes that meet each
	users   *wallet.Wallet
	payer   homepay.Payer // has the same key
	coins   []hbs.Coin    // one for each order
	purses  []hbs.Coin    // the buyers'
	baits   []hbs.Coin    // the attacker's, all in its target shard
}

func newPlan(c Config, orders []order) (*plan, error) {
	secret := [32]byte{1}
	p := &plan{Config: c, orders: orders, miners: drawMiners(c), payer: homepay.New(secret)}
	var err error
	if p.users, err = wallet.New(secret); err != nil {
		return nil, err
	}
	if p.params, err = c.preset(); err != nil {
		return nil, err
	}
	p.tree = c.openTree()
	p.addCrowd()
	p.shallowMiners = p.minersWith(c.Shallow)
	if p.params.Schedule, err = p.params.Policy.Fit(p.params.Schedule.Target, p.window()); err != nil {
		return nil, err
	}
	p.params.Schedule.Beta = append(p.params.Schedule.Beta, make([]difficulty.Fixed, p.params.Tree.Levels()-c.Levels)...)
	p.stretch = p.measureStretch()
	work, _ := big.NewFloat(hashRate * p.interval().Seconds() / p.stretch).Int(nil)
	target, err := pow.NewTarget(work.Quo(new(big.Int).Lsh(big.NewInt(1), 256), work))
	if err != nil {
		return nil, err
	}
	p.params.Schedule.Target = target.Compact()
	if p.rules, err = hbs.NewRules(p.params); err != nil { // for the fees that the coins must cover
		return nil, err
	}
	p.fund()
	if p.rules, err = hbs.NewRules(p.params); err != nil {
		return nil, err
	}
	p.targets, p.works = make(map[int]pow.Target), make(map[int]float64)
	for level := p.top(); level < p.Levels; level++ {
		bits, _ := p.rules.FirstRound().Target(level)
		p.targets[level], _ = bits.Target() // the rules have checked it
		p.works[level] = p.targets[level].Work().Float64()
	}
	return p, nil
}

// drawMiners returns log-normal hash rates that add up to the network's.
func drawMiners(c Config) []float64 {
	random, rates, sum := newRandom(c.Seed, streamMiners), make([]float64, c.Miners), 0.0
	for i := range rates {
		rates[i] = math.Exp(random.NormFloat64())
		sum += rates[i]
	}
	for i := range rates {
		rates[i] *= hashRate / sum
	}
	return rates
}

// samples returns the load of one level.
func (p *plan) samples(level int) []segment.Sample {
	var samples []segment.Sample
	for _, o := range p.orders {
		if o.level == level {
			samples = append(samples, o.sample())
		}
	}
	return samples
}

// window returns the load as the tally of a window before the run.
func (p *plan) window() difficulty.Window {
	var w difficulty.Window
	for level := p.top(); level < p.Levels; level++ {
		totals := difficulty.CountBlock(p.samples(level))
		if totals.Blocks = uint64(p.Rounds); level == hbs.PlainLevel {
			w.Plain = totals
		} else {
			w.Tally = append(w.Tally, totals)
		}
	}
	return w
}

// fund makes the genesis coins.
func (p *plan) fund() {
	script, serial := p.users.Script(), uint64(0)
	mint := func(level int, value segment.Satoshi) hbs.Coin {
		serial++
		var outpoint wire.OutPoint
		binary.LittleEndian.PutUint64(outpoint.Hash[:], serial)
		binary.LittleEndian.PutUint64(outpoint.Hash[8:], p.Seed)
		return p.settle(hbs.Coin{OutPoint: outpoint, Value: value + p.leastCoin(level), Script: script, Home: max(level, 0)})
	}
	for _, o := range p.orders {
		p.coins = append(p.coins, mint(o.level, o.value))
	}
	for p.Attacker > 0 && p.Fault == faultNone && len(p.baits) < int(p.duration()/p.scaled(attackPause)) {
		if coin := mint(p.Levels-1, 0); p.tree.Leaf(hbs.CoinKey(coin.OutPoint)) == p.target() {
			p.baits = append(p.baits, coin)
		}
	}
	for p.leaves() > 1 && len(p.purses) < 2*p.Buyers {
		p.purses = append(p.purses, mint(p.Levels-1, 2*p.leastCoin(p.Levels-1)))
	}
	p.params.Genesis.Coins = slices.Concat(p.coins, p.baits, p.purses)
}

// target returns the shard in which the attacker works.
func (p *plan) target() shard.Position { return shard.Position{Level: p.Levels - 1} }

// width returns the number of shards at a level, which may be the plain one.
func (p *plan) width(level int) int { return p.tree.Width(max(level, 0)) }

// share returns a level's part of the work of a round: the paper's t_l / T.
func (p *plan) share(level int) float64 {
	return p.params.Schedule.Time(level, p.interval()).Seconds() / p.interval().Seconds()
}

// work returns the hashes that one block of a level takes on average.
func (p *plan) work(level int) float64 { return p.works[level] }

// blockTime returns the mean time between a shard's blocks.
func (p *plan) blockTime(level int) time.Duration {
	return p.interval() / time.Duration(p.paceOf(p.params, level))
}

// miningTime returns the mean time from when a shard can start on a block to
// when it has one.
func (p *plan) miningTime(level int) time.Duration {
	if p.lockstep() {
		return p.params.Schedule.Time(level, p.interval())
	}
	return p.blockTime(level)
}

// finish returns the block of a draft, with a random nonce in place of the work.
// A merged one still lacks its carrier.
func (p *plan) finish(draft *chain.Draft, random *rand.Rand, now time.Duration) (*hbs.Block, error) {
	var seed [32]byte
	binary.LittleEndian.PutUint64(seed[:], random.Uint64())
	b, err := draft.Block(p.users.Script(), seed, p.params.Genesis.Time.Add(now))
	if err == nil && !p.merged() {
		b.Base.Nonce = random.Uint32()
	}
	return b, err
}

// workOf takes a number of hashes that may be past 64 bits.
func workOf(hashes float64) pow.Work {
	const unit = 1 << 20
	work := pow.NewWork(uint64(hashes / unit))
	for i := 1; i < unit; i *= 2 {
		work = work.Add(work)
	}
	return work
}

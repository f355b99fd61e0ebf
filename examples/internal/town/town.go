// Package town runs a small economy on real chains, mempools and wallets, to show whether a
// spend rule's money works. One shop pays four workers each month, and each buys there 60 times.
//
// One miner of the whole tree delivers the arrivals. Under the home-shard rule each wallet has only a
// pruned node of its own branch. Under the other it is handed its coins, and asks the miner's node.
package town

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/segment"
	"github.com/hbslib/go-hbs/shard"
)

const (
	workers   = 4
	purchases = 60 // of one worker in a month, with a root block after each
	wage      = segment.BTC / 20
	// The workers spend nearly all, and the shop starts with little more than the first wages, so
	// that no wallet can lean on a large coin.
	spentPart = 0.99
	capital   = workers * wage * 5 / 4

	shop = 0 // the workers follow
)

// Config describes a run.
type Config struct {
	Spend  hbs.SpendRule // HomeShard or HomeLevel
	Levels int
	Months int // up to 12
	Seed   uint64
}

// Check reports a configuration that cannot be run.
func (c Config) Check() error {
	const maxLevels = 24
	switch {
	case c.Spend != hbs.HomeShard && c.Spend != hbs.HomeLevel:
		return fmt.Errorf("the town has the home-shard or the home-level rule, not the %s one", c.Spend.Name())
	case c.Levels < 1 || c.Levels > maxLevels:
		return fmt.Errorf("the town has 1 to %d levels, not %d", maxLevels, c.Levels)
	case c.Months < 1 || c.Months > 12:
		return fmt.Errorf("the town runs for 1 to 12 months, not %d", c.Months)
	}
	return nil
}

// An economy is the town's wallets under one rule. The shop's is number 0.
type economy interface {
	// pay returns the signed transactions of a payment, or errRefused.
	pay(from, to int, amount segment.Satoshi) ([]*hbs.Tx, error)
	// sync follows a round.
	sync() error
	// seen counts the purchases whose coins have all been in a block of the shop's own node.
	seen() int
}

// errRefused stands for a payment that a wallet cannot make.
var errRefused = errors.New("refused")

type run struct {
	economy
	net    *network
	result Result
}

// Run calls progress after each root block.
func Run(c Config, progress func(done, total int64)) (*Result, error) {
	if err := c.Check(); err != nil {
		return nil, err
	}
	open := openHomeShard
	if c.Spend == hbs.HomeLevel {
		open = openHomeLevel
	}
	e, net, err := open(c)
	if err != nil {
		return nil, err
	}
	r := &run{economy: e, net: net, result: Result{Spend: c.Spend.Name(), Levels: c.Levels, Months: c.Months}}
	random := rand.New(rand.NewPCG(c.Seed, 0))
	for month := range c.Months {
		if err := r.month(random, func(round int) { progress(int64(month*purchases+round+1), int64(c.Months*purchases)) }); err != nil {
			return nil, fmt.Errorf("month %d: %w", month+1, err)
		}
	}
	r.result.Fees = capital
	for coin, err := range net.Coins() { // all are the town's
		if err != nil {
			return nil, err
		}
		r.result.Coins++
		r.result.Fees -= coin.Value
	}
	r.result.finish(r.seen())
	return &r.result, nil
}

func (r *run) month(random *rand.Rand, progress func(round int)) error {
	var prices [workers][]segment.Satoshi
	for i := range workers {
		prices[i] = shoppingList(random)
		if err := r.send(&r.result.wages, shop, 1+i, wage); err != nil {
			return err
		}
		if err := r.rounds(1); err != nil { // under the home-level rule its change needs one
			return err
		}
	}
	if err := r.rounds(1); err != nil {
		return err
	}
	for round := range purchases {
		for i := range workers {
			if err := r.send(&r.result.purchases, 1+i, shop, prices[i][round]); err != nil {
				return err
			}
		}
		if err := r.rounds(1); err != nil {
			return err
		}
		progress(round)
	}
	return r.rounds(2)
}

// shoppingList returns a month's prices, which are log-normal.
func shoppingList(random *rand.Rand) (prices []segment.Satoshi) {
	var weights [purchases]float64
	var sum float64
	for i := range weights {
		weights[i] = math.Exp(random.NormFloat64())
		sum += weights[i]
	}
	for _, weight := range weights {
		prices = append(prices, segment.Satoshi(weight/sum*spentPart*float64(wage)))
	}
	return prices
}

func (r *run) send(count *tally, from, to int, amount segment.Satoshi) error {
	txs, err := r.pay(from, to, amount)
	if errors.Is(err, errRefused) { // half a day has far more root blocks than are mined here
		r.result.Delayed++
		if err = r.rounds(2); err == nil {
			txs, err = r.pay(from, to, amount)
		}
	}
	if errors.Is(err, errRefused) {
		r.result.Refused++
		return nil
	}
	for i := 0; i < len(txs) && err == nil; i++ {
		err = r.net.queue(txs[i])
	}
	count.payments, count.transactions = count.payments+1, count.transactions+len(txs)
	return err
}

func (r *run) rounds(count int) (err error) {
	for i := 0; i < count && err == nil; i++ {
		if err = r.net.round(); err == nil {
			err = r.sync()
		}
	}
	return err
}

// endow gives the shop its capital, in one coin at its value's level.
func endow(params hbs.Params, script []byte, branch shard.Position) (*hbs.Rules, error) {
	bare, err := hbs.NewRules(params)
	if err != nil {
		return nil, err
	}
	coin := hbs.Coin{Value: capital, Script: script, Home: bare.FirstRound().DefaultLevel(capital)}
	if home, _ := params.Tree.Ancestor(branch, coin.Home); params.Spend == hbs.HomeShard {
		coin.Shard = home.Index
	}
	coin.OutPoint.Hash[0] = 1
	params.Genesis.Coins = []hbs.Coin{coin}
	return hbs.NewRules(params)
}

// secret returns the same bytes for a resident in every run with one seed.
func secret(seed uint64, resident int) [32]byte {
	return shard.KeyOf(fmt.Appendf(nil, "town %d, resident %d", seed, resident))
}

package sim

import (
	"github.com/hbslib/go-hbs/examples/internal/homepay"
	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/wallet"
	"github.com/hbslib/go-hbs/segment"
)

// This file has all in which a run under the home-shard rule differs from another. Elsewhere
// a payment just has an arrival or has none.

func (c Config) homeShard() bool { return c.Spend == hbs.HomeShard.Name() }

// name returns the structure's, with the rule.
func (c Config) name() string {
	if c.homeShard() {
		return c.Structure.String() + " under the home-shard rule"
	}
	return c.Structure.String()
}

// preset returns the network before it is fitted to the load.
func (c Config) preset() (hbs.Params, error) {
	switch {
	case c.File != nil && c.File.rules != nil:
		return c.File.params(), nil
	case c.homeShard():
		return hbs.NetworkParams("simulation", c.Levels, c.Levels)
	}
	params, err := hbs.BitcoinParams(c.Structure, c.Levels)
	params.Policy.Interval = c.interval()
	return params, err
}

// settle puts a coin of genesis in the shard that its outpoint hashes to.
func (p *plan) settle(coin hbs.Coin) hbs.Coin {
	if p.homeShard() {
		return homepay.Settle(p.tree, coin)
	}
	return coin
}

// leastCoin returns a value that pays a level's fee and toll, and leaves two outputs.
func (p *plan) leastCoin(level int) segment.Satoshi {
	rate, toll := p.params.Tariff.Rate(p.params.Schedule, level), segment.Satoshi(0)
	if p.homeShard() {
		round := p.rules.FirstRound()
		rate, toll = round.FeeRate(level), round.Toll(level, p.users.Script())
	}
	return rate.Fee(2*paymentSize) + toll + 4
}

// pay signs a payment from a coin whose outputs stay at its level. Output 1 gets nearly all, and
// lands in any shard there. Payments of one coin with different variants, 0 or 1, conflict.
func (p *plan) pay(round *hbs.Round, coin hbs.Coin, o order, variant segment.Satoshi) (*hbs.Tx, error) {
	small := 1 + coin.Value/1000 + variant
	if p.homeShard() {
		home := homepay.Payee(p.tree, coin)
		if o.keepShard {
			home = round.Rules().Home(coin)
		}
		return p.payer.Send(round, coin, home, small)
	}
	home := wallet.At(max(o.level, 0))
	return p.users.Pay(round, wallet.Payment{
		From:  []hbs.Coin{coin},
		To:    []wallet.Output{{Script: p.users.Script(), Value: small, Home: home}},
		Level: wallet.At(o.level), ChangeHome: home, KeepShard: o.keepShard,
	})
}

// decoyPadding returns the bytes that the cheat can add to a valid block, which are more than a
// body is charged. It has no coins, and the home-shard rule leaves it no room in the coinbase.
func (c Config) decoyPadding() int {
	if c.homeShard() {
		return 0
	}
	return 4000
}

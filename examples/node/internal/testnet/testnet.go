// Package testnet describes the networks that the node runs: a few settings
// that expand to consensus rules with test coins that anyone may spend, or else a
// network's file; and the way people write shards, addresses and amounts.
package testnet

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"time"

	"github.com/btcsuite/btcd/chaincfg/chainhash"
	"github.com/btcsuite/btcd/wire"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/netfile"
	"github.com/hbslib/go-hbs/hbs/wallet"
	"github.com/hbslib/go-hbs/pow"
	"github.com/hbslib/go-hbs/reward"
	"github.com/hbslib/go-hbs/segment"
)

// Limits of the built-in network.
const (
	maxLevels   = 6 // a node keeps a peer for each leaf
	maxInterval = 600
	minWork     = 1 << 12
	maxWork     = 1 << 50 // JSON numbers stay exact
)

// MaxWeight is the weight limit of a block, and so bounds its size in bytes.
const MaxWeight = 1_000_000

// Genesis gives the faucet so many coins of this value at home on each level.
const (
	FaucetCoins = 64
	FaucetValue = 50 * segment.BTC
)

// A Spec is all that the nodes of one network must agree on.
type Spec struct {
	Structure hbs.Structure `json:"structure"`
	Levels    int           `json:"levels"`
	// Interval is the wanted time between root blocks, in seconds.
	Interval int `json:"interval"`
	// Work is the hashes of the first round, and the least of any later one.
	Work uint64 `json:"work,omitempty"`
	// Spend is [HomeShard], or empty for the structure's own rule.
	Spend string `json:"spend,omitempty"`
	// MaxLevels, unless zero, is how far the tree can grow under that rule.
	MaxLevels int `json:"max_levels,omitempty"`

	// Only a network with a file has the rest. The fields above then merely sum it up, without Work.

	Name    string         `json:"name,omitempty"`
	Genesis chainhash.Hash `json:"genesis,omitzero"`
	File    string         `json:"-"` // its text
}

// HomeShard is the name of [hbs.HomeShard].
const HomeShard = "home-shard"

// Default returns the network that a node joins unless told otherwise.
func Default() Spec { return Spec{Structure: hbs.Concurrent, Levels: 3, Interval: 5, Work: 1 << 17} }

// String returns the flags that select s, or names the network of a file.
func (s Spec) String() string {
	if s.Launched() {
		return fmt.Sprintf("%q of genesis %.16s", s.Name, s.Genesis.String())
	}
	flags := fmt.Sprintf("-structure %v -levels %d -interval %d -work %d", s.Structure, s.Levels, s.Interval, s.Work)
	if s.Spend != "" {
		flags += " -spend " + s.Spend
	}
	if s.MaxLevels != 0 {
		flags += fmt.Sprint(" -max-levels ", s.MaxLevels)
	}
	return flags
}

// Rules expands s. A change to the result makes a new network.
func (s Spec) Rules() (*hbs.Rules, error) {
	if s.Launched() {
		rules, _, err := netfile.Decode([]byte(s.File))
		return rules, err
	}
	if err := s.check(); err != nil {
		return nil, err
	}
	p, err := s.preset()
	if err != nil {
		return nil, err
	}
	// Genesis lies long ago, so the first window looks slow. With the first
	// target as the limit, that does not lower the work.
	p.Schedule.Target = pow.NewWork(s.Work).Target().Compact()
	p.Policy.Limit = p.Schedule.Target
	p.Policy.Interval = time.Duration(s.Interval) * time.Second
	p.Policy.Window = 8
	p.MaxFuture = 2 * time.Minute
	p.MaxWeight = MaxWeight
	p.Tariff = reward.Tariff{PerBTC: 10, Minimum: 1000}
	p.AddressPrefix = AddressPrefix
	script := Faucet().Script()
	for level := range s.Levels {
		id := sha256.Sum256(fmt.Appendf(nil, "hbs test coins of level %d", level))
		for index := range uint32(FaucetCoins) {
			coin := hbs.Coin{OutPoint: wire.OutPoint{Hash: id, Index: index}, Value: FaucetValue, Script: script, Home: level}
			if p.Spend == hbs.HomeShard {
				coin.Shard = int(index) % p.Tree.Width(level)
			}
			p.Genesis.Coins = append(p.Genesis.Coins, coin)
		}
	}
	return hbs.NewRules(p)
}

func (s Spec) check() error {
	switch {
	case s.Levels < 1 || s.Levels > maxLevels:
		return fmt.Errorf("%d levels, want 1 to %d", s.Levels, maxLevels)
	case s.Interval < 1 || s.Interval > maxInterval:
		return fmt.Errorf("interval of %d seconds, want 1 to %d", s.Interval, maxInterval)
	case s.Work < minWork || s.Work > maxWork:
		return fmt.Errorf("work of %d hashes, want %d to %d", s.Work, minWork, uint64(maxWork))
	case s.Spend != "" && (s.Spend != HomeShard || s.Structure != hbs.Merged):
		return fmt.Errorf("no built-in %v network has the rule %.40q", s.Structure, s.Spend)
	case s.MaxLevels != 0 && s.Spend == "":
		return errors.New("-max-levels needs -spend home-shard")
	case s.MaxLevels != 0 && (s.MaxLevels < s.Levels || s.MaxLevels > maxLevels):
		return fmt.Errorf("at most %d levels, want %d to %d; a network from node init can have more", s.MaxLevels, s.Levels, maxLevels)
	}
	return nil
}

func (s Spec) preset() (hbs.Params, error) {
	if s.Spend == HomeShard {
		return hbs.TestNetworkParams("test", s.Levels, max(s.Levels, s.MaxLevels))
	}
	p, err := hbs.TestParams(s.Structure, s.Levels)
	for level := range p.Pace {
		p.Pace[level] = min(1<<level, 8)
	}
	return p, err
}

// FaucetKey is that of the test coins, and no secret.
func FaucetKey() [32]byte { return sha256.Sum256([]byte("hbs test coins")) }

// Faucet returns the wallet of the test coins.
func Faucet() *wallet.Wallet {
	w, err := wallet.New(FaucetKey())
	if err != nil {
		panic(err) // this hash is a valid key
	}
	return w
}

// Hashes returns the work of one of a round's targets, which are all valid.
func Hashes(bits pow.Compact) float64 {
	target, _ := bits.Target()
	return target.Work().Float64()
}

// Padded returns a fee floor as high as one retarget can take it, for a payer that
// would sooner waste test coins than sign again.
func Padded(floor reward.Rate) reward.Rate { return 4 * floor }

package hbs

import (
	"fmt"
	"slices"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"

	"github.com/hbslib/go-hbs/difficulty"
	"github.com/hbslib/go-hbs/reward"
	"github.com/hbslib/go-hbs/segment"
	"github.com/hbslib/go-hbs/shard"
)

// A Structure is a way to arrange sub-blocks: one of the paper's four, or Merged.
type Structure int

const (
	// Stack has one shard per level, mined in lockstep from the last level up.
	Stack Structure = iota
	// Hybrid puts a plain Bitcoin block, at [PlainLevel], after each lockstep
	// multi-block. They share one set of coins.
	Hybrid
	// Tree splits each level into shards, mined in lockstep, leaves first.
	Tree
	// Concurrent lets each shard of the tree grow at its own pace. Parents name
	// their children's blocks later.
	Concurrent
	// Merged is Concurrent in which one hash works for a whole branch, so that the
	// root chain has all of the network's work. A stranger can judge any of its
	// blocks, and a node can forget the old ones. It is not in the paper.
	Merged
)

var structureNames = []string{"stack", "hybrid", "tree", "concurrent", "merged"}

// String returns "stack", "hybrid", "tree", "concurrent" or "merged".
func (s Structure) String() string {
	if s < Stack || s > Merged {
		return fmt.Sprintf("Structure(%d)", int(s))
	}
	return structureNames[s]
}

// Paced reports whether each shard grows at its own pace, rather than in lockstep.
func (s Structure) Paced() bool { return s == Concurrent || s == Merged }

// MarshalText returns the name of s.
func (s Structure) MarshalText() ([]byte, error) { return []byte(s.String()), nil }

// UnmarshalText sets s from its name.
func (s *Structure) UnmarshalText(text []byte) error {
	i := slices.Index(structureNames, string(text))
	if i < 0 {
		return ErrParams.with("structure %q, want stack, hybrid, tree, concurrent or merged", text)
	}
	*s = Structure(i)
	return nil
}

// A SpendRule says where a coin can be spent.
type SpendRule int

const (
	// HomeLevel lets a coin be spent only at the level that its creator gave it.
	// It then has exactly one shard, and "unspent" is a local question.
	HomeLevel SpendRule = iota
	// AnyLevel is the paper's rule: the spender picks the level, and a miner may
	// place an unmarked transaction at any. It is sound only in lockstep, for
	// nodes that hold the whole tree.
	AnyLevel
	// HomeShard is for Merged alone. It lets a payer name the shard of each coin, so that
	// one branch has all of a wallet's. A payment spends any coins of one shard, a coin
	// for another shard arrives there by itself, and rewards are paid out by the day.
	HomeShard
)

var spendRuleNames = []string{"home-level", "any-level", "home-shard"}

// Name returns "home-level", "any-level" or "home-shard". In JSON a rule is its number.
func (s SpendRule) Name() string {
	if s < HomeLevel || s > HomeShard {
		return fmt.Sprintf("SpendRule(%d)", int(s))
	}
	return spendRuleNames[s]
}

// ParseSpendRule undoes [SpendRule.Name].
func ParseSpendRule(name string) (SpendRule, error) {
	i := slices.Index(spendRuleNames, name)
	if i < 0 {
		return 0, ErrParams.with("spend rule %.40q, want home-level, any-level or home-shard", name)
	}
	return SpendRule(i), nil
}

// PlainLevel is the level of a hybrid's plain Bitcoin blocks, above the root.
const PlainLevel = difficulty.PlainLevel

// Limits of [Params].
const (
	MaxBlockWeight    = 4_000_000
	MaxBlockSigOps    = 80_000
	MaxAdaptiveLevels = 16
	MaxPace           = 1 << 16
	MaxName           = 64
)

// Genesis is the state from which a network starts.
type Genesis struct {
	Time time.Time
	// Height is that of the genesis block. Every shard's first block is one
	// higher. Subsidies and lock times go by it.
	Height int64
	// Coins exist from the start, outside the emission. Relative lock times count
	// them as made at height 0 in 1970.
	Coins []Coin
}

// Params describe a network. Start from [NetworkParams], or for the paper's structures
// from [BitcoinParams] or [TestParams]. Change what you need, and pass them to [NewRules].
type Params struct {
	Structure Structure
	Tree      shard.Tree
	Spend     SpendRule
	// Pace is the paper's k_l, for Concurrent and Merged only: the blocks that one shard of
	// each level makes per root block. Pace[0] is 1.
	Pace []int

	Policy   difficulty.Policy
	Schedule difficulty.Schedule // of the first window; under HomeShard its levels are the first open ones
	Emission reward.Emission
	Genesis  Genesis

	Maturity  int64         // root blocks before a coinbase can be spent
	MaxWeight int           // of one sub-block, as in BIP 141; a byte of proof weighs 1
	MaxSigOps int           // of one sub-block, as BIP 141 counts their cost
	MaxFuture time.Duration // how far a timestamp may be ahead of the clock

	// Only Merged has the next two.

	// ChainID gives the network its place among the chains that a pool mines at once.
	ChainID uint16
	// DisputeDepth is the lead, in root blocks, at which a node follows a
	// disputed root chain all the same: 1 to 65,536.
	DisputeDepth int

	// Only HomeShard has the next three.

	// Name sets the network apart from others with the same parameters.
	Name string `json:",omitempty"`
	// PayoutInterval is the number of root blocks whose rewards are paid together. Zero means 144.
	PayoutInterval int64 `json:",omitempty"`
	// MintLevels is how many levels have a subsidy. Deeper shards live on fees, and
	// make no blocks while they are idle. Zero means 13.
	MintLevels int `json:",omitempty"`

	// The rest is advice to wallets and mempools. Nodes that differ in it are
	// still on one network.

	Bands  segment.Bands // the default level of a payment and home of a coin
	Tariff reward.Tariff // fee floors
	// AddressPrefix starts the network's addresses: 2 to 16 lower-case letters and digits.
	// If it is empty, [Rules.AddressPrefix] makes one from the genesis hash.
	AddressPrefix string `json:",omitempty"`
	// Mainnet says that its coins are meant to have value. Wallets then derive their
	// keys with Bitcoin's coin type, 0, and otherwise with that of test networks, 1.
	Mainnet bool `json:",omitempty"`
}

func (p *Params) clone() Params {
	q := *p
	q.Pace = slices.Clone(p.Pace)
	q.Schedule = cloneSchedule(p.Schedule)
	q.Genesis.Coins = slices.Clone(p.Genesis.Coins)
	for i, coin := range q.Genesis.Coins {
		q.Genesis.Coins[i].Script = slices.Clone(coin.Script)
	}
	return q
}

func cloneSchedule(s difficulty.Schedule) difficulty.Schedule {
	s.Shares, s.Beta = slices.Clone(s.Shares), slices.Clone(s.Beta)
	return s
}

func (p *Params) check() error {
	for _, check := range []func() error{p.checkStructure, p.checkSchedule, p.checkLimits, p.checkHomeShard, p.checkPrefix, p.checkVariant} {
		if err := check(); err != nil {
			return ErrParams.with("%w", err)
		}
	}
	return nil
}

func (p *Params) checkStructure() error {
	arity, levels := p.Tree.Arity(), p.Tree.Levels()
	concurrent := p.Structure.Paced()
	switch {
	case p.Structure < Stack || p.Structure > Merged:
		return fmt.Errorf("unknown %v", p.Structure)
	case p.Spend < HomeLevel || p.Spend > HomeShard:
		return fmt.Errorf("unknown spend rule %d", p.Spend)
	case levels == 0:
		return fmt.Errorf("the tree has no levels")
	case p.Structure == Stack && arity != 1:
		return fmt.Errorf("a stack has arity 1, not %d", arity)
	case p.Structure == Tree && arity == 1:
		return fmt.Errorf("a tree has arity 2 or more; arity 1 is a stack")
	case concurrent && p.Spend == AnyLevel:
		return fmt.Errorf("concurrent chains need the home-level rule, or two levels could spend one coin at once")
	case p.Structure == Hybrid && p.Spend == HomeLevel:
		return fmt.Errorf("a hybrid needs the any-level rule, since plain blocks carry no proofs")
	case !concurrent && len(p.Pace) > 0:
		return fmt.Errorf("a pace is for concurrent chains, not for a %v", p.Structure)
	case concurrent && (len(p.Pace) != levels || p.Pace[0] != 1 || slices.Min(p.Pace) < 1 || slices.Max(p.Pace) > MaxPace):
		return fmt.Errorf("pace %v, want %d values from 1 to %d, the first 1", p.Pace, levels, MaxPace)
	}
	return nil
}

func (p *Params) checkSchedule() error {
	if err := p.Policy.Check(p.Schedule); err != nil {
		return err
	}
	levels, adaptive := p.Tree.Levels(), p.Policy.MinBlockTime > 0
	switch {
	case len(p.Schedule.Beta) != levels || (!adaptive && p.Spend != HomeShard && p.Schedule.Levels() != levels):
		return fmt.Errorf("the schedule uses %d of %d levels, but the tree has %d", p.Schedule.Levels(), len(p.Schedule.Beta), levels)
	case (p.Structure == Hybrid) != (p.Schedule.Lambda < difficulty.Whole):
		return fmt.Errorf("lambda %v in a %v; only a hybrid has less than the whole", p.Schedule.Lambda, p.Structure)
	case adaptive && p.Spend != AnyLevel:
		return fmt.Errorf("adapting levels needs the any-level rule, or a dropped level would strand its coins")
	case adaptive && levels > MaxAdaptiveLevels:
		return fmt.Errorf("levels adapt up to %d, not %d", MaxAdaptiveLevels, levels)
	}
	return p.Emission.Check()
}

func (p *Params) checkLimits() error {
	const (
		minWeight     = 4_000       // a coinbase and a payment
		maxHeight     = 500_000_000 // lock times from here on are timestamps
		lastTimestamp = 1<<32 - 1
	)
	switch start := p.Genesis.Time.Unix(); {
	case p.Maturity < 1:
		return fmt.Errorf("maturity %d, want at least 1 root block", p.Maturity)
	case p.MaxWeight < minWeight || p.MaxWeight > MaxBlockWeight:
		return fmt.Errorf("weight limit %d, want %d to %d", p.MaxWeight, minWeight, MaxBlockWeight)
	case p.MaxSigOps < 1 || p.MaxSigOps > MaxBlockSigOps:
		return fmt.Errorf("limit of %d signature operations, want 1 to %d", p.MaxSigOps, MaxBlockSigOps)
	case p.MaxFuture < time.Second:
		return fmt.Errorf("timestamps may be %v ahead, want at least a second", p.MaxFuture)
	case p.Genesis.Height < 0 || p.Genesis.Height >= maxHeight:
		return fmt.Errorf("genesis height %d, want 0 to %d", p.Genesis.Height, maxHeight-1)
	case start < 0 || start >= lastTimestamp:
		return fmt.Errorf("genesis time %v, want one from 1970 to 2106", p.Genesis.Time)
	}
	return nil
}

func (p *Params) checkHomeShard() error {
	const minWeight = 40_000 // a coinbase, and a payout or an arrival with its proof
	switch {
	case p.Spend != HomeShard:
		if p.Name != "" || p.PayoutInterval != 0 || p.MintLevels != 0 {
			return fmt.Errorf("a name, a payout interval and minting levels are for the home-shard rule, not the %s one", p.Spend.Name())
		}
	case p.Structure != Merged:
		return fmt.Errorf("the home-shard rule is for the merged structure, not for a %v", p.Structure)
	case len(p.Name) > MaxName || !utf8.ValidString(p.Name) || strings.ContainsFunc(p.Name, func(r rune) bool { return !unicode.IsPrint(r) }):
		return fmt.Errorf("name %.80q, want printable text of at most %d bytes", p.Name, MaxName)
	case p.PayoutInterval < 0 || p.PayoutInterval > 1<<16:
		return fmt.Errorf("payout interval %d, want 1 to 65,536 root blocks", p.PayoutInterval)
	case p.MintLevels < 0:
		return fmt.Errorf("%d levels mint, want at least 1", p.MintLevels)
	case p.Emission.Initial > maxReward-MaxToll:
		return fmt.Errorf("a subsidy of %d satoshis, want at most %d under the home-shard rule", p.Emission.Initial, maxReward-MaxToll)
	case p.MaxWeight < minWeight:
		return fmt.Errorf("weight limit %d, want at least %d under the home-shard rule", p.MaxWeight, minWeight)
	}
	return nil
}

func (p *Params) checkVariant() error { return p.variant().checkParams(p) }

package replay

import (
	"cmp"
	"flag"
	"fmt"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/pow"
	"github.com/hbslib/go-hbs/shard"
)

// Limits that keep a replay within minutes and a few gigabytes.
const (
	maxShards  = 1<<16 - 1
	maxBlocks  = 4_000_000
	maxWork    = 1 << 48
	maxWaiting = 1000 // rounds that a relative lock time may ask for
)

// Settings are the choices of one replay.
type Settings struct {
	Files     []string // none for the generated workload
	Structure hbs.Structure
	Spend     *hbs.SpendRule // nil for the structure's usual one
	Levels    int
	Arity     int    // zero for the structure's usual one
	Work      uint64 // hashes per round; zero to take a few seconds in all
	Seed      uint64
	Backend   pow.Backend
}

// Defaults returns the paper's six levels, as a tree.
func Defaults() Settings { return Settings{Structure: hbs.Tree, Levels: 6, Seed: 1} }

// Register defines the flags that change s.
func (s *Settings) Register(flags *flag.FlagSet) {
	flags.TextVar(&s.Structure, "structure", s.Structure, "the `name` of the structure: stack, hybrid, tree, concurrent or merged")
	flags.Func("spend", "spend `rule`; a merged tree can have home-shard (default: home-level for concurrent and merged, else any-level)", func(name string) error {
		rule, err := hbs.ParseSpendRule(name)
		s.Spend = &rule
		return err
	})
	flags.IntVar(&s.Levels, "levels", s.Levels, "`number` of levels")
	flags.IntVar(&s.Arity, "arity", s.Arity, "`children` per shard (default 1 for stack and hybrid, else 2)")
	flags.Uint64Var(&s.Work, "work", s.Work, "`hashes` per round (default: about a second of hashing over all rounds)")
	flags.Uint64Var(&s.Seed, "seed", s.Seed, "`seed` of the generated workload and the miner's beacon values")
	flags.Func("backend", fmt.Sprintf("hashing `kernel`, one of %v (default: the first)", pow.Backends()), func(name string) (err error) {
		s.Backend, err = pow.ParseBackend(name)
		return err
	})
}

// Check reports whether a replay can run with s.
func (s Settings) Check() error {
	if s.Work > maxWork {
		return fmt.Errorf("-work is %d, want at most %d", s.Work, uint64(maxWork))
	}
	_, err := s.params()
	return err
}

// params returns the network to replay on, before it is fitted to the data.
func (s Settings) params() (hbs.Params, error) {
	p, err := hbs.BitcoinParams(s.Structure, s.Levels)
	if s.Structure == hbs.Merged && s.Spend != nil && *s.Spend == hbs.HomeShard {
		p, err = hbs.NetworkParams("replay", s.Levels, s.Levels)
		p.MintLevels = s.Levels // so that the table shows the paper's split at any depth
	}
	if err != nil {
		return p, err
	}
	if p.Tree, err = shard.NewTree(cmp.Or(s.Arity, p.Tree.Arity()), s.Levels); err != nil {
		return p, err
	}
	if p.Tree.Size() > maxShards {
		return p, fmt.Errorf("%d levels of arity %d have %d shards, want at most %d", s.Levels, p.Tree.Arity(), p.Tree.Size(), maxShards)
	}
	// Bitcoin's transactions have no home levels, and paid the fees of their day.
	if !s.Structure.Paced() {
		p.Spend = hbs.AnyLevel
	}
	if s.Spend != nil && *s.Spend != p.Spend {
		return p, fmt.Errorf("-spend is %s, but -structure %v is replayed under %s; only merged has a choice, of home-level or home-shard", s.Spend.Name(), s.Structure, p.Spend.Name())
	}
	p.Tariff.PerBTC, p.Tariff.Minimum = 0, 0
	// A short run needs no more to show chains of different pace.
	for level, pace := range p.Pace {
		p.Pace[level] = min(pace, 4)
	}
	_, err = hbs.NewRules(p)
	return p, err
}

// roundWork returns the work of each of so many rounds.
func (s Settings) roundWork(rounds int) pow.Work {
	if s.Work > 0 {
		return pow.NewWork(max(s.Work, 4))
	}
	total := uint64(32_000_000)
	if cmp.Or(s.Backend, pow.Best()) == pow.Portable {
		total /= 8
	}
	if s.Structure == hbs.Merged { // a round of whole branches, and then up to two for each level alone
		rounds *= 1 + 2*s.Levels
	}
	return pow.NewWork(max(1<<14, total/uint64(rounds)))
}

package sim

import (
	"cmp"
	"errors"
	"flag"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/shard"
)

// The paper's network of 2021.
const (
	paperInterval     = 600 * time.Second
	hashRate          = 1.2e20 // of all honest miners, per second
	joulesPerTerahash = 30
)

// Limits of a [Config].
const (
	maxLevels     = 24
	maxTreeLevels = 12 // of a tree that is run; a deeper one gets formulas only. No shard of it is ever idle.
	maxNodes      = 4096
	maxMiners     = 1 << 16
	maxRounds     = 500 // with the drain, this stays within one retarget window
	maxPayments   = 1_000_000
	maxBuyers     = 1000
	maxTrials     = 10_000
)

// MaxMemory is the most bytes that [Config.Check] expects a run to keep.
const MaxMemory = 18 << 30

// Loads.
const (
	loadEven    = "even"
	loadMainnet = "mainnet"
)

// Broadcast policies.
const (
	broadcastEach    = "each"
	broadcastWhole   = "whole"
	broadcastGrouped = "grouped"
)

// A Config describes a run. [Config.Register] says what each field means.
type Config struct {
	Structure hbs.Structure `json:"structure"`
	Levels    int           `json:"levels"`
	Nodes     int           `json:"nodes"`
	Miners    int           `json:"miners"`
	TPS       float64       `json:"tps"`
	Load      string        `json:"load"`
	Rounds    int           `json:"rounds"`
	Seed      uint64        `json:"seed"`
	Broadcast string        `json:"broadcast"`
	Latency   time.Duration `json:"latency_ns"`
	Bandwidth float64       `json:"bandwidth_mbit"`
	Churn     float64       `json:"churn"`
	Partition time.Duration `json:"partition_ns"`
	Attacker  float64       `json:"attacker"`
	Trials    int           `json:"trials"`
	Crowd     float64       `json:"crowd"`
	Shallow   float64       `json:"shallow"`
	Buyers    int           `json:"buyers"`
	Fault     string        `json:"fault"`
	Disputes  bool          `json:"disputes"`
	Poll      time.Duration `json:"poll_ns,omitempty"`
	LongPoll  bool          `json:"long_poll,omitempty"`
	// Spend names the spend rule of a merged tree, or is empty for the structure's own. It has
	// no flag here, since the program's other modes share -spend.
	Spend string `json:"spend,omitempty"`
	// File is set by [Config.WithFile].
	File *File `json:"params,omitempty"`
}

// Default returns a run that takes a few seconds.
func Default() Config {
	return Config{
		Structure: hbs.Concurrent, Levels: 4, TPS: 0.5, Load: loadEven, Rounds: 6, Seed: 1,
		Broadcast: broadcastEach, Latency: 50 * time.Millisecond, Bandwidth: 50,
		Churn: 0.02, Partition: 2 * time.Minute, Attacker: 0.02, Trials: 100, Crowd: 1, Buyers: 20,
		Fault: faultNone, Disputes: true,
	}
}

// Register makes a flag of each field, with its present value as the default.
func (c *Config) Register(flags *flag.FlagSet) {
	flags.TextVar(&c.Structure, "structure", c.Structure, "`name`: stack, hybrid, tree, concurrent or merged")
	flags.IntVar(&c.Levels, "levels", c.Levels, fmt.Sprintf("number of levels, 1 to %d; a tree past %d gets formulas only", maxLevels, maxTreeLevels))
	flags.IntVar(&c.Nodes, "nodes", c.Nodes, fmt.Sprintf("number of nodes, up to %d (default two a leaf, at least 8)", maxNodes))
	flags.IntVar(&c.Miners, "miners", c.Miners, fmt.Sprintf("number of miners, up to %d (default 16 a leaf, at least 64)", maxMiners))
	flags.Float64Var(&c.TPS, "tps", c.TPS, "payments per second, from 0.001")
	flags.StringVar(&c.Load, "load", c.Load, "`name`: even (the same rate in every shard) or mainnet (levels by Bitcoin's values)")
	flags.IntVar(&c.Rounds, "rounds", c.Rounds, fmt.Sprintf("root blocks under load, 1 to %d", maxRounds))
	flags.Uint64Var(&c.Seed, "seed", c.Seed, "the same seed gives the same output")
	flags.StringVar(&c.Broadcast, "broadcast", c.Broadcast, "`policy` of a stack or hybrid: each sub-block, the whole multi-block, or grouped")
	flags.DurationVar(&c.Latency, "latency", c.Latency, "mean one-way delay of a link, up to 10s")
	flags.Float64Var(&c.Bandwidth, "bandwidth", c.Bandwidth, "uplink of a node in `Mbit/s`")
	flags.Float64Var(&c.Churn, "churn", c.Churn, "`part` of the time that a node is offline, 0 to 0.5")
	flags.DurationVar(&c.Partition, "partition", c.Partition, "time for which a third of the nodes is cut off, once; 0 for never")
	flags.Float64Var(&c.Attacker, "attacker", c.Attacker, "attacker's `share` of all hash rate, 0 to 0.9")
	flags.IntVar(&c.Trials, "trials", c.Trials, fmt.Sprintf("double spends tried for each figure of their odds, 0 to %d", maxTrials))
	flags.Float64Var(&c.Crowd, "crowd", c.Crowd, "one leaf has so many `times` its share of the hash rate (concurrent or merged)")
	flags.Float64Var(&c.Shallow, "shallow", c.Shallow, "`part` of the hash rate that leaves the lower half of its slots empty, 0 to 0.9 (merged)")
	flags.IntVar(&c.Buyers, "buyers", c.Buyers, fmt.Sprintf("users of a tree who pay twice from one coin, with KeepShard and as many without, 0 to %d", maxBuyers))
	flags.StringVar(&c.Fault, "fault", c.Fault, "`kind` of attack in place of double spends: "+strings.Join(faultKinds, ", ")+" (concurrent or merged)")
	flags.BoolVar(&c.Disputes, "disputes", c.Disputes, "merged nodes dispute bad blocks; false has them trust other branches")
	flags.DurationVar(&c.Poll, "poll", c.Poll, "miners work through pools that ask for a job so often, 1s to 10m; 0 drafts each job at its hit (merged)")
	flags.BoolVar(&c.LongPoll, "long-poll", c.LongPoll, "miners work through pools that wait for each new job with a long poll (merged)")
}

// Check returns the first reason why c cannot be run.
func (c Config) Check() error {
	err := cmp.Or(
		c.checkFile(),
		within("levels", c.Levels, 1, maxLevels),
		within("nodes", cmp.Or(c.Nodes, 1), 1, maxNodes),
		within("miners", cmp.Or(c.Miners, 1), 1, maxMiners),
		within("tps", c.TPS, 0.001, 1e6),
		oneOf("load", c.Load, loadEven, loadMainnet),
		within("rounds", c.Rounds, 1, maxRounds),
		oneOf("broadcast", c.Broadcast, broadcastEach, broadcastWhole, broadcastGrouped),
		within("latency", c.Latency, 0, 10*time.Second),
		within("bandwidth", c.Bandwidth, 0.1, 1e6),
		within("churn", c.Churn, 0, 0.5),
		within("partition", c.Partition, 0, c.duration()),
		within("attacker", c.Attacker, 0, 0.9),
		within("trials", c.Trials, 0, maxTrials),
		within("buyers", c.Buyers, 0, maxBuyers),
		oneOf("fault", c.Fault, faultKinds...),
		oneOf("spend", cmp.Or(c.Spend, hbs.HomeLevel.Name()), hbs.HomeLevel.Name(), hbs.HomeShard.Name()),
		within("shallow", c.Shallow, 0, 0.9),
		within("poll", cmp.Or(c.Poll, time.Second), time.Second, max(time.Second, c.interval())),
	)
	switch payments := c.TPS * c.duration().Seconds(); {
	case err != nil:
		return err
	case c.sharded() && c.Broadcast != broadcastEach:
		return fmt.Errorf("-broadcast %s is for a stack or hybrid; shards must send each block", c.Broadcast)
	case c.Shallow > 0 && !c.merged():
		return errors.New("-shallow is for -structure merged")
	case c.Spend != "" && !c.merged():
		return errors.New("-spend is for -structure merged")
	case c.pooled() && !c.merged():
		return errors.New("-poll and -long-poll are for -structure merged")
	case c.Poll > 0 && c.LongPoll:
		return errors.New("want -poll or -long-poll, not both")
	case c.Fault != faultNone && (c.lockstep() || c.Levels < 2 || c.Attacker == 0):
		return fmt.Errorf("-fault %s needs -structure concurrent or merged, two levels or more, and an -attacker", c.Fault)
	case c.Crowd != 1 && c.lockstep():
		return errors.New("-crowd is for -structure concurrent or merged")
	case !(c.Crowd >= 1 && c.Crowd <= float64(c.leaves())):
		return fmt.Errorf("-crowd is %v, want 1 to the %d leaves", c.Crowd, c.leaves())
	case !c.Runnable():
		return nil
	case payments > maxPayments:
		return fmt.Errorf("-tps and -rounds make %.0f payments, want at most %d", payments, maxPayments)
	}
	return c.complete().checkMemory()
}

// Runnable reports whether the tree is small enough for [Run]. [Extrapolate]
// takes any.
func (c Config) Runnable() bool { return !c.sharded() || c.Levels <= maxTreeLevels }

func within[T int | float64 | time.Duration](name string, value, least, most T) error {
	if value >= least && value <= most { // not NaN
		return nil
	}
	return fmt.Errorf("-%s is %v, want %v to %v", name, value, least, most)
}

func oneOf(name, value string, choices ...string) error {
	if !slices.Contains(choices, value) {
		return fmt.Errorf("-%s is %q, want one of %v", name, value, choices)
	}
	return nil
}

// checkMemory refuses a run that would not fit, before it starts.
func (c Config) checkMemory() error {
	const (
		gib          = 1 << 30
		perPayment   = 1700 // bytes in each node that holds it, as measured
		typicalDrain = 6    // rounds
	)
	perBlock := 1700.0 // bytes in each node that follows it, as measured
	if c.merged() {
		perBlock = 3000
	}
	params, err := c.preset()
	if err != nil {
		return err
	}
	tree := c.openTree()
	var blocks, payments float64
	for level := range c.Levels {
		width := float64(tree.Width(level))
		copies := 2 + max(1, float64(c.Nodes)/width) // the observer and the run itself keep one
		blocks += float64(c.Rounds+typicalDrain) * width * float64(c.paceOf(params, level)) * (copies + float64(c.Nodes)/width)
		part := 1 / float64(c.Levels)
		if c.Load == loadEven {
			part = width / float64(tree.Size())
		}
		payments += c.TPS * c.duration().Seconds() * part * copies
	}
	if need := blocks*perBlock + payments*perPayment; need > MaxMemory {
		return fmt.Errorf("the run would take about %.0f GiB, want at most %d; lower -levels, -nodes, -tps or -rounds", need/gib, MaxMemory/gib)
	}
	return nil
}

// complete fills in the numbers that depend on the size of the tree.
func (c Config) complete() Config {
	c.Nodes = cmp.Or(c.Nodes, max(8, 2*c.leaves()))
	c.Miners = cmp.Or(c.Miners, max(64, 16*c.leaves()))
	return c
}

func (c Config) arity() int {
	if c.sharded() {
		return 2
	}
	return 1
}

// openTree leaves out the levels that a network has yet to open.
func (c Config) openTree() shard.Tree {
	tree, _ := shard.NewTree(c.arity(), c.Levels) // Check has bounded them
	return tree
}

func (c Config) leaves() int {
	if c.sharded() {
		return 1 << (c.Levels - 1)
	}
	return 1
}

// flat returns the run of Bitcoin's chain under the same conditions. Its nodes
// all store and download the same, so a few are enough.
func (c Config) flat() Config {
	const nodes = 4
	c.Structure, c.Levels, c.Broadcast, c.Attacker = hbs.Stack, 1, broadcastEach, 0
	c.Nodes, c.Miners, c.Crowd, c.Shallow, c.Fault = min(c.Nodes, nodes), 0, 1, 0, faultNone
	if c.Poll, c.LongPoll, c.Spend = 0, false, ""; c.File != nil {
		c.File = &File{Interval: c.interval()}
	}
	return c.complete()
}

func (c Config) sharded() bool { return c.Structure == hbs.Tree || c.Structure.Paced() }

func (c Config) lockstep() bool { return !c.Structure.Paced() }

func (c Config) watched() bool { return c.merged() && c.Disputes }

func (c Config) pooled() bool { return c.Poll > 0 || c.LongPoll }

func (c Config) merged() bool { return c.Structure == hbs.Merged }

// duration returns the time for which payments arrive.
func (c Config) duration() time.Duration { return time.Duration(c.Rounds) * c.interval() }

// top returns the highest level: 0, or that of a hybrid's plain blocks.
func (c Config) top() int {
	if c.Structure == hbs.Hybrid {
		return hbs.PlainLevel
	}
	return 0
}

// paceOf gives the last open level the pace of the tree's last, as [hbs.Round.Pace] does.
func (c Config) paceOf(params hbs.Params, level int) int {
	if len(params.Pace) == 0 || level == 0 {
		return 1
	}
	if level == c.Levels-1 {
		level = len(params.Pace) - 1
	}
	return params.Pace[level]
}

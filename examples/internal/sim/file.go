package sim

import (
	"fmt"
	"time"

	"github.com/hbslib/go-hbs/hbs"
)

// maxInterval keeps the longest run within what [wait] can draw.
const maxInterval = 24 * time.Hour

// A File is a network that someone has described, to be run in the place of a preset.
type File struct {
	Name      string        `json:"name,omitempty"`
	Genesis   string        `json:"genesis"`
	MaxLevels int           `json:"max_levels"`
	Interval  time.Duration `json:"interval_ns"`

	rules *hbs.Rules // nil in the flat chain, which has only the interval
}

// WithFile returns the run of a network's first levels. The partition keeps its part of an interval.
func (c Config) WithFile(rules *hbs.Rules) Config {
	p := rules.Params()
	c.File = &File{p.Name, rules.Genesis().String(), p.Tree.Levels(), p.Policy.Interval, rules}
	c.Structure, c.Levels, c.Spend = p.Structure, rules.FirstRound().Levels(), ""
	if c.Partition = c.scaled(c.Partition); c.merged() {
		c.Spend = p.Spend.Name()
	}
	return c
}

func (c Config) checkFile() error {
	if c.File == nil {
		return nil
	}
	switch p := c.File.rules.Params(); {
	case p.Tree.Arity() != c.arity():
		return fmt.Errorf("the file's tree has arity %d, and the simulator runs a %v of arity %d only", p.Tree.Arity(), c.Structure, c.arity())
	case c.interval() > maxInterval:
		return fmt.Errorf("the file's interval is %v, and the simulator runs up to %v", c.interval(), maxInterval)
	case p.Spend != hbs.HomeShard && c.Levels != p.Tree.Levels():
		return fmt.Errorf("the file's schedule uses %d of %d levels, and the simulator runs a %v with all", c.Levels, p.Tree.Levels(), c.Structure)
	case p.Spend == hbs.AnyLevel && c.sharded():
		return fmt.Errorf("the file's %v has the any-level rule, under which no node can hold a branch alone", c.Structure)
	}
	return nil
}

// params returns the network as a run needs it: within one window, counted from height 0, and without funds.
func (f *File) params() hbs.Params {
	const window = 2016
	p := f.rules.Params()
	p.Policy.Window, p.Genesis.Height, p.Genesis.Coins = max(p.Policy.Window, window), 0, nil
	return p
}

// interval returns the time between root blocks.
func (c Config) interval() time.Duration {
	if c.File != nil {
		return c.File.Interval
	}
	return paperInterval
}

// scaled returns the time that is the same part of the interval as d is of the paper's.
func (c Config) scaled(d time.Duration) time.Duration {
	return time.Duration(float64(d) * (float64(c.interval()) / float64(paperInterval)))
}

// lead is the first sentence of a report, or empty without a file.
func (f *File) lead() string {
	if f == nil {
		return ""
	}
	name := "The file's network"
	if f.Name != "" {
		name = fmt.Sprintf("The network %q", f.Name)
	}
	return fmt.Sprintf("%s has the genesis %.16s, up to %d levels, and a root block every %v. ", name, f.Genesis, f.MaxLevels, f.Interval)
}

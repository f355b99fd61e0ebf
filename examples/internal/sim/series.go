package sim

import (
	"errors"
	"fmt"
	"strconv"

	"github.com/hbslib/go-hbs/examples/internal/report"
	"github.com/hbslib/go-hbs/hbs/dispute"
)

// MaxSeeds bounds the runs of a [Series].
const MaxSeeds = 1000

// A Series is the disputes of one configuration under several seeds in a row.
type Series struct {
	Config       Config      `json:"config"` // with the first seed
	RunsAgreeing int         `json:"runs_agreeing"`
	Disputes     *Disputes   `json:"disputes"` // of all runs together
	Runs         []SeriesRun `json:"runs"`
}

// A SeriesRun is what a [Series] keeps of each run.
type SeriesRun struct {
	Seed          uint64    `json:"seed"`
	NodesAgreeing int       `json:"nodes_agreeing"`
	Disputes      *Disputes `json:"disputes"`
}

// CheckSeries returns the first reason why c cannot be run with so many seeds.
func (c Config) CheckSeries(seeds int) error {
	switch err := c.Check(); {
	case err != nil:
		return err
	case !c.merged() && c.Fault == faultNone:
		return errors.New("-seeds measures disputes, and needs -structure merged or a -fault")
	case !c.Runnable():
		return fmt.Errorf("-levels is %d, want at most %d with -seeds", c.Levels, maxTreeLevels)
	}
	return within("seeds", seeds, 1, MaxSeeds)
}

// RunSeries simulates the network once for each seed from that of c on, without the flat
// chain and the races.
func RunSeries(c Config, seeds int, progress Progress) (*Series, error) {
	if err := c.CheckSeries(seeds); err != nil {
		return nil, err
	}
	c = c.complete()
	c.Trials = 0
	s := &Series{Config: c, Disputes: &Disputes{Steps: make(map[dispute.Step]int), times: make([][]float64, c.Levels)}}
	for ; len(s.Runs) < seeds; c.Seed++ {
		orders, err := drawLoad(c)
		if err != nil {
			return nil, err
		}
		n, err := simulate(c, orders, fmt.Sprint("seed ", c.Seed), progress)
		if err != nil {
			return nil, fmt.Errorf("seed %d: %w", c.Seed, err)
		}
		if n.NodesAgreeing == n.Nodes {
			s.RunsAgreeing++
		}
		s.Runs = append(s.Runs, SeriesRun{c.Seed, n.NodesAgreeing, n.Disputes})
		s.Disputes.add(n.Disputes)
	}
	s.Disputes.derive()
	return s, nil
}

// add counts another run in.
func (d *Disputes) add(run *Disputes) {
	d.BadBlocks += run.BadBlocks
	d.BadBlocksSettled += run.BadBlocksSettled
	d.GoodBlocksRefused += run.GoodBlocksRefused
	d.MostConfirmations, d.WorstFactor = max(d.MostConfirmations, run.MostConfirmations), max(d.WorstFactor, run.WorstFactor)
	d.AttackerRoots.add(run.AttackerRoots)
	d.HonestRoots.add(run.HonestRoots)
	d.nodes, d.disputeBytes, d.allBytes = d.nodes+run.nodes, d.disputeBytes+run.disputeBytes, d.allBytes+run.allBytes
	for level, times := range run.times {
		d.times[level] = append(d.times[level], times...)
	}
	for step, count := range run.Steps {
		d.Steps[step] += count
	}
}

func (r *RootBlocks) add(more RootBlocks) { r.Mined, r.Lost = r.Mined+more.Mined, r.Lost+more.Lost }

// Page lays the series out for a browser or a terminal.
func (s *Series) Page() report.Page {
	c := s.Config
	runs := report.Table{Header: []string{"seed", "nodes that agree", "bad blocks settled", "good blocks refused", "refused in, median s", "worst download, times"}}
	for _, run := range s.Runs {
		d := run.Disputes
		runs.Rows = append(runs.Rows, []string{
			strconv.FormatUint(run.Seed, 10), outOf(run.NodesAgreeing, c.Nodes), outOf(d.BadBlocksSettled, d.BadBlocks),
			report.Count(d.GoodBlocksRefused), d.P50.String(), d.WorstFactor.String(),
		})
	}
	return report.Page{
		Title: title,
		Lead: fmt.Sprintf("Structure %v, L = %d, fault %q by a miner with %s of the hash rate. All nodes agreed at the end of %s runs.",
			c.name(), c.Levels, c.Fault, Figure(c.Attacker).percent(), outOf(s.RunsAgreeing, len(s.Runs))),
		Sections: append(s.Disputes.sections(c.Fault), report.Section{Title: "Runs", Blocks: []report.Block{runs}}, notes("Modelled", modelled(c))),
	}
}

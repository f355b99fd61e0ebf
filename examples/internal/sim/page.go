package sim

import (
	"fmt"
	"math"
	"slices"
	"strconv"

	"github.com/hbslib/go-hbs/examples/internal/report"
	"github.com/hbslib/go-hbs/hbs"
)

const (
	title = "Hierarchical block simulation"
	kB    = 1000
)

// Page lays the result out for a browser or a terminal.
func (r *Result) Page() report.Page {
	c := r.Config
	return report.Page{
		Title: title, Contents: true,
		Lead: c.File.lead() + fmt.Sprintf("Structure %v, L = %d, nodes %s, %s load of %g payments a second for %s s, seed %d. "+
			"Formulas follow arXiv:2404.14958. The row \"flat\" is a chain of one level, as in Bitcoin, under the same load.",
			c.name(), c.Levels, report.Count(c.Nodes), c.Load, c.TPS, report.Number(c.duration().Seconds()), c.Seed),
		Sections: slices.Concat(
			[]report.Section{r.claimSection(), r.summary(), r.timing(), r.blocks(), r.cost(), r.bytes()},
			r.doubleSpends(), r.Disputes.sections(c.Fault),
			[]report.Section{scaleSection(c, r.ByFormula), notes("Really run", r.Run), notes("Modelled", r.Modelled)},
		),
	}
}

// Page lays the forecast out for a browser or a terminal.
func (f *Forecast) Page() report.Page {
	return report.Page{
		Title: title,
		Lead: f.Config.File.lead() + fmt.Sprintf("Nothing was simulated: a tree of %d levels is past the %d that can be run. "+
			"These are the formulas of arXiv:2404.14958.", f.Config.Levels, maxTreeLevels),
		Sections: []report.Section{scaleSection(f.Config, f.ByFormula)},
	}
}

func (f Figure) String() string {
	if !f.known() {
		return "-"
	}
	return report.Number(float64(f))
}

func (f Figure) percent() string {
	if !f.known() {
		return "-"
	}
	return (100 * f).String() + "%"
}

func outOf(part, whole int) string { return report.Count(part) + " of " + report.Count(whole) }

func notes(title string, lines []string) report.Section {
	return report.Section{Title: title, Blocks: []report.Block{report.List(lines)}}
}

// rows returns the levels from the top down, then the flat chain, and their names.
func (r *Result) rows() (levels []Level, names []string) {
	levels = r.ownLevels()
	for _, l := range levels {
		if names = append(names, strconv.Itoa(l.Level)); l.Level == hbs.PlainLevel {
			names[0] = "plain"
		}
	}
	return append(levels, r.Flat.Levels[0]), append(names, "flat")
}

func (r *Result) ownLevels() (levels []Level) {
	if r.Plain != nil {
		levels = append(levels, *r.Plain)
	}
	return append(levels, r.Levels...)
}

// table has a row for each level and for the flat chain.
func (r *Result) table(title string, header []string, cells func(Level) []any) report.Table {
	t := report.Table{Title: title, Header: append([]string{"level"}, header...)}
	levels, names := r.rows()
	for i, l := range levels {
		row := []string{names[i]}
		for _, cell := range cells(l) {
			if count, ok := cell.(int); ok {
				cell = report.Count(count)
			}
			row = append(row, fmt.Sprint(cell))
		}
		t.Rows = append(t.Rows, row)
	}
	return t
}

func (r *Result) summary() report.Section {
	last := r.Levels[len(r.Levels)-1]
	s := report.Section{Title: "Main figures", Blocks: []report.Block{report.Facts{
		{Name: "payments confirmed", Value: outOf(r.Confirmed, r.Submitted)},
		{Name: "median inclusion, last level", Value: last.InclusionP50.String() + " s"},
		{Name: "median root cover, last level", Value: last.CoverP50.String() + " s"},
		{Name: "stored by a branch node", Value: r.StoredFraction.percent()},
		{Name: "attacker's payments reversed", Value: outOf(r.ReversedPayments, r.PaymentsAtRisk)},
		{Name: "nodes that agree at the end", Value: outOf(r.NodesAgreeing, r.Nodes)},
		{Name: "mean root interval", Value: r.RootInterval.String() + " s"},
	}}}
	if r.Unconfirmed != "" {
		s.Blocks = append(s.Blocks, report.Note(r.Unconfirmed))
	}
	if r.Flat.Unconfirmed != "" {
		s.Blocks = append(s.Blocks, report.Note(fmt.Sprintf("The flat chain confirmed %s. %s", outOf(r.Flat.Confirmed, r.Flat.Submitted), r.Flat.Unconfirmed)))
	}
	return s
}

func (r *Result) timing() report.Section {
	s := report.Section{Title: "Throughput and time", Blocks: []report.Block{
		r.table("Payments", []string{"shards", "submitted", "confirmed", "included/s", "offered/s"}, func(l Level) []any {
			return []any{l.Shards, l.Submitted, l.Confirmed, l.TPS, l.Formula.TPS}
		}),
		r.table("Seconds to inclusion", []string{"median", "90%", "mean", "mean by formula"}, func(l Level) []any {
			return []any{l.InclusionP50, l.InclusionP90, l.Inclusion, l.Formula.Inclusion}
		}),
		r.table("Seconds to root cover", []string{"median", "90%", "mean", "mean by formula"}, func(l Level) []any {
			return []any{l.CoverP50, l.CoverP90, l.Cover, l.Formula.Cover}
		}),
		r.chart("Mean time to inclusion", "seconds", func(f Figures) Figure { return f.Inclusion }),
		r.chart("Mean time to root cover", "seconds", func(f Figures) Figure { return f.Cover }),
		report.Note(fmt.Sprintf("Times end when a whole-tree observer gets the block that stays. Those that wait for the root "+
			"rest on %d root blocks (flat: %d), so they vary with the seed.", r.RootBlocks, r.Flat.RootBlocks)),
	}}
	if r.Arrivals != nil {
		s.Blocks = append(s.Blocks, r.arrivalTable())
	}
	if second := r.SecondPayments; second != nil {
		row := func(name string, w Waits) []string {
			return []string{name, outOf(w.Paid, w.Buyers), w.P50.String(), w.P90.String()}
		}
		s.Blocks = append(s.Blocks, report.Table{
			Title:  "Seconds from a buyer's first block until its second payment from the same coin has one",
			Header: []string{"the change", "paid twice", "median", "90%"},
			Rows:   [][]string{row("stays in its shard", second.KeepShard), row("lands anywhere", second.AnyShard)},
		})
	}
	return s
}

func (r *Result) blocks() report.Section {
	t := r.Traffic
	s := report.Section{Title: "Blocks and network", Blocks: []report.Block{
		r.table("", []string{"share of work", "mined", "stale", "stale part", "empty", "by stand-in"}, func(l Level) []any {
			return []any{l.Share.percent(), l.Blocks, l.StaleBlocks, ratio(l.StaleBlocks, l.Blocks).percent(), l.EmptyBlocks, l.StandInBlocks}
		}),
		report.Facts{
			{Name: "routes acknowledged", Value: outOf(t.Routed-t.RoutingFailures, t.Routed)},
			{Name: "most hops", Value: report.Count(t.MaxHops)},
			{Name: "payments sent again", Value: report.Count(t.Resent)},
			{Name: "coins spent by proof", Value: report.Count(r.ByProof)},
			{Name: "mean proof in bytes", Value: r.ProofBytes.String()},
			{Name: "outages", Value: report.Count(t.Outages)},
			{Name: "blocks caught up on", Value: report.Count(t.Synced + t.Fetched)},
			{Name: "kB a node downloads for upkeep", Value: (t.Upkeep / 1000).String()},
		},
	}}
	if r.Crowded != nil {
		crowded := report.Table{Title: "The crowded branch", Header: []string{"level", "times its share", "blocks", "times its pace"}}
		for _, c := range r.Crowded {
			crowded.Rows = append(crowded.Rows, []string{strconv.Itoa(c.Level), c.HashRate.String(), report.Count(c.Blocks), c.Pace.String()})
		}
		s.Blocks = append(s.Blocks, crowded)
	}
	return s
}

func (r *Result) cost() report.Section {
	s := report.Section{Title: "Work, energy and fee", Blocks: []report.Block{
		r.table("Per payment", []string{"hashes", "hashes by formula", "kWh", "kWh by formula", "fee (sat)", "fee by formula"}, func(l Level) []any {
			return []any{l.Hashes, l.Formula.Hashes, l.Energy, l.Formula.Energy, l.Fee, l.Formula.Fee}
		}),
		r.table("Security", []string{"hashes per BTC", "by formula"}, func(l Level) []any { return []any{l.Security, l.Formula.Security} }),
		r.chart("Energy per payment", "kWh", func(f Figures) Figure { return f.Energy }),
		r.chart("Security", "hashes per BTC", func(f Figures) Figure { return f.Security }),
	}}
	if r.UsefulHashing < 1 {
		loss := "mine sub-blocks that they hold back and lose"
		if r.Config.Structure == hbs.Tree {
			loss = "wait for other shards"
		}
		s.Blocks = append(s.Blocks, report.Note(fmt.Sprintf("Only %s of the hash rate can end up in the best chains, since miners %s. "+
			"Targets are eased by that much, as retargeting would.", r.UsefulHashing.percent(), loss)))
	}
	return s
}

func (r *Result) bytes() report.Section {
	note := fmt.Sprintf("With its indexes a branch node stores %s kB, and a whole-tree node %s kB: %s, where the formula gives %s. "+
		"The table counts blocks, headers and payments and their announcements; the formulas count payments only.",
		r.BranchBytes/kB, ratio(r.WholeBytes, kB), r.StoredFraction.percent(), r.StoredFractionFormula.percent())
	if !r.StoredFraction.known() {
		note = "No node has the whole tree to compare with, since the observer refuses a block on which others have built."
	}
	if r.LeavesPerNode > 1 {
		note += fmt.Sprintf(" There are fewer nodes than leaves, so each node in the table holds %d branches.", r.LeavesPerNode)
	}
	return report.Section{Title: "Storage and download", Blocks: []report.Block{
		r.table("kB per node over the run", []string{"stored", "stored by formula", "downloaded", "download by formula"}, func(l Level) []any {
			return []any{l.Stored / kB, l.Formula.Stored / kB, l.Downloaded / kB, l.Formula.Downloaded / kB}
		}),
		r.chart("Stored per node", "bytes", func(f Figures) Figure { return f.Stored }),
		r.chart("Downloaded per node", "bytes", func(f Figures) Figure { return f.Downloaded }),
		report.Note(note),
	}}
}

func (r *Result) doubleSpends() []report.Section {
	s := report.Section{Title: "Double spends"}
	if r.Config.Attacker > 0 && r.Config.Fault == faultNone {
		s.Blocks = append(s.Blocks, report.Note(fmt.Sprintf("In the run, a miner with %s of all hash rate made %d attempts in one shard of the last level. "+
			"The seller saw %d of its payments in a block, and lost %d of them to a rival fork.",
			Figure(r.Config.Attacker).percent(), r.DoubleSpendAttempts, r.PaymentsAtRisk, r.ReversedPayments)))
	}
	switch {
	case r.Config.Trials == 0 && s.Blocks == nil:
		return nil
	case r.Config.Trials == 0:
		return []report.Section{s}
	}
	t := report.Table{Title: "Success by share of all hash rate: measured (formula)", Header: []string{"seller waits for"}}
	for _, share := range attackerShares {
		t.Header = append(t.Header, Figure(share).percent())
	}
	add := func(name string, odds []Odds) {
		row := []string{name}
		for _, o := range odds {
			row = append(row, fmt.Sprintf("%.0f%% (%.0f%%)", 100*o.Success, 100*o.Formula))
		}
		t.Rows = append(t.Rows, row)
	}
	for i := len(r.Levels) - 1; i > 0; i-- {
		add(fmt.Sprintf("level %d block", i), r.Levels[i].BeforeCover)
	}
	add("root cover", r.AfterCover)
	add("flat block", r.Flat.AfterCover)
	worst := Figure(100 * z / 2 / math.Sqrt(float64(r.Config.Trials)))
	s.Blocks = append(s.Blocks, t, r.oddsChart(), report.Note(fmt.Sprintf("Each figure is from %s races between real chains, "+
		"and so is within %s points of the true chance, 19 times in 20. The attacker puts all its hashes into one branch. The formula is Nakamoto's for a single chain and one "+
		"confirmation, at the attacker's part of that chain's blocks. It knows nothing of the levels above.", report.Count(r.Config.Trials), worst)))
	return []report.Section{s}
}

func scaleSection(c Config, all []Scale) report.Section {
	t := report.Table{
		Title:  fmt.Sprintf("A branch node of a binary tree, at %g payments a second spread evenly", c.TPS),
		Header: []string{"L", "shards", "part stored", "stored MB/day", "download MB/day", "nodes needed"},
	}
	for _, s := range all {
		if s.Levels%4 == 0 || s.Levels == 10 || s.Levels == c.Levels {
			t.Rows = append(t.Rows, []string{
				strconv.Itoa(s.Levels), report.Count(s.Shards), s.StoredFraction.percent(),
				s.StoredMB.String(), s.DownloadMB.String(), s.Nodes.String(),
			})
		}
	}
	return report.Section{Title: "Deeper trees, by formula only", Blocks: []report.Block{
		t, report.Note("Not measured. The formulas leave out headers and empty blocks. Nodes needed are for 100 in each leaf."),
	}}
}

package study

import (
	"fmt"
	"strconv"
	"strings"

	"github.com/hbslib/go-hbs/examples/internal/report"
	"github.com/hbslib/go-hbs/internal/workload"
	"github.com/hbslib/go-hbs/segment"
)

// Page lays the result out for a browser or a terminal.
func (r *Result) Page() report.Page {
	return report.Page{
		Title:    "Hierarchical block study",
		Lead:     "The analysis of arXiv:2404.14958. " + r.source(),
		Sections: []report.Section{r.conclusions(), r.summary(), r.segmentation(), r.work(), r.energy(), scaling()},
	}
}

func (r *Result) source() string {
	const maxNames = 5
	switch {
	case r.Generated:
		return fmt.Sprintf("Generated workload, not real data: log10(value per bit) is normal with mean %g and deviation %g.",
			workload.Mean, workload.Deviation)
	case len(r.Inputs) > maxNames:
		return fmt.Sprintf("Data: %s and %d more", strings.Join(r.Inputs[:maxNames], ", "), len(r.Inputs)-maxNames)
	case len(r.Inputs) == 1 && r.Inputs[0] == "-":
		return "Data: standard input"
	}
	return "Data: " + strings.Join(r.Inputs, ", ")
}

func fact(name string, value float64, unit string) report.Fact {
	return report.Fact{Name: name, Value: strings.TrimSpace(report.Number(value) + " " + unit)}
}

func (r *Result) summary() report.Section {
	perBlock := report.Fact{Name: "c_eta, per block", Value: "unknown with -blocks"}
	if r.CEtaPerBlock != nil {
		perBlock = fact(perBlock.Name, *r.CEtaPerBlock, "s/BTC")
	}
	notes := "Eta is the mining time that goes into one bit of a transaction, in seconds of all miners. Bitcoin gives every bit the same eta. " +
		"With levels it is c_eta times the level's mean value per bit, so c_eta is the time that all miners spend on one bitcoin moved. " +
		"The paper estimates that in three ways, and the tables use the pooled one."
	if r.ZeroValue > 0 {
		notes += fmt.Sprintf(" Transactions of zero value are left out (%s).", report.Count(r.ZeroValue))
	}
	return report.Section{Title: "Key figures", Blocks: []report.Block{
		report.Facts{
			{Name: "transactions", Value: report.Count(r.Transactions)},
			{Name: "blocks", Value: report.Count(r.Blocks)},
			fact("c_eta, pooled", r.CEta, "s/BTC"),
			fact("c_eta, by value", r.CEtaByValue, "s/BTC"),
			perBlock,
			{Name: "levels it can carry", Value: fmt.Sprintf("%d of %d", r.UsableLevels, len(r.Levels))},
		},
		report.Note(notes),
	}}
}

// table has a row for each level: its number, its count and the given figures.
func (r *Result) table(title string, header []string, figures func(Level) []float64) report.Table {
	t := report.Table{Title: title, Header: append([]string{"level", "count"}, header...)}
	for i, level := range r.Levels {
		row := []string{strconv.Itoa(i), report.Count(level.Count)}
		for _, x := range figures(level) {
			row = append(row, report.Number(x))
		}
		t.Rows = append(t.Rows, row)
	}
	return t
}

func (r *Result) segmentation() report.Section {
	return report.Section{Title: "Segmentation", Blocks: []report.Block{
		report.Note(fmt.Sprintf("Each level takes a band of value per bit, which the paper calls beta. The bands are %s. The fit to log10(beta) has mean %s and deviation %s.",
			r.Settings.Bands, report.Number(r.Fit.Mean), report.Number(r.Fit.Deviation))),
		r.histogramChart(),
		r.table("Mean size in bytes, value per bit (beta) in sat/bit, value (v) in sat",
			[]string{"size", "min beta", "max beta", "mean beta", "min v", "max v", "mean v", "sum v"},
			func(l Level) []float64 {
				return []float64{l.MeanSize, l.MinBeta, l.MaxBeta, l.MeanBeta, float64(l.MinValue), float64(l.MaxValue), l.MeanValue, l.TotalValue}
			}),
	}}
}

func (r *Result) work() report.Section {
	levels := r.table("", []string{"eta (s/bit)", "time (s)", "reward (BTC)", "relative fee", "carried"}, func(l Level) []float64 {
		return []float64{l.Eta, l.Time, l.Reward / float64(segment.BTC), l.RelativeFee}
	})
	for i, row := range levels.Rows {
		carried := "no"
		if i < r.UsableLevels {
			carried = "yes"
		}
		levels.Rows[i] = append(row, carried)
	}
	return report.Section{Title: "Time, reward and fee", Blocks: []report.Block{
		report.Note("A level's time in a round is its eta, the mining time per bit, times the bits of its block. " +
			"Its reward follows its time, and its fee per bit follows its eta."),
		r.timeChart(),
		r.feeChart(),
		levels,
		report.Facts{
			fact("eta without levels", r.Flat.Eta, "s/bit"),
			fact("security at mean beta", r.Security, "H/BTC"),
			fact("hybrid lambda", r.HybridLambda, ""),
		},
		report.Note("Security is the hashes of work behind each bitcoin moved. On a tree with c children to a shard, eta at level l is c^l times as much; time, reward and fee stay the same. " +
			"Lambda is the share of a round that the other levels get if level 0 stays in a plain Bitcoin block."),
	}}
}

func (r *Result) energy() report.Section {
	s := r.Settings
	return report.Section{Title: "Energy", Blocks: []report.Block{
		r.table("", []string{"kWh per round", "kWh per tx", "USD per tx"}, func(l Level) []float64 {
			return []float64{l.Energy, l.EnergyPerTx, l.CostPerTx}
		}),
		report.Facts{
			fact("energy per tx without levels", r.Flat.EnergyPerTx, "kWh"),
			fact("cost per tx without levels", r.Flat.CostPerTx, "USD"),
			fact("energy per round", r.Flat.Energy, "kWh"),
			fact("upper bound per round", r.Flat.EnergyBound, "kWh"),
		},
		report.Note(fmt.Sprintf("The upper bound is what a round's revenue can pay for. "+
			"These figures assume %s H/s, %g J/TH, %g USD/kWh, %g USD/BTC, a subsidy of %g BTC and fees of %g USD/bit.",
			report.Number(s.HashRate), s.JoulesPerTerahash, s.USDPerKWh, s.USDPerBTC, s.SubsidyBTC, s.FeeUSDPerBit)),
	}}
}

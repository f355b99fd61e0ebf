package study

import (
	"math"
	"strconv"
	"time"

	"github.com/hbslib/go-hbs/examples/internal/report"
	"github.com/hbslib/go-hbs/segment"
	"github.com/hbslib/go-hbs/shard"
)

func (r *Result) histogramChart() report.Chart {
	h := r.histogram
	var edges []float64
	for i := range len(h.density) + 1 {
		edges = append(edges, math.Pow(10, h.at(float64(i))))
	}
	chart := report.Chart{
		Title:   "Value per bit",
		Caption: "Dashed rules are the edges of the levels, with level 0 on the right.",
		Wide:    true,
		X:       report.Axis{Label: "value per bit, beta (sat/bit)", Log: true},
		Y:       report.Axis{Label: "density (per power of ten)"},
		Series:  []report.Series{report.Histogram("transactions", edges, h.density)},
	}
	if r.Fit.Deviation > 0 {
		const steps = 200
		var curve []report.Point
		for i := range steps + 1 {
			x := h.at(float64(i*len(h.density)) / steps)
			curve = append(curve, report.Point{X: math.Pow(10, x), Y: segment.LogNormal(r.Fit).Density(x)})
		}
		chart.Series = append(chart.Series, report.Line("log-normal fit", curve))
	}
	// A band is numbered if it is wide enough for that on a phone.
	roomy := math.Log(r.Edges[0]/r.Edges[len(r.Levels)]) / 12.5
	for level, high := range r.Edges {
		chart.XMarks = append(chart.XMarks, report.Mark{At: high})
		if level < len(r.Levels) && math.Log(high/r.Edges[level+1]) > roomy {
			chart.XMarks = append(chart.XMarks, report.Mark{At: math.Sqrt(high * r.Edges[level+1]), Label: strconv.Itoa(level), LabelOnly: true})
		}
	}
	return chart
}

// levelChart has one bar for each level, on a logarithmic axis.
func (r *Result) levelChart(title, label string, height func(Level) float64) report.Chart {
	chart := report.Chart{Title: title, X: report.Axis{Label: "level"}, Y: report.Axis{Label: label, Log: true}}
	var heights []float64
	for i, level := range r.Levels {
		chart.X.Names = append(chart.X.Names, strconv.Itoa(i))
		heights = append(heights, height(level))
	}
	chart.Series = []report.Series{report.Bars("", heights)}
	return chart
}

func (r *Result) timeChart() report.Chart {
	chart := r.levelChart("Time per level", "time in each round (s)", func(l Level) float64 { return l.Time })
	minTime := time.Duration(r.Settings.MinTime)
	chart.YMarks = []report.Mark{{At: minTime.Seconds(), Label: "minimum, " + minTime.String()}}
	return chart
}

func (r *Result) feeChart() report.Chart {
	chart := r.levelChart("Fee per level", "fee per bit (top level = 1)", func(l Level) float64 { return l.RelativeFee })
	for _, top := range r.Levels {
		if top.Count > 0 {
			chart.YMarks = []report.Mark{{At: r.Flat.Eta / top.Eta, Label: "without levels"}}
			break
		}
	}
	return chart
}

// megabytesPerDay is what one 250-byte transaction per second comes to.
const megabytesPerDay = 86400 * 250.0 / (1 << 20)

// scaling has the paper's three figures, which do not depend on the data. The
// last of them has two panels.
func scaling() report.Section {
	const measured = "docs/measurements/one-branch.md has what a real node took at 13, 18 and 24 levels, by simulate -one-branch."
	levels := report.Axis{Label: "levels, L", Zero: true}
	rate := report.Axis{Label: "throughput, n (tx/s)", Zero: true}
	var downloads []report.Series
	for _, n := range []float64{1700, 10_000, 50_000} {
		downloads = append(downloads, byDepth(report.Number(n)+" tx/s", 29, func(t shard.Tree) float64 { return t.Download(n) * megabytesPerDay }))
	}
	var best, storage []report.Point
	for n := 100.0; n < 50_000; n += 100 {
		optimum := shard.BestLevels(n)
		best = append(best, report.Point{X: n, Y: optimum.RealLevels})
		storage = append(storage, report.Point{X: n, Y: optimum.Storage * megabytesPerDay})
	}
	return report.Section{Title: "Scaling of a minimal full node", Blocks: []report.Block{
		report.Chart{
			Title:   "Sharding efficiency",
			Caption: "The ratio r bounds the part of a binary tree's sub-blocks that one node handles, with N transactions per round. These figures follow from the paper's formulas, not from the data.",
			X:       levels, Y: report.Axis{Label: "ratio r, or capacity (tx/s)", Log: true},
			YMarks: []report.Mark{{At: 1}},
			Series: []report.Series{
				byDepth("r, N = 4,200", 24, func(t shard.Tree) float64 { return t.NodeRatio(4200) }),
				byDepth("r, N = 2^L − 1", 24, func(t shard.Tree) float64 { return t.NodeRatio(float64(t.Size())) }),
				byDepth("capacity", 24, func(t shard.Tree) float64 { return t.Capacity(interval) }),
			},
		},
		report.Chart{
			Title:   "Download of one node",
			Caption: "An upper bound, for transactions of 250 bytes. A megabyte is 1,024² bytes. " + measured,
			X:       levels, Y: report.Axis{Label: "download (MB/day)", Log: true}, Series: downloads,
		},
		report.Chart{
			Title: "Levels with the least download",
			X:     rate, Y: report.Axis{Label: "best L (levels)"}, Series: []report.Series{report.Line("", best)},
		},
		report.Chart{
			Title:   "Storage of one node at the best L",
			Caption: "Transactions alone, without headers, proofs or indexes. " + measured,
			X:       rate, Y: report.Axis{Label: "storage (MB/day)", Zero: true}, Series: []report.Series{report.Line("", storage)},
		},
	}}
}

// byDepth plots a figure of binary trees with 1 to deepest levels.
func byDepth(name string, deepest int, figure func(shard.Tree) float64) report.Series {
	var points []report.Point
	for levels := 1; levels <= deepest; levels++ {
		if tree, err := shard.NewTree(2, levels); err == nil {
			points = append(points, report.Point{X: float64(levels), Y: figure(tree)})
		}
	}
	return report.Line(name, points)
}

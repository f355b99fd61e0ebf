package sim

import (
	"strconv"

	"github.com/hbslib/go-hbs/examples/internal/report"
)

func (d *Disputes) sections(fault string) []report.Section {
	if d == nil {
		return nil
	}
	facts := report.Facts{
		{Name: "good blocks refused", Value: report.Count(d.GoodBlocksRefused)},
		{Name: "kB a node downloads for disputes", Value: (d.Downloaded / 1000).String()},
		{Name: "that adds", Value: (d.DownloadFactor - 1).percent()},
		{Name: "honest root blocks lost", Value: outOf(d.HonestRoots.Lost, d.HonestRoots.Mined)},
	}
	if fault == faultNone {
		return []report.Section{{Title: "Disputes", Blocks: []report.Block{facts}}}
	}
	facts = append(report.Facts{
		{Name: "bad blocks settled", Value: outOf(d.BadBlocksSettled, d.BadBlocks)},
		{Name: "most confirmations of one", Value: report.Count(d.MostConfirmations)},
		{Name: "attacker's part of the root chain", Value: d.AttackerRootShare.percent()},
	}, facts...)
	times := report.Table{
		Title:  "Seconds until no honest node follows a bad block, by the highest level that covered it",
		Header: []string{"level", "bad blocks", "median", "90%", "longest"},
	}
	add := func(name string, r Refusals) {
		times.Rows = append(times.Rows, []string{name, report.Count(r.Followed), r.P50.String(), r.P90.String(), r.Max.String()})
	}
	for _, l := range d.ByLevel {
		add(strconv.Itoa(l.Level), l.Refusals)
	}
	add("all", d.Refusals)
	return []report.Section{{Title: "Disputes", Blocks: []report.Block{facts, times}}}
}

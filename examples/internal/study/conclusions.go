package study

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"github.com/btcsuite/btcd/wire"

	"github.com/hbslib/go-hbs/examples/internal/report"
)

// conclusions says in words what the tables show.
func (r *Result) conclusions() report.Section {
	top := slices.IndexFunc(r.Levels, func(l Level) bool { return l.Count > 0 })
	notes := []report.Block{r.concentration(top), r.depth(), r.saving(top)}
	if r.Flat.BlockSize > wire.MaxBlockPayload {
		notes = append(notes, report.Note(fmt.Sprintf("Take care: at %s MB, the mean block is larger than Bitcoin allows. Say with -blocks how many blocks the transactions fill.",
			report.Number(r.Flat.BlockSize/1e6))))
	}
	return report.Section{Title: "Conclusions", Blocks: notes}
}

func (r *Result) concentration(top int) report.Note {
	l := r.Levels[top]
	return report.Note(fmt.Sprintf("The transactions are sorted into levels by their value per bit, with the highest at level 0. "+
		"Each level has a block of its own, and the levels share a round's %s seconds of mining by the value that they move. "+
		"Here level %d has %s of the transactions and %s of the value, and gets %s of the mining time.",
		report.Number(interval.Seconds()), top, share(l.Count, r.Transactions), share(l.TotalValue, r.joined(0).TotalValue), share(l.Time, r.joined(0).Time)))
}

func (r *Result) depth() report.Note {
	minTime, first := time.Duration(r.Settings.MinTime).Seconds(), r.UsableLevels
	text := fmt.Sprintf("This data can carry %d of %s. A block needs %s s to reach the other miners (-min-time). "+
		"If it takes no longer to mine, they waste their work on rivals to it.", first, levelCount(len(r.Levels)), report.Number(minTime))
	switch below := r.joined(first); {
	case first == len(r.Levels) && r.Levels[first-1].Time > minTime:
		text += fmt.Sprintf(" The last level gets %s s.", report.Number(r.Levels[first-1].Time))
	case first == len(r.Levels):
	case below.Count == 0:
		text += fmt.Sprintf(" From level %d down there are no transactions.", first)
	default:
		longest := slices.MaxFunc(r.Levels[first:], func(a, b Level) int { return cmp.Compare(a.Time, b.Time) })
		text += fmt.Sprintf(" From level %d down lie %s of the transactions, with %s of the value, so no level there gets more than %s s.",
			first, share(below.Count, r.Transactions), share(below.TotalValue, r.joined(0).TotalValue), report.Number(longest.Time))
	}
	if short := slices.IndexFunc(r.Levels[:first-1], func(l Level) bool { return l.Time <= minTime }); short >= 0 {
		text += fmt.Sprintf(" Level %d falls short too, and counts only because level %d does not.", short, first-1)
	}
	return report.Note(text)
}

// saving is about the median transaction. One whose level cannot be carried goes to the last that can.
func (r *Result) saving(top int) report.Note {
	median, last := r.medianLevel(), r.UsableLevels-1
	switch {
	case last <= top:
		return "With one level to hold all transactions, levels save nothing here."
	case median == top:
		return report.Note(fmt.Sprintf("Levels change little here, since the median transaction is at level %d itself.", top))
	}
	l, where := r.Levels[median], fmt.Sprintf("The median transaction is at level %d.", median)
	if joined := r.joined(last); median >= last && joined.Count > r.Levels[last].Count {
		l, where = joined, fmt.Sprintf("The transactions below level %d would join it, as the last that can be carried, and it then has the median transaction.", last)
	}
	return report.Note(fmt.Sprintf("%s One there takes %s kWh, against %s kWh without levels, and pays %s of level %d's fee per bit. "+
		"The total energy stays the same: a transaction at level %[5]d takes %s kWh.",
		where, report.Number(l.EnergyPerTx), report.Number(r.Flat.EnergyPerTx), share(l.Eta, r.Levels[top].Eta), top, report.Number(r.Levels[top].EnergyPerTx)))
}

// joined takes a level and all below it as one, to which each brings its mining time. It
// fills in only what the conclusions use.
func (r *Result) joined(first int) (sum Level) {
	var bits float64
	for _, l := range r.Levels[first:] {
		sum.Count += l.Count
		sum.TotalValue += l.TotalValue
		sum.Time += l.Time
		sum.Energy += l.Energy
		bits += 8 * l.MeanSize * float64(l.Count)
	}
	if blocks := float64(r.Blocks); sum.Count > 0 {
		sum.Eta, sum.EnergyPerTx = sum.Time*blocks/bits, sum.Energy*blocks/float64(sum.Count)
	}
	return sum
}

func (r *Result) medianLevel() int {
	level := 0
	for above := r.Levels[0].Count; 2*above < r.Transactions; above += r.Levels[level].Count {
		level++
	}
	return level
}

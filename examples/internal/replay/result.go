package replay

import (
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/hbslib/go-hbs/examples/internal/report"
	"github.com/hbslib/go-hbs/examples/internal/txfile"
	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/internal/workload"
	"github.com/hbslib/go-hbs/pow"
	"github.com/hbslib/go-hbs/reward"
	"github.com/hbslib/go-hbs/segment"
)

// A Result is what a replay did. docs/programs/replay.md has the method.
type Result struct {
	Structure   hbs.Structure `json:"structure"`
	Spend       string        `json:"spend"`
	Arity       int           `json:"arity"`
	Files       []string      `json:"files"`
	Generated   bool          `json:"generated"`
	NewPayments bool          `json:"new_payments"` // the transactions were signed anew
	Seed        uint64        `json:"seed"`

	Transactions   int `json:"transactions"`    // read, less coinbases and what is left out
	Included       int `json:"included"`        // found in verified blocks
	ScriptsChecked int `json:"scripts_checked"` // under today's rules; with OlderRules and Unchecked they make Included
	ForcedToRoot   int `json:"forced_to_root"`  // for having several inputs
	Arrivals       int `json:"arrivals"`        // coins that came to another shard under the home-shard rule

	StaleBlocks []Exception `json:"stale_blocks"`
	LeftOut     []Exception `json:"left_out"`          // fit no sub-block
	OlderRules  []Exception `json:"older_rules"`       // pass only the rules of their date
	Unchecked   []Exception `json:"scripts_unchecked"` // the files lack a spent output

	Rounds    int    `json:"rounds"`
	SubBlocks int    `json:"sub_blocks"`
	Bytes     int64  `json:"bytes"`
	Root      string `json:"root"` // the hash of the last root or plain block

	Hashes    uint64      `json:"hashes"`
	Solutions int         `json:"solutions"`         // hashes that met a target; a merged one can earn several blocks
	HashRate  float64     `json:"hashes_per_second"` // over the time of the search alone
	Backend   pow.Backend `json:"backend"`
	searching time.Duration

	Subsidy     segment.Satoshi `json:"subsidy"`      // over all rounds, by the emission
	SubsidyPaid segment.Satoshi `json:"subsidy_paid"` // by the coinbases, less the fees
	Fees        segment.Satoshi `json:"fees"`
	Verified    bool            `json:"verified"` // always true, since a failure is an error

	CEta   float64 `json:"c_eta"` // seconds per BTC
	Levels []Level `json:"levels"`
}

// A Level is one row of the table. Time, work and reward are for one round.
type Level struct {
	Level        int             `json:"level"` // -1 for plain blocks
	Shards       int             `json:"shards"`
	Transactions int             `json:"transactions"`
	Value        float64         `json:"value_btc"`
	Eta          float64         `json:"eta"`  // seconds per bit
	Time         float64         `json:"time"` // seconds
	Work         float64         `json:"work"` // hashes
	Reward       segment.Satoshi `json:"reward"`
	RelativeFee  float64         `json:"relative_fee"` // per bit, against the highest level with transactions
}

func (r *Result) addSearch(found pow.Result, took time.Duration) {
	r.Hashes, r.Backend, r.searching = r.Hashes+found.Hashes, found.Backend, r.searching+took
	r.Solutions++
	r.HashRate = float64(r.Hashes) / max(r.searching, time.Microsecond).Seconds()
}

func (r *Result) addExceptions(p *plan, stale []*txfile.Block) {
	r.StaleBlocks, r.OlderRules, r.Unchecked = []Exception{}, []Exception{}, []Exception{}
	r.LeftOut = append([]Exception{}, p.leftOut...)
	for _, b := range stale {
		r.StaleBlocks = append(r.StaleBlocks, Exception{ID: b.Hash.String(), Source: b.Source})
	}
	for _, it := range p.items {
		if it.excused {
			r.OlderRules = append(r.OlderRules, it.exception())
		} else if p.assumed[it.tx.ID()] {
			r.Unchecked = append(r.Unchecked, it.exception())
		}
	}
}

// describe returns all of the result that is known before mining.
func (p *plan) describe(s Settings) *Result {
	round, schedule, tree := p.rules.FirstRound(), p.params.Schedule, p.params.Tree
	r := &Result{
		Structure: s.Structure, Spend: p.params.Spend.Name(), Arity: tree.Arity(), Files: append([]string{}, s.Files...), Seed: s.Seed,
		Generated: len(s.Files) == 0, NewPayments: len(s.Files) == 0 || s.Structure.Paced(),
		Transactions: len(p.items), ForcedToRoot: p.forced, CEta: schedule.CEta.Float64(),
	}
	// The rules have passed, so neither the schedule nor its target can fail.
	rewards, plainReward, _ := reward.Split(p.params.Emission.Subsidy(round.Height()), schedule)
	rewards = append([]segment.Satoshi{plainReward}, rewards...)
	target, _ := schedule.Target.Target()

	samples, interval := p.byLevel(), p.params.Policy.Interval
	var firstBeta float64
	for level := p.top(); level < tree.Levels(); level++ {
		stats := segment.Bands{}.Stats(samples[level])[0]
		row := Level{
			Level: level, Shards: max(1, tree.Width(level)), Transactions: len(samples[level]),
			Value:  stats.TotalValue / float64(segment.BTC),
			Time:   schedule.Time(level, interval).Seconds(),
			Reward: rewards[level-hbs.PlainLevel],
		}
		row.Eta = float64(row.Shards) * r.CEta * stats.MeanValuePerBit / float64(segment.BTC)
		if row.Work = target.Work().Float64(); s.Structure != hbs.Merged {
			row.Work = row.Work * row.Time / interval.Seconds()
		}
		if firstBeta == 0 {
			firstBeta = stats.MeanValuePerBit
		}
		if firstBeta > 0 {
			row.RelativeFee = stats.MeanValuePerBit / firstBeta
		}
		r.Levels = append(r.Levels, row)
	}
	return r
}

// Page returns the result for a reader.
func (r *Result) Page() report.Page {
	table := report.Table{Header: []string{
		"level", "shards", "transactions", "value (BTC)", "eta (s/bit)", "time (s)", "work (hashes)", "reward (sat)", "relative fee",
	}}
	for _, l := range r.Levels {
		name := strconv.Itoa(l.Level)
		if l.Level == hbs.PlainLevel {
			name = "plain"
		}
		table.Rows = append(table.Rows, []string{
			name, report.Count(l.Shards), report.Count(l.Transactions), report.Number(l.Value), report.Number(l.Eta),
			report.Number(l.Time), report.Number(l.Work), report.Count(l.Reward), report.Number(l.RelativeFee),
		})
	}
	blocks := report.Count(r.SubBlocks)
	if r.Structure == hbs.Merged {
		blocks += ", earned by " + report.Count(r.Solutions) + " hashes"
	}
	title, included := fmt.Sprintf("Replay: %v of arity %d", r.Structure, r.Arity), report.Count(r.Included)+" of "+report.Count(r.Transactions)+" transactions"
	if r.Spend == hbs.HomeShard.Name() {
		title, included = title+", under the home-shard rule", included+", and "+report.Count(r.Arrivals)+" arrivals"
	}
	return report.Page{
		Title: title,
		Lead:  r.origin(),
		Sections: []report.Section{
			{Title: "Levels (time, work and reward per round)", Blocks: []report.Block{table}},
			{Title: "Result", Blocks: []report.Block{report.Facts{
				{Name: "included", Value: included},
				{Name: "forced to the root", Value: report.Count(r.ForcedToRoot) + " multi-input transactions"},
				{Name: "scripts checked", Value: report.Count(r.ScriptsChecked) + " transactions"},
				{Name: "root blocks", Value: report.Count(r.Rounds)},
				{Name: "sub-blocks", Value: blocks},
				{Name: "kernel", Value: fmt.Sprintf("%v, %s hashes at %s MH/s", r.Backend, report.Count(r.Hashes), report.Number(r.HashRate/1e6))},
				{Name: "subsidy paid", Value: report.Count(r.SubsidyPaid) + " of " + report.Count(r.Subsidy) + " sat"},
				{Name: "verified", Value: "yes, from " + report.Count(r.Bytes) + " serialized bytes"},
			}}},
			exceptions("Stale blocks, left out", r.StaleBlocks),
			exceptions("Transactions left out, as they fit no sub-block", r.LeftOut),
			exceptions("Scripts that pass only the rules of their day", r.OlderRules),
			exceptions("Scripts not checked, as the files lack spent outputs", r.Unchecked),
		},
	}
}

// exceptions names the first few of a list. Without any, the section is not shown.
func exceptions(title string, list []Exception) report.Section {
	const shown = 3
	section := report.Section{Title: title + ": " + report.Count(len(list))}
	for _, e := range list[:min(len(list), shown)] {
		text := e.ID + " at " + e.Source
		if e.Reason != "" {
			text += ": " + e.Reason
		}
		section.Blocks = append(section.Blocks, report.Note(text))
	}
	if len(list) > shown {
		section.Blocks = append(section.Blocks, report.Note("and "+report.Count(len(list)-shown)+" more; -json lists them all"))
	}
	return section
}

func (r *Result) origin() string {
	files := strings.Join(r.Files, ", ")
	switch {
	case r.Generated:
		return fmt.Sprintf("Generated workload, seed %d: log10(value per bit) is normal with mean %v and deviation %v.", r.Seed, workload.Mean, workload.Deviation)
	case r.NewPayments:
		return "The values of the transactions in " + files + ", replayed as new payments: " + r.Structure.String() + " chains need markers, and real transactions cannot be signed again."
	}
	return "Real transactions from " + files + "."
}

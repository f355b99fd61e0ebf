package sim

import (
	"fmt"
	"slices"

	"github.com/hbslib/go-hbs/examples/internal/report"
	"github.com/hbslib/go-hbs/hbs"
)

// A Claim is one that a run tests.
type Claim struct {
	Claim   string  `json:"claim"`
	Verdict Verdict `json:"verdict"`
	Figure  string  `json:"figure"` // in words, with its margin
}

// A Verdict says what a run shows of a claim.
type Verdict string

const (
	holds     Verdict = "holds"
	fails     Verdict = "does not hold"
	undecided Verdict = "undecided"
)

func exactly(kept bool) Verdict {
	if kept {
		return holds
	}
	return fails
}

// atMost judges the claim that a figure does not pass a limit.
func (r Range) atMost(limit Figure) Verdict {
	if r.Low <= limit && r.High > limit {
		return undecided
	}
	return exactly(r.High <= limit)
}

// claims returns those that the run tests, the ones that fail first.
func (r *Result) claims() []Claim {
	all := slices.Concat(r.safetyClaims(), r.raceClaims(), r.speedClaims(), r.arrivalClaims(), r.sizeClaims())
	order := []Verdict{fails, undecided, holds}
	slices.SortStableFunc(all, func(a, b Claim) int { return slices.Index(order, a.Verdict) - slices.Index(order, b.Verdict) })
	return all
}

func (r *Result) safetyClaims() []Claim {
	all := []Claim{
		{"Every payment is confirmed", exactly(r.Confirmed == r.Submitted), outOf(r.Confirmed, r.Submitted) + " were"},
		{"All nodes end on the observer's chain", exactly(r.NodesAgreeing == r.Nodes), outOf(r.NodesAgreeing, r.Nodes) + " did"},
		{"No node's chain has two spends of one coin", exactly(r.DoubleSpendsAccepted == 0), "An audit found " + report.Count(r.DoubleSpendsAccepted)},
	}
	attacker := fmt.Sprintf("a miner with %s of the hash rate", Figure(r.Config.Attacker).percent())
	if r.PaymentsAtRisk > 0 {
		margin := chanceRange(r.ReversedPayments, r.PaymentsAtRisk)
		all = append(all, Claim{
			"A seller who waits for one block of the last level keeps nine in ten of an attacker's payments", margin.atMost(0.1),
			fmt.Sprintf("It lost %s to %s (%s)", outOf(r.ReversedPayments, r.PaymentsAtRisk), attacker, margin.describe(Figure.percent)),
		})
	}
	if d := r.Disputes; r.Config.Fault != faultNone {
		if d.BadBlocks > 0 {
			all = append(all, Claim{
				"No bad block stays on an honest node's chain", exactly(d.BadBlocksSettled == 0),
				fmt.Sprintf("%s by %s did, and the most confirmations of one were %d", outOf(d.BadBlocksSettled, d.BadBlocks), attacker, d.MostConfirmations),
			})
		}
		if r.Config.watched() {
			all = append(all, Claim{"No good block stays refused", exactly(d.GoodBlocksRefused == 0), report.Count(d.GoodBlocksRefused) + " did"})
		}
	}
	return all
}

// raceClaims hold the races against Bitcoin's exact odds, and not against a second sample. No
// sample can show that two chances are equal, so the claims allow a factor.
func (r *Result) raceClaims() (all []Claim) {
	add := func(wait string, odds []Odds, share float64) {
		i := slices.IndexFunc(odds, func(o Odds) bool { return o.Share == share })
		if i < 0 {
			return
		}
		o, bitcoin := odds[i], Figure(nakamoto(share))
		all = append(all, Claim{
			fmt.Sprintf("After %s, a miner with %s of the hash rate reverses at most twice the %s of payments that it does after one Bitcoin block",
				wait, Figure(share).percent(), bitcoin.percent()),
			o.Range.atMost(2 * bitcoin),
			fmt.Sprintf("It won %s of %s races (%s)", o.Success.percent(), report.Count(r.Config.Trials), o.Range.describe(Figure.percent)),
		})
	}
	last := r.Levels[len(r.Levels)-1]
	add(fmt.Sprint("a block of level ", last.Level), last.BeforeCover, 0.1)
	add("root cover", r.AfterCover, 0.1)
	add("root cover", r.AfterCover, 0.3)
	return all
}

func (r *Result) speedClaims() (all []Claim) {
	const paperSeconds = 10
	if last := r.Levels[len(r.Levels)-1]; last.InclusionP50.known() {
		all = append(all, Claim{
			fmt.Sprintf("Half of the payments at level %d are in a block within %d s", last.Level, paperSeconds), last.InclusionRange.atMost(paperSeconds),
			fmt.Sprintf("The median was %s s (%s)", last.InclusionP50, last.InclusionRange.describe(Figure.String)),
		})
	}
	// Only a load that Bitcoin's blocks have no room for can show more.
	if capacity := ratio(hbs.MaxBlockWeight/paymentWeight, r.Config.interval().Seconds()); Figure(r.Config.TPS) > capacity {
		var included Figure
		for _, l := range r.ownLevels() {
			included += l.TPS
		}
		offered := ratio(r.Submitted, r.Config.duration().Seconds())
		all = append(all, Claim{
			fmt.Sprintf("The network includes more than the %s payments a second that Bitcoin has room for", capacity), exactly(included > capacity),
			fmt.Sprintf("It included %s of the %s a second that were offered", included, offered),
		})
	}
	return all
}

func (r *Result) arrivalClaims() []Claim {
	const wantedSeconds = 60
	a := r.Arrivals
	if a == nil {
		return nil
	}
	return []Claim{
		{"Every coin for another shard arrives", exactly(a.Arrived == a.Departed), outOf(a.Arrived, a.Departed) + " did"},
		{
			fmt.Sprintf("Half of the arrivals are in a block within %d s of root cover", wantedSeconds), a.Range.atMost(wantedSeconds),
			fmt.Sprintf("The median was %s s (%s)", a.P50, a.Range.describe(Figure.String)),
		},
	}
}

// sizeClaims are for an even load, as the paper's formulas are.
func (r *Result) sizeClaims() (all []Claim) {
	if c := r.Config; !c.sharded() || c.Levels == 1 || c.Load != loadEven {
		return nil
	}
	if r.StoredFraction.known() {
		const allowed = 1.5
		verdict := r.StoredFractionRange.atMost(allowed * r.StoredFractionFormula)
		all = append(all, Claim{
			fmt.Sprintf("A node of one branch stores at most %g times the paper's %s of the tree", allowed, r.StoredFractionFormula.percent()), verdict,
			fmt.Sprintf("It stored %s (%s)", r.StoredFraction.percent(), r.StoredFractionRange.describe(Figure.percent)),
		})
	}
	if r.LeavesPerNode == 1 {
		var bound Figure
		for _, l := range r.Levels {
			bound += l.Formula.Downloaded
		}
		all = append(all, Claim{
			fmt.Sprintf("A node downloads at most the paper's bound, here %s kB", bound/kB), r.DownloadedRange.atMost(bound),
			fmt.Sprintf("It downloaded %s kB (%s)", r.Downloaded/kB, r.DownloadedRange.scaled(1.0/kB).describe(Figure.String)),
		})
	}
	return all
}

func (r *Result) claimSection() report.Section {
	var lines report.List
	for _, c := range r.Claims {
		lines = append(lines, fmt.Sprintf("%s: %s. %s.", c.Claim, c.Verdict, c.Figure))
	}
	return report.Section{Title: "Claims", Blocks: []report.Block{lines, report.Note(
		"Counts are exact for this run. In brackets is a 95% interval, from its races, blocks or nodes. A claim is undecided if that " +
			"takes in its limit: more -trials or -rounds narrow it. Another seed also changes how long the run is, which no interval shows.")}}
}

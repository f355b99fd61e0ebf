package growth

import (
	"fmt"
	"slices"
	"strconv"
	"time"

	"github.com/hbslib/go-hbs/examples/internal/report"
)

// A Result is what the audit has found. Downloads are in bytes.
type Result struct {
	Verdicts []Verdict `json:"verdicts"`
	Config   Config    `json:"config"`

	Levels        int           `json:"open_levels"`
	NodesAgreeing int           `json:"nodes_agreeing"`
	RootBlocks    int64         `json:"root_blocks"`
	Duration      time.Duration `json:"virtual_ns"`
	Forgeries     Forgeries     `json:"forgeries"`
	Coins         Coins         `json:"coins"`
	FirstDay      FirstDay      `json:"first_day"`
	Costs         Costs         `json:"small_nodes"`
	Stages        []Stage       `json:"stages"`
}

// A Verdict says whether a run has kept a promise.
type Verdict struct {
	Claim  string `json:"claim"`
	Holds  bool   `json:"holds"`
	Figure string `json:"figure"`
}

// Forgeries are transactions that pay out what was not there.
type Forgeries struct {
	Published int `json:"published"`
	Followed  int `json:"followed"` // at first, by an honest node that does not hold their shard
	// Covered were under the root chain of an honest node at some time, and Settled under six
	// of its root blocks, or under any at the end.
	Covered           int `json:"covered"`
	Settled           int `json:"settled"`
	MostConfirmations int `json:"most_confirmations"`
}

// Coins counts the three ways to freeze.
type Coins struct {
	Payments int `json:"payments"`
	Audited  int `json:"audited"` // that exist at the end

	Unspent    int `json:"not_spent"` // although a payment of them was sent again and again
	NotArrived int `json:"not_arrived"`
	Unheld     int `json:"not_held"` // by an honest node that is on the common chain
}

// FirstDay is what became of the savers' coins.
type FirstDay struct {
	Pairs        int      `json:"pairs"`
	Working      int      `json:"working"`
	DeepestLevel int      `json:"deepest_level"` // that a first address has reached
	Trouble      []string `json:"trouble,omitempty"`
}

// Costs are those of the honest nodes, which are all small.
type Costs struct {
	Budget     int64 `json:"budget_per_interval"`
	Most       int64 `json:"most_per_interval"`
	Over       int   `json:"over_budget"` // nodes that ever were
	MostToJoin int64 `json:"most_to_join"`
	MostLeaves int   `json:"most_leaves"` // at the end
}

// A Stage is the time for which some number of levels was open.
type Stage struct {
	Levels int `json:"levels"`
	// These are of its start.
	Began  time.Duration `json:"began_ns"`
	Height int64         `json:"height"`
	Nodes  int           `json:"nodes"`
	Load   float64       `json:"payments_per_interval"`

	Payments      int     `json:"payments"`
	Forgeries     int     `json:"forgeries"`
	FewestHolders int     `json:"fewest_holders"` // honest ones, of any leaf
	SmallMean     float64 `json:"small_mean_per_interval"`
	SmallMost     int64   `json:"small_most_per_interval"`

	readings int
}

// Failed counts the verdicts that do not hold.
func (r *Result) Failed() int {
	return len(slices.DeleteFunc(slices.Clone(r.Verdicts), func(v Verdict) bool { return v.Holds }))
}

func (r *Result) verdicts() []Verdict {
	f, c, first, costs := r.Forgeries, r.Coins, r.FirstDay, r.Costs
	return []Verdict{
		{
			fmt.Sprintf("The tree grows to %d levels, and all nodes agree", r.Config.Levels), r.Levels == r.Config.Levels && r.NodesAgreeing == r.Config.Nodes,
			fmt.Sprintf("After %d root blocks %d were open, and %d of %d nodes were on one chain", r.RootBlocks, r.Levels, r.NodesAgreeing, r.Config.Nodes),
		},
		{
			"No forged coin settles", f.Settled == 0,
			fmt.Sprintf("Of %d forgeries %d did. Honest nodes followed %d at first, and had %d under a root block, with at most %d confirmations",
				f.Published, f.Settled, f.Followed, f.Covered, f.MostConfirmations),
		},
		{
			"No coin freezes", c.Unspent+c.NotArrived+c.Unheld == 0,
			fmt.Sprintf("In %s payments %d coins could not be spent and %d never arrived; of the %s at the end, %d had no honest holder",
				report.Count(c.Payments), c.Unspent, c.NotArrived, report.Count(c.Audited), c.Unheld),
		},
		{
			"Coins and addresses of the first day still work", first.Working == first.Pairs,
			fmt.Sprintf("%d of %d pairs of wallets sent their first coins to their first addresses, which reached level %d", first.Working, first.Pairs, first.DeepestLevel),
		},
		{
			fmt.Sprintf("A small node downloads at most its budget of %s kB an interval", kilobytes(costs.Budget)), costs.Over == 0,
			fmt.Sprintf("%d of %d ever took more over %d intervals, and the most was %s kB an interval", costs.Over, r.Config.Nodes, span, kilobytes(costs.Most)),
		},
	}
}

func kilobytes[T int64 | float64](bytes T) string { return report.Number(float64(bytes) / 1000) }

// Page lays the result out for a browser or a terminal.
func (r *Result) Page() report.Page {
	var verdicts report.List
	for _, v := range r.Verdicts {
		word := "does not hold"
		if v.Holds {
			word = "holds"
		}
		verdicts = append(verdicts, fmt.Sprintf("%s: %s. %s.", v.Claim, word, v.Figure))
	}
	for _, trouble := range r.FirstDay.Trouble {
		verdicts = append(verdicts, "A wallet of the first day said: "+trouble+".")
	}
	c := r.Config
	return report.Page{
		Title: "A network grows",
		Lead: fmt.Sprintf("From %d nodes and %d levels to %d nodes, beside an attacker with %s%% of the hash rate. Honest miners vote %s. Seed %d.",
			founders, firstLevels, c.Nodes, report.Number(100*c.Attacker), c.Vote, c.Seed),
		Sections: []report.Section{
			{Title: "Verdicts", Blocks: []report.Block{verdicts}},
			{Title: "Stages", Blocks: []report.Block{r.stageTable(), report.Note(fmt.Sprintf(
				"Root block, nodes and load, in payments an interval, are those at the opening. Holders are the fewest honest ones of any leaf. "+
					"The last two columns are kB an interval of the small nodes, without the at most %s kB that one took to join. "+
					"At the end none of them held more than %d leaves.", kilobytes(r.Costs.MostToJoin), r.Costs.MostLeaves))}},
			{Title: "Scaled down or modelled", Blocks: []report.Block{modelled}},
		},
	}
}

func (r *Result) stageTable() report.Table {
	t := report.Table{Header: []string{"levels", "root block", "nodes", "load", "forgeries", "holders", "mean kB", "most kB"}}
	for _, s := range r.Stages {
		t.Rows = append(t.Rows, []string{
			strconv.Itoa(s.Levels), report.Count(s.Height), report.Count(s.Nodes), report.Number(s.Load),
			report.Count(s.Forgeries), report.Count(s.FewestHolders), kilobytes(s.SmallMean), kilobytes(s.SmallMost),
		})
	}
	return t
}

var modelled = report.List{
	fmt.Sprintf("Root blocks come every %v. A window has %d of them, and the dispute depth is %d. The last level makes %d blocks a round, and the others below the root %d. "+
		"Budgets and load are small to match.", interval, window, disputeDepth, lastPace, pace),
	fmt.Sprintf("Each payment is padded with %s bytes. A miner on auto wants a level once its branch costs %s kB an interval.", report.Count(padding), kilobytes[int64](voteAbove)),
	"Hashes are drawn and not searched for. The honest nodes have equal parts of a constant hash rate.",
	fmt.Sprintf("A node's branch is the hash of its name. It finds %d holders of each shard that it follows, and never goes offline. "+
		"Links take %v on average, and have no limit of bandwidth.", peersPerShard, meanLatency),
	"The attacker has one identity, which claims to hold and mine the whole tree.",
}

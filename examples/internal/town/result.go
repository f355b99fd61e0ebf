package town

import (
	"fmt"

	"github.com/hbslib/go-hbs/examples/internal/report"
	"github.com/hbslib/go-hbs/segment"
)

// A Result is the town at the end of a run.
type Result struct {
	Spend  string `json:"spend"`
	Levels int    `json:"levels"`
	Months int    `json:"months"`

	Coins int `json:"coins"` // that are unspent
	// These count signed transactions. An arrival needs nobody's signature or attention.
	TransactionsPerPurchase float64 `json:"transactions_per_purchase"`
	TransactionsPerWage     float64 `json:"transactions_per_wage"`
	// SeenByShop is the part of the purchases that the shop's own node has had in full.
	SeenByShop float64 `json:"seen_by_shop"`
	// Delayed counts the payments that had to wait two root blocks for the wallet's own coins,
	// and Refused those of them for which it still had too little.
	Delayed int             `json:"delayed"`
	Refused int             `json:"refused"`
	Fees    segment.Satoshi `json:"fees"` // with tolls

	purchases, wages tally
}

type tally struct{ payments, transactions int }

func (t tally) per(count int) float64 { return float64(count) / float64(max(1, t.payments)) }

func (r *Result) finish(seen int) {
	r.TransactionsPerPurchase, r.TransactionsPerWage = r.purchases.per(r.purchases.transactions), r.wages.per(r.wages.transactions)
	r.SeenByShop = r.purchases.per(seen)
}

// Page sets the results of runs that differ only in their rule side by side.
func Page(results ...*Result) report.Page {
	table := report.Table{Header: []string{"At the end"}, Rows: [][]string{
		{"coins"}, {"transactions a purchase"}, {"transactions a wage"}, {"purchases that the shop's node sees"}, {"payments delayed"}, {"payments refused"}, {"fees and tolls, satoshis"},
	}}
	for _, r := range results {
		table.Header = append(table.Header, r.Spend)
		for i, cell := range []string{
			report.Count(r.Coins), fmt.Sprintf("%.2f", r.TransactionsPerPurchase), fmt.Sprintf("%.2f", r.TransactionsPerWage),
			fmt.Sprintf("%.1f%%", 100*r.SeenByShop), report.Count(r.Delayed), report.Count(r.Refused), report.Count(r.Fees),
		} {
			table.Rows[i] = append(table.Rows[i], cell)
		}
	}
	return report.Page{
		Title: "A town",
		Lead: fmt.Sprintf("For %d months on %d levels, one shop pays %d workers monthly, and each buys there %d times a month.",
			results[0].Months, results[0].Levels, workers, purchases),
		Sections: []report.Section{{Title: "Money", Blocks: []report.Block{table}}},
	}
}

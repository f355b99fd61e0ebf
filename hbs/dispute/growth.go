package dispute

import (
	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/dispute/internal/budget"
)

// openPaces returns those of the levels that can have blocks.
func openPaces(round *hbs.Round) (paces []int) {
	if params := round.Rules().Params(); params.Spend != hbs.HomeShard {
		return params.Pace
	}
	for level := range round.Levels() {
		paces = append(paces, round.Pace(level))
	}
	return paces
}

// followLevels fits the waits and the credits to a tree that has grown.
func (w *core) followLevels() {
	if w.params.Spend != hbs.HomeShard || len(w.paces) == w.chain.Round().Levels() {
		return
	}
	var credits []*budget.Bucket
	for _, p := range w.peers {
		credits = append(credits, p.credit)
	}
	w.paces = openPaces(w.chain.Round())
	w.bank.Resize(w.paces, w.params.Policy.Interval, credits...)
}

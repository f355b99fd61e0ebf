package reward

import (
	"errors"
	"fmt"

	"github.com/hbslib/go-hbs/segment"
)

// ErrAmount reports an amount that is negative or above 21 million BTC.
var ErrAmount = errors.New("reward: amount out of range")

// An Emission is a subsidy that halves at fixed intervals.
type Emission struct {
	Initial segment.Satoshi // subsidy at height 0
	Halving int64           // root blocks between halvings
}

// Bitcoin returns Bitcoin's emission: 50 BTC, halved every 210,000 blocks.
func Bitcoin() Emission { return Emission{Initial: 50 * segment.BTC, Halving: 210_000} }

// Check reports whether e halves, and stays within 21 million BTC in all.
func (e Emission) Check() error {
	if e.Halving < 1 || e.Initial < 0 || e.Initial > segment.MaxValue/2/segment.Satoshi(e.Halving) {
		return fmt.Errorf("%w: %d satoshis halved every %d blocks, want a total from 0 to 21 million BTC", ErrAmount, e.Initial, e.Halving)
	}
	return nil
}

// Subsidy returns the new coins of the round at a root height: the paper's r.
func (e Emission) Subsidy(height int64) segment.Satoshi {
	if height < 0 || e.Halving < 1 || e.Initial < 0 {
		return 0
	}
	return e.Initial >> (height / e.Halving)
}

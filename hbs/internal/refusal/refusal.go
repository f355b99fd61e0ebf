// Package refusal reads the errors of a chain and its mempool, alike for a ledger and a peer engine.
package refusal

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain"
	"github.com/hbslib/go-hbs/hbs/mempool"
)

// IsAny is [errors.Is] for several targets.
func IsAny(err error, targets ...error) bool {
	return slices.ContainsFunc(targets, func(target error) bool { return errors.Is(err, target) })
}

// Explain takes a mempool's error, and tells a transaction that is in a block from the
// double spend that it looks like.
func Explain(c *chain.Chain, tx *hbs.Tx, refused error) error {
	if tx == nil || errors.Is(refused, chain.ErrStorage) {
		return refused
	}
	if included, err := c.Included(tx.ID()); included || err != nil {
		return cmp.Or(err, fmt.Errorf("%w: %v is in a block", mempool.ErrKnown, tx.ID()))
	}
	return refused
}

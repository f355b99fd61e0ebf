package node

import (
	"errors"
	"slices"

	"github.com/hbslib/go-hbs/examples/node/internal/message"
	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain"
	"github.com/hbslib/go-hbs/hbs/mempool"
)

// blameBlock returns an error that gets the sender dropped if no honest node
// could have stored the block, and otherwise nil. Only the clock differs from
// node to node: all else follows from the blocks that it builds on.
func blameBlock(err error) error {
	if !breaksRule(err) || errors.Is(err, hbs.ErrTimeTooNew) {
		return nil
	}
	return message.Invalid("%w", err)
}

// blameTx is blameBlock for a transaction, which an honest node with other best
// blocks, and so other proofs to attach, may well have taken.
func blameTx(err error) error {
	if !breaksRule(err) || early(err) || isAny(err, hbs.ErrDoubleSpend, hbs.ErrWeight) {
		return nil
	}
	return message.Invalid("%w", err)
}

// early reports whether a transaction may pass after more blocks.
func early(err error) bool {
	return isAny(err, hbs.ErrMissingCoin, hbs.ErrProofRoot, chain.ErrNotCovered,
		hbs.ErrImmature, hbs.ErrLockTime, hbs.ErrSequenceLock, mempool.ErrFull, mempool.ErrAncestors)
}

func breaksRule(err error) bool {
	var rule hbs.RuleError
	return errors.As(err, &rule)
}

func isAny(err error, targets ...error) bool {
	return slices.ContainsFunc(targets, func(target error) bool { return errors.Is(err, target) })
}

package peer

import (
	"errors"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain"
	"github.com/hbslib/go-hbs/hbs/internal/refusal"
	"github.com/hbslib/go-hbs/hbs/mempool"
	"github.com/hbslib/go-hbs/shard"
)

// Sent is what a peer can be blamed for.
type Sent interface {
	*hbs.Block | *hbs.Header | chain.Refusal | *hbs.Tx | *hbs.Proof
}

// SendersFault reports whether an error proves that the sender of something is broken or
// dishonest: no sound node would have passed it on, whatever its clock, its best blocks
// or its mempool. Only the type of what was sent matters, so it may be nil.
//
// A block is judged against the blocks that it builds on, so any broken rule is its
// sender's fault, unless it is ahead of this node's clock. A transaction or a proof is
// judged against this node's best chains. That its coin is spent, unknown or too young,
// or that its proof leads to an unknown root block, may have been otherwise for the sender.
func SendersFault[S Sent](sent S, err error) bool {
	if refusal.IsAny(err, chain.ErrStorage, chain.ErrMismatch, hbs.ErrParams, hbs.ErrTimeTooNew) {
		return false
	}
	switch any(sent).(type) {
	case *hbs.Tx, *hbs.Proof:
		// ErrWeight is not here, since this node may have attached heavier proofs,
		// nor are ErrLevel and ErrMultiInput, since the levels in use change, and each
		// mempool may put an unmarked payment on another.
		return refusal.IsAny(err,
			hbs.ErrEncoding, hbs.ErrTxForm, hbs.ErrTx64Bytes, hbs.ErrAmount, hbs.ErrMarker, hbs.ErrCoinbase, hbs.ErrSigOps,
			hbs.ErrShard, hbs.ErrHome, hbs.ErrArrival, hbs.ErrPayout, hbs.ErrOverspend, hbs.ErrScript, hbs.ErrProof)
	}
	var rule hbs.RuleError
	return errors.As(err, &rule)
}

// blame returns an error that gets the sender dropped, or nil.
func blame[S Sent](sent S, err error) error {
	if !SendersFault(sent, err) {
		return nil
	}
	return invalid("%w", err)
}

// blameForBlock spares a peer that has only a shard's headers, and not those of its
// children. It cannot tell whether a header names and sums them rightly.
func (e *Engine) blameForBlock(from *remote, p shard.Position, err error) error {
	if refusal.IsAny(err, hbs.ErrLink, hbs.ErrTally, hbs.ErrBeacon, hbs.ErrAnchor) && !e.chain.Holds(p) {
		children := e.tree.Children(p)
		if len(children) > 0 && e.chain.Follows(children[0]) && (!from.greeted || !from.Scope.Follows(e.tree, children[0])) {
			return nil
		}
	}
	return blame((*hbs.Block)(nil), err)
}

// isEarly reports whether a transaction may pass after more blocks.
func isEarly(err error) bool {
	return refusal.IsAny(err, hbs.ErrMissingCoin, hbs.ErrProofRoot, chain.ErrNotCovered,
		hbs.ErrImmature, hbs.ErrLockTime, hbs.ErrSequenceLock, mempool.ErrFull, mempool.ErrAncestors)
}

package hbs

import "fmt"

// A RuleError names a consensus rule. Errors of this module wrap one whenever
// data breaks a rule, so errors.Is tells which. It does not say that the sender
// is to blame: ledger.SendersFault does.
type RuleError string

// Error implements the error interface.
func (e RuleError) Error() string { return "hbs: " + string(e) }

func (e RuleError) with(format string, args ...any) error {
	return fmt.Errorf("%w: %w", e, fmt.Errorf(format, args...))
}

// Rules of form.
const (
	ErrEncoding RuleError = "malformed encoding"
	ErrParams   RuleError = "unsound parameters"
)

// Rules of a header.
const (
	ErrCommitment RuleError = "merkle root does not commit to the header's extension"
	ErrWork       RuleError = "hash does not meet its target"
	ErrTarget     RuleError = "wrong target"
	ErrPosition   RuleError = "wrong position"
	ErrHeight     RuleError = "wrong height"
	ErrPrevious   RuleError = "wrong previous block"
	ErrAnchor     RuleError = "wrong anchor"
	ErrLink       RuleError = "wrong child link"
	ErrTally      RuleError = "wrong tally"
	ErrBeacon     RuleError = "wrong beacon"
	ErrSchedule   RuleError = "wrong schedule"
	ErrReward     RuleError = "wrong reward"
	ErrCarrier    RuleError = "the work was not done on this header"
	ErrTurn       RuleError = "wrong count of blocks on this anchor"
	ErrFormat     RuleError = "header of another structure or chain"
	ErrTimeTooOld RuleError = "timestamp not after the median time"
	// ErrTimeWarp comes with ErrTimeTooOld.
	ErrTimeWarp RuleError = "window ends before it began"
	// ErrTimeTooNew depends on the clock: the same block may pass later.
	ErrTimeTooNew RuleError = "timestamp too far in the future"
)

// Rules of a block's body.
const (
	ErrTxRoot      RuleError = "transactions do not match their merkle root"
	ErrMutated     RuleError = "merkle tree repeats transactions"
	ErrWitnessRoot RuleError = "witnesses or proofs do not match their commitment"
	ErrLog         RuleError = "wrong log"
	ErrPeaks       RuleError = "peaks do not fit the previous block's logs"
	ErrCoinbase    RuleError = "bad coinbase"
	ErrPayout      RuleError = "wrong payout of rewards"
	ErrWeight      RuleError = "over the weight limit"
	ErrSigOps      RuleError = "over the limit of signature operations"
)

// Rules of a transaction.
const (
	ErrTxForm       RuleError = "malformed transaction"
	ErrTx64Bytes    RuleError = "transaction of 64 bytes"
	ErrAmount       RuleError = "amount out of range"
	ErrMarker       RuleError = "malformed marker"
	ErrLevel        RuleError = "transaction at the wrong level"
	ErrShard        RuleError = "transaction in the wrong shard"
	ErrMultiInput   RuleError = "several inputs at a sharded level"
	ErrHome         RuleError = "coin spent away from its home level"
	ErrArrival      RuleError = "wrong arrival"
	ErrMissingCoin  RuleError = "unknown coin"
	ErrDoubleSpend  RuleError = "coin already spent"
	ErrImmature     RuleError = "coinbase spent too early"
	ErrLockTime     RuleError = "lock time not reached"
	ErrSequenceLock RuleError = "relative lock time not reached"
	ErrOverspend    RuleError = "outputs exceed inputs"
	ErrScript       RuleError = "script failed"
	ErrProof        RuleError = "bad proof"
	// ErrNetwork comes with ErrMarker.
	ErrNetwork RuleError = "transaction of another network"
	// ErrProofRoot reports a proof that leads to a root block that is unknown,
	// on another fork, or later than the spender's anchor.
	ErrProofRoot RuleError = "proof's root block is not on this chain"
)

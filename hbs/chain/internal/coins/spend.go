package coins

import (
	"fmt"
	"math"

	"github.com/btcsuite/btcd/blockchain"
	"github.com/btcsuite/btcd/btcutil"
	"github.com/btcsuite/btcd/wire"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/internal/script"
	"github.com/hbslib/go-hbs/segment"
)

// A Spend is a transaction that has passed every check but its scripts.
type Spend struct {
	Tx     *hbs.Tx
	Spent  []*wire.TxOut // by input
	Fee    segment.Satoshi
	SigOps int
}

// Coinbase returns a block's first transaction as one.
func Coinbase(tx *hbs.Tx) Spend { return Spend{Tx: tx, SigOps: script.LegacySigOps(tx.Msg())} }

// Check applies the rules for one transaction that is no coinbase.
func (v *view) Check(tx *hbs.Tx) (Spend, error) {
	if tx.IsCoinbase() {
		return Spend{}, fmt.Errorf("%w: %v is outside its place in a block", hbs.ErrCoinbase, tx.ID())
	}
	if tx.Keyless() {
		return v.checkKeyless(tx)
	}
	if err := v.CheckForm(tx); err != nil {
		return Spend{}, err
	}
	s := Spend{Tx: tx, Spent: make([]*wire.TxOut, len(tx.Msg().TxIn)), SigOps: script.LegacySigOps(tx.Msg())}
	var total segment.Satoshi
	for i, in := range tx.Msg().TxIn {
		coin, err := v.source(in.PreviousOutPoint, tx.Proof(i))
		if err == nil {
			err = v.checkInput(tx.Msg().Version, in.Sequence, coin)
		}
		if err != nil {
			return Spend{}, fmt.Errorf("input %d of %v: %w", i, tx.ID(), err)
		}
		if coin.Value < 0 || coin.Value > segment.MaxValue-total {
			return Spend{}, fmt.Errorf("%w: input %d takes the total of %v outside 0 to 21 million BTC", hbs.ErrAmount, i, tx.ID())
		}
		total += coin.Value
		s.Spent[i] = wire.NewTxOut(int64(coin.Value), coin.Script)
		s.SigOps += script.InputSigOps(in, coin.Script)
	}
	paid := tx.Sample().Value + tx.Tolls()
	if s.Fee = total - paid; s.Fee < 0 {
		return Spend{}, fmt.Errorf("%w: %v pays %d satoshis out of %d", hbs.ErrOverspend, tx.ID(), paid, total)
	}
	return s, nil
}

// CheckForm applies the rules that need no coins, to coinbases too.
func (v *view) CheckForm(tx *hbs.Tx) error {
	wrapped, round := btcutil.NewTx(tx.Msg()), v.Anchor.Round
	if err := blockchain.CheckTransactionSanity(wrapped); err != nil {
		return fmt.Errorf("%w: %v: %w", hbs.ErrTxForm, tx.ID(), err)
	}
	if !blockchain.IsFinalizedTransaction(wrapped, int32(min(round.Height(), math.MaxInt32)), round.MedianTime()) {
		return fmt.Errorf("%w: %v is locked until after %d; height is %d and median time %d",
			hbs.ErrLockTime, tx.ID(), tx.Msg().LockTime, round.Height(), round.MedianTime().Unix())
	}
	return nil
}

// checkInput applies the spend rule, coinbase maturity and BIP 68.
func (v *view) checkInput(version int32, sequence uint32, coin Source) error {
	p := &v.validator.params
	if err := v.CheckHome(coin.Coin); err != nil {
		return err
	}
	lock := RelativeLock(version, sequence)
	if lock == 0 && !coin.Coinbase {
		return nil
	}
	height, medianTime := v.born(coin)
	blocks, seconds := v.Anchor.Round.Height()-height, v.Anchor.Round.MedianTime().Unix()-medianTime
	switch inSeconds := sequence&wire.SequenceLockTimeIsSeconds != 0; {
	case coin.Coinbase && blocks < p.Maturity:
		return fmt.Errorf("%w: it is %d root blocks old, want %d", hbs.ErrImmature, blocks, p.Maturity)
	case inSeconds && seconds < lock<<wire.SequenceLockTimeGranularity:
		return fmt.Errorf("%w: the coin is %d seconds old, want %d", hbs.ErrSequenceLock, seconds, lock<<wire.SequenceLockTimeGranularity)
	case !inSeconds && blocks < lock:
		return fmt.Errorf("%w: the coin is %d root blocks old, want %d", hbs.ErrSequenceLock, blocks, lock)
	}
	return nil
}

func (v *view) CheckHome(coin hbs.Coin) error {
	switch rule := v.validator.params.Spend; {
	case rule == hbs.HomeLevel && coin.Home != v.Position.Level:
		return fmt.Errorf("%w: it is at home on level %d, not %d", hbs.ErrHome, coin.Home, v.Position.Level)
	case rule != hbs.HomeShard:
	case coin.Coinbase:
		return fmt.Errorf("%w: a reward is no coin; spend its payout", hbs.ErrHome)
	case coin.Departs:
		return fmt.Errorf("%w: it has departed; spend its arrival", hbs.ErrHome)
	case v.validator.index.Rules().Home(coin) != v.Position:
		return fmt.Errorf("%w: it is at home in %v, not %v", hbs.ErrHome, v.validator.index.Rules().Home(coin), v.Position)
	}
	return nil
}

// RelativeLock returns the blocks or units of time for which BIP 68 locks an input.
func RelativeLock(version int32, sequence uint32) int64 {
	if uint32(version) < 2 || sequence&wire.SequenceLockTimeDisabled != 0 {
		return 0
	}
	return int64(sequence & wire.SequenceLockTimeMask)
}

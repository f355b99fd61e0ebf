package wallet

import (
	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/reward"
	"github.com/hbslib/go-hbs/segment"
)

// A Level is a choice of level. The zero value leaves it to the default.
type Level struct {
	level  int
	chosen bool
}

// At chooses a level.
func At(level int) Level { return Level{level, true} }

func (l Level) or(fallback int) int {
	if l.chosen {
		return l.level
	}
	return fallback
}

// An Output is a coin to be made.
type Output struct {
	Script []byte
	Value  segment.Satoshi
	Home   Level // by default it follows the value
}

// A Payment says what to pay from which coins. What is left after the fee goes
// back to the wallet as change, unless at every level it is worth no more than
// the fee for spending it. Then it goes to the miner.
type Payment struct {
	From []hbs.Coin
	To   []Output
	// Level is where to have it mined. Under the home-level rule that is the
	// coins' home. Under the any-level rule the default follows the coins' value,
	// or is level 0 where several inputs cannot go to that level.
	// At [hbs.PlainLevel] it is a plain Bitcoin transaction, without a marker.
	Level Level
	// ChangeHome is the home of the change. By default it follows its value, down
	// to a level at which it is worth its fee.
	ChangeHome Level
	// Rate is the fee rate, if above the level's floor.
	Rate reward.Rate
	// MaxFee, if not zero, refuses with [ErrFee] a payment that would cost more,
	// over all its transactions.
	MaxFee segment.Satoshi
	// KeepShard keeps the change in the shard of the payment, where it can be spent
	// again before any block has it. It gives way to a ChangeHome on another level,
	// and to a cheaper level if the change is not worth its fee on this one.
	//
	// It tries sequence numbers, none of them a relative lock time, until the change hashes to that
	// shard. The mean number of tries is the level's number of shards, and a payment whose tries would
	// hash over 2 GiB is refused. Observers can tell which output is the change. Under the any-level
	// rule it does nothing.
	KeepShard bool
}

// Pay returns the payment as one signed transaction. At a level with more than
// one shard it must be from a single coin: see [Wallet.Split].
func (w *Wallet) Pay(round *hbs.Round, p Payment) (*hbs.Tx, error) {
	txs, err := w.quoteAndSign(round, p, planner.whole)
	if err != nil {
		return nil, err
	}
	return txs[0], nil
}

// Move returns a transaction that gives a coin, less the fee, a new home level.
func (w *Wallet) Move(round *hbs.Round, coin hbs.Coin, home int) (*hbs.Tx, error) {
	return w.Pay(round, Payment{From: []hbs.Coin{coin}, ChangeHome: At(home)})
}

// Split returns the payment as transactions of one input each, which may lie
// in different shards and levels. It uses the coins in order until all outputs
// are paid, and passes over those that are worth less than their fee. An output
// may arrive in several parts, and the parts confirm independently.
func (w *Wallet) Split(round *hbs.Round, p Payment) ([]*hbs.Tx, error) {
	return w.quoteAndSign(round, p, planner.split)
}

func (w *Wallet) quoteAndSign(round *hbs.Round, p Payment, plan strategy) ([]*hbs.Tx, error) {
	q, err := w.quote(TermsOf(round), p, plan)
	if err != nil {
		return nil, err
	}
	return w.Sign(q)
}

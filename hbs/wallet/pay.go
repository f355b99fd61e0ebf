package wallet

import (
	"bytes"
	"fmt"
	"slices"

	"github.com/btcsuite/btcd/wire"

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
// back to the wallet as change.
type Payment struct {
	From []hbs.Coin
	To   []Output
	// Level is where to have it mined. Under the home-level rule that is the
	// coins' home. Under the any-level rule the default follows the coins' value,
	// or is level 0 where several inputs cannot go to that level.
	// At [hbs.PlainLevel] it is a plain Bitcoin transaction, without a marker.
	Level Level
	// ChangeHome is the home of the change. By default it follows its value.
	ChangeHome Level
	// Rate is the fee rate, if above the level's floor.
	Rate reward.Rate
}

// Pay returns the payment as one signed transaction. At a level with more than
// one shard it must be from a single coin: see [Wallet.Split].
func (w *Wallet) Pay(round *hbs.Round, p Payment) (*hbs.Tx, error) {
	funds, level, err := w.check(round, p)
	if err != nil {
		return nil, err
	}
	fee, err := w.fee(round, p, level)
	if err != nil {
		return nil, err
	}
	change := funds - fee
	for _, out := range p.To {
		if change -= out.Value; change < 0 {
			break
		}
	}
	if change < 0 {
		return nil, fmt.Errorf("%w: %d satoshis do not cover the outputs and a fee of %d at level %d", ErrFunds, funds, fee, level)
	}
	if change > 0 {
		p.To = append(slices.Clip(p.To), Output{w.script, change, p.ChangeHome})
	}
	msg, err := build(round, p, level)
	if err != nil {
		return nil, err
	}
	tx, err := w.sign(msg, p.From)
	if err != nil {
		return nil, err
	}
	if _, err := round.PlaceAt(tx, min(level, round.Levels()-1)); err != nil {
		return nil, err
	}
	return tx, nil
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
	if err := checkOutputs(p.To); err != nil {
		return nil, err
	}
	owed := slices.Clone(p.To)
	var txs []*hbs.Tx
	for i := 0; i < len(p.From) && len(owed) > 0; i++ {
		part := p
		part.From, part.To = p.From[i:i+1], nil
		funds, level, err := w.check(round, part)
		if err != nil {
			return nil, err
		}
		if slices.ContainsFunc(p.From[:i], func(used hbs.Coin) bool { return used.OutPoint == p.From[i].OutPoint }) {
			return nil, fmt.Errorf("%w: coin %v is given twice", ErrPayment, p.From[i].OutPoint)
		}
		if part.To, owed, err = w.fill(round, part, level, funds, owed); err != nil {
			return nil, err
		}
		if len(part.To) == 0 {
			continue
		}
		tx, err := w.Pay(round, part)
		if err != nil {
			return nil, err
		}
		txs = append(txs, tx)
	}
	if len(owed) > 0 {
		return nil, fmt.Errorf("%w: %d coins leave %d outputs unpaid after fees", ErrFunds, len(p.From), len(owed))
	}
	return txs, nil
}

// fill takes from owed as much as funds can pay after the fee.
func (w *Wallet) fill(round *hbs.Round, part Payment, level int, funds segment.Satoshi, owed []Output) (paid, left []Output, err error) {
	for len(owed) > 0 {
		part.To = append(slices.Clip(paid), owed[0])
		fee, err := w.fee(round, part, level)
		if err != nil || funds <= fee {
			return paid, owed, err
		}
		out := owed[0]
		out.Value = min(out.Value, funds-fee)
		paid, funds = append(paid, out), funds-out.Value
		if owed[0].Value -= out.Value; owed[0].Value == 0 {
			owed = owed[1:]
		}
	}
	return paid, nil, nil
}

// check returns the value of a sound payment's coins, and its level.
func (w *Wallet) check(round *hbs.Round, p Payment) (funds segment.Satoshi, level int, err error) {
	if round == nil || len(p.From) == 0 {
		return 0, 0, fmt.Errorf("%w: want a round and at least one coin", ErrPayment)
	}
	params := round.Rules().Params()
	level = p.Level.or(p.From[0].Home)
	seen := make(map[wire.OutPoint]bool)
	for _, coin := range p.From {
		switch {
		case !w.Owns(coin):
			return 0, 0, fmt.Errorf("%w: coin %v is not this wallet's", ErrPayment, coin.OutPoint)
		case seen[coin.OutPoint]:
			return 0, 0, fmt.Errorf("%w: coin %v is given twice", ErrPayment, coin.OutPoint)
		case coin.Value < 0 || coin.Value > segment.MaxValue-funds:
			return 0, 0, fmt.Errorf("%w: coin %v of %d satoshis", ErrPayment, coin.OutPoint, coin.Value)
		case params.Spend == hbs.HomeLevel && coin.Home != level:
			return 0, 0, fmt.Errorf("%w: %v is at home on level %d, not %d; move it first", hbs.ErrHome, coin.OutPoint, coin.Home, level)
		}
		seen[coin.OutPoint] = true
		funds += coin.Value
	}
	if params.Spend == hbs.AnyLevel {
		if level = round.DefaultLevel(funds); len(p.From) > 1 && params.Tree.Width(level) > 1 {
			level = 0
		}
		level = p.Level.or(level)
	}
	return funds, level, checkOutputs(p.To)
}

func checkOutputs(outputs []Output) error {
	for i, out := range outputs {
		if out.Value <= 0 || out.Value > segment.MaxValue || len(out.Script) == 0 {
			return fmt.Errorf("%w: output %d wants a script and 1 satoshi to 21 million BTC", ErrPayment, i)
		}
	}
	return nil
}

// fee returns the fee of the payment with change and the longest signatures.
func (w *Wallet) fee(round *hbs.Round, p Payment, level int) (segment.Satoshi, error) {
	const longestSignature = 72 // with a low S, and the hash type
	p.To = append(slices.Clip(p.To), Output{Script: w.script})
	msg, err := build(round, p, level)
	if err != nil {
		return 0, err
	}
	for _, in := range msg.TxIn {
		in.Witness = wire.TxWitness{make([]byte, longestSignature), w.public}
	}
	return max(p.Rate, round.FeeRate(level)).Fee(segment.Bytes(msg.SerializeSize())), nil
}

// build returns the payment's inputs, outputs and marker, unsigned.
func build(round *hbs.Round, p Payment, level int) (*wire.MsgTx, error) {
	msg, marker := wire.NewMsgTx(2), hbs.Marker{Level: level}
	for _, coin := range p.From {
		msg.AddTxIn(wire.NewTxIn(&coin.OutPoint, nil, nil))
	}
	for _, out := range p.To {
		msg.AddTxOut(wire.NewTxOut(int64(out.Value), bytes.Clone(out.Script)))
		marker.Homes = append(marker.Homes, out.Home.or(round.DefaultLevel(out.Value)))
	}
	if level == hbs.PlainLevel {
		return msg, nil
	}
	out, err := marker.Output()
	if err != nil {
		return nil, err
	}
	msg.AddTxOut(out)
	return msg, nil
}

// Package coins has the rules for transactions: which coins a block may spend, when, and
// with what scripts. It asks a [History] about earlier blocks, and so judges alike for a
// holder and for a stranger with a dossier.
package coins

import (
	"fmt"

	"github.com/btcsuite/btcd/chaincfg/chainhash"
	"github.com/btcsuite/btcd/wire"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain/internal/index"
	"github.com/hbslib/go-hbs/internal/script"
	"github.com/hbslib/go-hbs/segment"
	"github.com/hbslib/go-hbs/shard"
)

// Scripts say how a [Validator] runs them.
type Scripts struct {
	Cache       *ScriptCache
	Verifier    script.Verifier                // may be nil
	AssumeValid func(txid chainhash.Hash) bool // may be nil
}

// A Validator checks the transactions of one chain.
type Validator struct {
	index   *index.Index
	params  hbs.Params
	scripts Scripts
}

// NewValidator returns one that takes the root blocks of proofs from an index.
func NewValidator(x *index.Index, scripts Scripts) *Validator {
	return &Validator{x, x.Rules().Params(), scripts}
}

// A Ledger is a block's transactions so far, and the view that they leave.
type Ledger struct {
	view
	txs    map[chainhash.Hash]*hbs.Tx
	fees   segment.Satoshi
	sigOps int
}

// NewLedger starts a block at p on an anchor.
func (v *Validator) NewLedger(p shard.Position, anchor *index.Node, past History) *Ledger {
	l := &Ledger{txs: make(map[chainhash.Hash]*hbs.Tx)}
	l.view = view{validator: v, Position: p, Anchor: anchor, past: past, spent: make(map[wire.OutPoint]bool)}
	l.Fresh = func(outpoint wire.OutPoint) (hbs.Coin, bool) {
		if maker := l.txs[outpoint.Hash]; maker != nil {
			return maker.Coin(outpoint.Index)
		}
		return hbs.Coin{}, false
	}
	return l
}

// Fees returns their sum so far.
func (l *Ledger) Fees() segment.Satoshi { return l.fees }

// SigOps returns their cost so far.
func (l *Ledger) SigOps() int { return l.sigOps }

// Fits reports whether the block's sums stay within their limits with s.
func (l *Ledger) Fits(s Spend) error {
	if total, limit := l.sigOps+s.SigOps, l.validator.params.MaxSigOps; total > limit {
		return fmt.Errorf("%w: %v takes their cost to %d, want at most %d", hbs.ErrSigOps, s.Tx.ID(), total, limit)
	}
	if s.Fee > segment.MaxValue-l.fees {
		return fmt.Errorf("%w: fees exceed 21 million BTC", hbs.ErrAmount)
	}
	return nil
}

func (l *Ledger) count(s Spend) {
	l.fees += s.Fee
	l.sigOps += s.SigOps
}

// Enter counts a transaction, and lets later ones see its coins and spends.
func (l *Ledger) Enter(s Spend) {
	l.count(s)
	for _, in := range s.Tx.Spends() {
		l.spent[in.PreviousOutPoint] = true
	}
	l.txs[s.Tx.ID()] = s.Tx
}

// CheckBody validates the transactions of a block whose header has passed.
// Scripts cost the most, and so come last.
func (l *Ledger) CheckBody(b *hbs.Block, lineage hbs.Lineage) error {
	claimed, err := l.Anchor.Round.CheckBlock(b, lineage.Previous)
	if err != nil {
		return err
	}
	spends := make([]Spend, len(b.Txs))
	for i, tx := range b.Txs {
		if i == 0 {
			spends[i], err = Coinbase(tx), l.CheckForm(tx)
		} else {
			spends[i], err = l.Check(tx)
		}
		if err == nil {
			err = l.Fits(spends[i])
		}
		if err != nil {
			return err
		}
		if i < len(b.Txs)-1 {
			l.Enter(spends[i])
		} else {
			l.count(spends[i])
		}
	}
	if claimed != l.fees {
		return fmt.Errorf("%w: the coinbase takes %d satoshis beyond the subsidy, want the fees of %d", hbs.ErrReward, claimed, l.fees)
	}
	if err := b.CheckLogs(lineage); err != nil {
		return err
	}
	return l.validator.CheckScripts(spends[1:]...)
}

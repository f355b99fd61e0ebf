package chain

import (
	"errors"
	"fmt"
	"iter"

	"github.com/btcsuite/btcd/chaincfg/chainhash"
	"github.com/btcsuite/btcd/wire"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain/internal/coins"
	"github.com/hbslib/go-hbs/hbs/chain/internal/index"
	"github.com/hbslib/go-hbs/hbs/chain/internal/store"
)

// A BadSpend is a stored transaction whose scripts fail.
type BadSpend struct {
	Block Ref
	Tx    chainhash.Hash
	// Reason wraps [hbs.ErrScript], and names the first bad input.
	Reason error
}

// RecheckScripts runs the scripts of all stored blocks again, on every fork and
// oldest first, and yields the transactions that fail. It changes nothing, and
// stops at the first error of the storage.
//
// [Open] trusts what is stored, and the first release stored blocks that spend
// nested SegWit coins without a signature. This finds them.
func (c *Chain) RecheckScripts() iter.Seq2[BadSpend, error] {
	return func(yield func(BadSpend, error) bool) {
		for _, n := range c.index.Recent() {
			if !c.Holds(n.Header.Position) {
				continue
			}
			bad, err := c.recheck(n)
			if err != nil {
				yield(BadSpend{}, err)
				return
			}
			for _, s := range bad {
				if !yield(s, nil) {
					return
				}
			}
		}
	}
}

func (c *Chain) recheck(n *index.Node) (bad []BadSpend, err error) {
	b, err := c.blocks.Block(n)
	if err != nil {
		return nil, err
	}
	var spends []coins.Spend
	for _, tx := range b.Txs[1:] {
		s := coins.Spend{Tx: tx}
		for i := range tx.Spends() {
			coin, err := c.spentCoin(tx, i)
			if err != nil {
				return nil, fmt.Errorf("input %d of %v: %w", i, tx.ID(), err)
			}
			s.Spent = append(s.Spent, wire.NewTxOut(int64(coin.Value), coin.Script))
		}
		spends = append(spends, s)
	}
	if c.validator.CheckScripts(spends...) == nil { // on all cores
		return nil, nil
	}
	for _, s := range spends {
		if err := c.validator.CheckScripts(s); err != nil {
			bad = append(bad, BadSpend{refOf(n), s.Tx.ID(), err})
		}
	}
	return bad, nil
}

// spentCoin returns the coin that an input of a stored transaction spent.
func (c *Chain) spentCoin(tx *hbs.Tx, input int) (hbs.Coin, error) {
	outpoint := tx.Msg().TxIn[input].PreviousOutPoint
	if proof := tx.Proof(input); proof != nil {
		if coin, ok := proof.Coin(outpoint); ok {
			return coin, nil
		}
	}
	if coin, ok := c.rules.GenesisCoin(outpoint); ok {
		return coin, nil
	}
	coin, ok, err := c.blocks.Coin(outpoint)
	if !ok && err == nil {
		err = store.Damaged(store.KeyCoin.OutPoint(outpoint), errors.New("it is missing"))
	}
	return coin, err
}

package account

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/btcsuite/btcd/chaincfg/chainhash"
)

// QuoteRaise plans a replacement for a waiting transaction, at [Options.Rate] or else for the
// least more that a mempool with ReplaceByFee takes. It spends the same coins, so nobody
// can be paid twice, and has the tolls of today.
//
// The fee comes out of the change, then out of further coins of that shard; that of
// [Account.QuoteAll] comes out of the amount. Of a row of payments only the last can be raised.
func (a *Account) QuoteRaise(o Options, id chainhash.Hash) (Quote, error) {
	old, err := a.replaceable(id)
	if err != nil {
		return Quote{}, err
	}
	p, err := a.planner(o, len(old.To))
	if err != nil {
		return Quote{}, err
	}
	p.rival = bid{old.Fee, old.Tx.Sample().Size}
	for _, coin := range old.Tx.Coins() {
		p.rival.fee -= coin.Toll
	}
	d := draft{shard: old.Shard}
	for _, coin := range old.Spends {
		d.inputs = append(d.inputs, input{coin.Value, coin.OutPoint, a.keys.hold(coin).from})
	}
	for _, payee := range old.To {
		if err := payee.Address.Check(a.rules); err != nil {
			return Quote{}, fmt.Errorf("%w: %w", ErrPayment, err)
		}
		d.outputs = append(d.outputs, p.payee(d, payee))
	}
	var ok bool
	if old.All && len(old.To) == 1 {
		d.outputs = nil
		d = p.fillPayee(d, old.To[0])
		ok = d.last().Amount > 0
	} else {
		mined := slices.DeleteFunc(p.purseAt(d.shard).coins, func(in input) bool {
			_, waits := p.outlook.change[in.outpoint]
			return waits
		})
		d, ok = p.extend(d, mined)
	}
	if !ok || len(d.outputs) == 0 {
		return Quote{}, fmt.Errorf("%w: shard %v has too little left for a higher fee", ErrFunds, old.Shard)
	}
	o.Label = cmp.Or(o.Label, old.Label)
	q, err := p.quote(o, []draft{d})
	if err != nil {
		return Quote{}, err
	}
	q.All, q.Replaces = old.All, id
	return q, nil
}

func (a *Account) replaceable(id chainhash.Hash) (*record, error) {
	r, err := a.waitingPayment(id)
	if err != nil {
		return nil, err
	}
	if later := a.spenders(r.Makes); len(later) > 0 {
		return nil, fmt.Errorf("%w: %v spends its change, and would be cancelled; raise that one, which pays for both", ErrPayment, later[0].ID)
	}
	return r, nil
}

func (a *Account) waitingPayment(id chainhash.Hash) (*record, error) {
	if r := a.byID[id]; r != nil && r.State == Waiting && r.Tx != nil {
		return r, nil
	}
	return nil, fmt.Errorf("%w: %v is none of the account's waiting payments", ErrPayment, id)
}

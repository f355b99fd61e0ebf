package account

import (
	"fmt"
	"slices"

	"github.com/btcsuite/btcd/chaincfg/chainhash"

	"github.com/hbslib/go-hbs/hbs"
)

// A Signer adds its signatures to a PSBT in base64. A keys.Seed is one.
type Signer interface {
	Sign(psbt string) (string, error)
}

// Sign has signers sign [Account.PSBTs], and returns [Account.Send] of what they return.
func (a *Account) Sign(q Quote, signers ...Signer) ([]*hbs.Tx, error) {
	unsigned, err := a.PSBTs(q)
	if err != nil {
		return nil, err
	}
	var signed []string
	for i, signer := range signers {
		if signer == nil {
			return nil, fmt.Errorf("%w: signer %d is nil", ErrSignature, i+1)
		}
		for _, text := range unsigned {
			if text, err = signer.Sign(text); err != nil {
				return nil, fmt.Errorf("%w: signer %d: %w", ErrSignature, i+1, err)
			}
			signed = append(signed, text)
		}
	}
	return a.Send(q, signed...)
}

// Send takes the signed PSBTs of a quote, from any signers and in any order. It checks the
// signatures, reserves the coins, and returns a transaction for each part. Save the account,
// and then give them to a node. After an error nothing has changed.
func (a *Account) Send(q Quote, signed ...string) ([]*hbs.Tx, error) {
	packets, err := a.packets(q)
	if err != nil {
		return nil, err
	}
	for i, text := range signed {
		if err := combine(packets, text); err != nil {
			return nil, fmt.Errorf("%w: PSBT %d: %w", ErrSignature, i+1, err)
		}
	}
	txs := make([]*hbs.Tx, len(packets))
	for i, p := range packets {
		if txs[i], err = a.finish(p); err != nil {
			return nil, fmt.Errorf("%w: part %d: %w", ErrSignature, i+1, err)
		}
	}
	for i, p := range packets {
		a.drop(a.height, a.spenders(p.coins)...) // what it replaces
		r := a.enrol(txs[i], p.part.Shard, p.coins)
		r.To, r.Label, r.All, r.Replaces = slices.Clone(p.part.To), q.Label, q.All, q.Replaces
		a.set(r, Waiting, a.height)
		r.unsent = true
		for _, out := range txs[i].Msg().TxOut {
			a.keys.sent(out.PkScript)
		}
	}
	return txs, nil
}

// Waiting returns its payments that are in no best block, in the order in which a node
// takes them. Send them again after a restart, and whenever a node may have lost them.
func (a *Account) Waiting() (txs []*hbs.Tx) {
	for _, r := range a.waiting(func(r *record) bool { return r.Tx != nil }) {
		txs = append(txs, r.Tx)
	}
	return txs
}

// Outbox returns those of [Account.Waiting] that [Account.Send] has added, each once. One that waits
// again after [Account.Abandon] or a reorganisation is not among them: others may have it.
func (a *Account) Outbox() (txs []*hbs.Tx) {
	for _, r := range a.waiting(func(r *record) bool { return r.unsent && r.Tx != nil }) {
		txs, r.unsent = append(txs, r.Tx), false
	}
	return txs
}

// Abandon frees the coins of a waiting payment that no node has taken, and drops what spends
// its change. A payment that it replaced waits again. One that anybody has seen can still be
// mined, until one of its coins is spent otherwise.
func (a *Account) Abandon(id chainhash.Hash) error {
	r, err := a.waitingPayment(id)
	if err != nil {
		return err
	}
	a.drop(a.height, r)
	if old := a.byID[r.Replaces]; old != nil && old.Tx != nil && a.round != nil {
		a.set(a.enrol(old.Tx, old.Shard, old.Spends), Waiting, a.height)
	}
	return nil
}

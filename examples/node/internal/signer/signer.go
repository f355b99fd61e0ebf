// Package signer signs the payments that a node has planned, once it has checked that they
// do what their payer has asked for.
package signer

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/btcsuite/btcd/btcutil/psbt"
	"github.com/btcsuite/btcd/chaincfg/chainhash"
	"github.com/btcsuite/btcd/wire"

	"github.com/hbslib/go-hbs/examples/node/internal/testnet"
	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/account"
	"github.com/hbslib/go-hbs/hbs/keys"
	"github.com/hbslib/go-hbs/segment"
)

// DefaultCap is that of [account.Options.MaxFee] for an amount.
func DefaultCap(amount segment.Satoshi) segment.Satoshi { return max(amount/100, 10_000) }

// Sign returns the signed parts of a payment. It signs none unless together they give the payee
// its amount on its branch, cost at most the fee, and return all else to the seed's own keys.
func Sign(rules *hbs.Rules, seed *keys.Seed, psbts []string, payee account.Payee, fee segment.Satoshi) (signed []string, _ error) {
	audit := audit{rules: rules, own: seed.Descriptors(), payee: payee}
	for _, text := range psbts {
		if err := audit.add(text); err != nil {
			return nil, fmt.Errorf("the node's plan is unsound: %w", err)
		}
	}
	if audit.paid != payee.Amount || audit.fee > fee {
		return nil, fmt.Errorf("the node's plan pays %s for a fee of %s, want %s for at most %s",
			testnet.Amount(audit.paid), testnet.Amount(max(audit.fee, 0)), testnet.Amount(payee.Amount), testnet.Amount(fee))
	}
	for _, text := range psbts {
		text, err := seed.Sign(text)
		if err != nil {
			return nil, err
		}
		signed = append(signed, text)
	}
	return signed, nil
}

// Raised returns the payee of a quote that replaces a transaction, for [Sign]. The payer names
// only an ID, so the payee must be one that the transaction pays, and its coins must be spent again.
func Raised(rules *hbs.Rules, id chainhash.Hash, old *hbs.Tx, quote account.Quote, psbts []string) (account.Payee, error) {
	if old == nil || old.ID() != id || len(quote.Parts) != 1 || len(psbts) != 1 {
		return account.Payee{}, errors.New("the node's plan is not for that payment")
	}
	if payees := len(quote.Parts[0].To); payees != 1 {
		return account.Payee{}, fmt.Errorf("it has %d payees, and this command raises a payment to one", payees)
	}
	packet, err := psbt.NewFromRawBytes(strings.NewReader(psbts[0]), true)
	if err != nil {
		return account.Payee{}, fmt.Errorf("the node's plan is unsound: %w", err)
	}
	for _, spent := range old.Spends() {
		if !slices.ContainsFunc(packet.UnsignedTx.TxIn, func(in *wire.TxIn) bool { return in.PreviousOutPoint == spent.PreviousOutPoint }) {
			return account.Payee{}, errors.New("the node's plan spends other coins, so both could be mined")
		}
	}
	payee := quote.Parts[0].To[0]
	if !slices.ContainsFunc(old.Coins(), func(coin hbs.Coin) bool {
		lost := coin.Value - payee.Amount // the fee of a payment of all comes out of its amount
		return pays(rules, coin, payee) && (lost == 0 || (quote.All && max(lost, -lost) <= quote.Fee))
	}) {
		return account.Payee{}, errors.New("the node's plan has another payee or amount than that payment")
	}
	return payee, nil
}

func pays(rules *hbs.Rules, coin hbs.Coin, payee account.Payee) bool {
	return bytes.Equal(coin.Script, payee.Address.Script()) && rules.Tree().Contains(rules.Home(coin), payee.Address.Branch())
}

type audit struct {
	rules     *hbs.Rules
	own       []keys.Descriptor
	payee     account.Payee
	paid, fee segment.Satoshi
}

// add can believe the values of the inputs, since the signatures cover them.
func (a *audit) add(text string) error {
	packet, err := psbt.NewFromRawBytes(strings.NewReader(text), true)
	if err != nil {
		return err
	}
	spent, err := psbt.SumUtxoInputValues(packet)
	if err != nil {
		return err
	}
	tx, err := hbs.NewTx(packet.UnsignedTx)
	if err != nil {
		return err
	}
	a.fee += segment.Satoshi(spent)
	for _, coin := range tx.Coins() {
		switch a.fee -= coin.Value; {
		case pays(a.rules, coin, a.payee) && a.paid+coin.Value <= a.payee.Amount: // a lone key that pays itself also gets its change there
			a.paid += coin.Value
		case !a.owns(coin.Script, packet.Outputs[coin.OutPoint.Index]):
			return fmt.Errorf("it sends %s to neither the payee nor this wallet", testnet.Amount(coin.Value))
		}
	}
	return nil
}

// owns derives the script anew from the end of the output's path.
func (a *audit) owns(script []byte, out psbt.POutput) bool {
	var steps []uint32
	for _, key := range out.Bip32Derivation {
		steps = key.Bip32Path
	}
	for _, key := range out.TaprootBip32Derivation {
		steps = key.Bip32Path
	}
	var path keys.Path
	if n := len(steps); n >= 2 {
		path = keys.Path{Change: steps[n-2] == 1, Index: steps[n-1]}
	}
	return slices.ContainsFunc(a.own, func(d keys.Descriptor) bool {
		own, err := d.Script(path)
		return err == nil && bytes.Equal(own, script)
	})
}

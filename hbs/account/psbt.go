package account

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/btcsuite/btcd/btcutil/psbt"
	"github.com/btcsuite/btcd/txscript"
	"github.com/btcsuite/btcd/wire"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/internal/script"
	"github.com/hbslib/go-hbs/shard"
)

// A packet is a part of a quote that gathers its signatures.
type packet struct {
	*psbt.Packet
	part  Part
	coins []hbs.Coin
}

// PSBTs returns each part of a quote as BIP 174 writes it, in base64. They have the coins and
// paths that a signer needs, and mark the change as the account's own.
//
// A signer must keep the order of the outputs, and accept the marker, which is an OP_RETURN output,
// and inputs without their whole previous transactions, which a pruned node does not have.
func (a *Account) PSBTs(q Quote) ([]string, error) {
	packets, err := a.packets(q)
	if err != nil {
		return nil, err
	}
	texts := make([]string, len(packets))
	for i, p := range packets {
		if texts[i], err = p.B64Encode(); err != nil {
			return nil, err
		}
	}
	return texts, nil
}

// packets checks that a quote says what it does, and that its coins are still there.
func (a *Account) packets(q Quote) (packets []*packet, _ error) {
	if a.round == nil {
		return nil, ErrNotSynced
	}
	o, _ := a.outlook()
	var replaced []hbs.Coin
	if q.Replaces != noID {
		old, err := a.replaceable(q.Replaces)
		if err != nil {
			return nil, fmt.Errorf("%w: %w", ErrStale, err)
		}
		replaced = old.Spends
		for _, coin := range replaced {
			delete(o.reserved, coin.OutPoint)
		}
	}
	for _, part := range q.Parts {
		if at, marked := part.Tx.Shard(); !marked || at != part.Shard || part.Tx.Keyless() {
			return nil, fmt.Errorf("%w: a part of the quote is no payment in shard %v", ErrPayment, part.Shard)
		}
		p := &packet{part: part}
		for _, in := range part.Tx.Spends() {
			coin, ok := a.coin(o, part.Shard, in.PreviousOutPoint)
			if !ok || o.reserved[coin.OutPoint] {
				return nil, fmt.Errorf("%w: coin %v is spent or undone", ErrStale, in.PreviousOutPoint)
			}
			p.coins, o.reserved[coin.OutPoint] = append(p.coins, coin), true
		}
		if !a.truthful(p) {
			return nil, fmt.Errorf("%w: a transaction of the quote has other payees, change or fees than it says", ErrPayment)
		}
		if err := a.describePacket(p); err != nil {
			return nil, fmt.Errorf("%w: %w", ErrPayment, err)
		}
		packets, q.Amount, q.Fee = append(packets, p), q.Amount-sum(part.To), q.Fee-part.Fee
	}
	if q.Amount != 0 || q.Fee != 0 {
		return nil, fmt.Errorf("%w: the quote's amount or fee is not that of its parts", ErrPayment)
	}
	if slices.ContainsFunc(replaced, func(coin hbs.Coin) bool { return !o.reserved[coin.OutPoint] }) {
		return nil, fmt.Errorf("%w: the quote does not spend the coins of %v, so both could be mined", ErrPayment, q.Replaces)
	}
	return packets, nil
}

// truthful reports whether a transaction pays its part's payees on their branches, and its fee, and
// keeps the rest on the account's. A quote may have been anywhere, and its reader goes by those figures.
func (a *Account) truthful(p *packet) bool {
	to, fee := p.part.To, total(p.coins)
	for _, coin := range p.part.Tx.Coins() {
		on := func(branch shard.Position) bool {
			home, ok := a.rules.Tree().Ancestor(branch, coin.Home)
			return ok && home == a.rules.Home(coin)
		}
		fee -= coin.Value
		if len(to) > 0 && coin.Value == to[0].Amount && bytes.Equal(coin.Script, to[0].Address.Script()) && on(to[0].Address.Branch()) {
			to = to[1:]
		} else if !a.Owns(coin.Script) || !on(a.branch) {
			return false
		}
	}
	return len(to) == 0 && fee == p.part.Fee
}

func (a *Account) describePacket(p *packet) (err error) {
	if p.Packet, err = psbt.NewFromUnsignedTx(p.part.Tx.Msg().Copy()); err != nil {
		return err
	}
	for i, coin := range p.coins {
		from := a.keys.origins[string(coin.Script)]
		if p.Inputs[i], err = from.descriptor.Input(from.path(), int64(coin.Value)); err != nil {
			return err
		}
	}
	for i, out := range p.UnsignedTx.TxOut {
		if from, own := a.keys.origins[string(out.PkScript)]; own {
			later, err := from.descriptor.Input(from.path(), out.Value)
			if err != nil {
				return err
			}
			p.Outputs[i] = psbt.POutput{
				WitnessScript: later.WitnessScript, Bip32Derivation: later.Bip32Derivation,
				TaprootInternalKey: later.TaprootInternalKey, TaprootBip32Derivation: later.TaprootBip32Derivation,
			}
		}
	}
	return nil
}

// combine gives the signatures of a signer's PSBT to the packet that it came from.
func combine(packets []*packet, text string) error {
	signed, err := psbt.NewFromRawBytes(strings.NewReader(strings.TrimSpace(text)), true)
	if err != nil {
		return fmt.Errorf("it is no PSBT in base64: %w", err)
	}
	i := slices.IndexFunc(packets, func(p *packet) bool {
		return slices.ContainsFunc(signed.UnsignedTx.TxIn, func(in *wire.TxIn) bool { return in.PreviousOutPoint == p.coins[0].OutPoint })
	})
	if i < 0 {
		return errors.New("it is of another quote")
	}
	if err := unchanged(packets[i].UnsignedTx, signed.UnsignedTx); err != nil {
		return err
	}
	for n, from := range signed.Inputs {
		in := &packets[i].Inputs[n]
		if witness := from.FinalScriptWitness; witness != nil {
			// Package psbt makes room for as many items as a witness claims.
			if items, err := wire.ReadVarInt(bytes.NewReader(witness), 0); err != nil || items > uint64(len(witness)) {
				return fmt.Errorf("the witness of input %d is cut short", n)
			}
			in.FinalScriptWitness = witness
		}
		if from.TaprootKeySpendSig != nil {
			in.TaprootKeySpendSig = from.TaprootKeySpendSig
		}
		for _, sig := range from.PartialSigs {
			same := func(other *psbt.PartialSig) bool { return bytes.Equal(other.PubKey, sig.PubKey) }
			own := func(key *psbt.Bip32Derivation) bool { return bytes.Equal(key.PubKey, sig.PubKey) }
			if slices.ContainsFunc(in.Bip32Derivation, own) && !slices.ContainsFunc(in.PartialSigs, same) {
				in.PartialSigs = append(in.PartialSigs, sig)
			}
		}
	}
	return nil
}

// unchanged says what a signer has done to a transaction.
func unchanged(want, got *wire.MsgTx) error {
	compare := func(o, p *wire.TxOut) int {
		return cmp.Or(cmp.Compare(o.Value, p.Value), bytes.Compare(o.PkScript, p.PkScript))
	}
	sorted := func(msg *wire.MsgTx) []*wire.TxOut { return slices.SortedFunc(slices.Values(msg.TxOut), compare) }
	switch {
	case want.TxHash() == got.TxHash():
		return nil
	case slices.CompareFunc(sorted(want), sorted(got), compare) != 0:
		return errors.New("the signer has added, removed or changed an output")
	case slices.CompareFunc(want.TxOut, got.TxOut, compare) != 0:
		return errors.New("the signer has reordered the outputs, but the marker must stay last, and names each coin's shard by its place; turn off sorting (BIP 69) and shuffling")
	}
	return errors.New("the signer has changed the inputs, their order or the lock time")
}

// finish returns the signed transaction, once its scripts have passed.
func (a *Account) finish(p *packet) (*hbs.Tx, error) {
	spent := make([]*wire.TxOut, len(p.coins))
	for i, coin := range p.coins {
		in, want := &p.Inputs[i], a.keys.origins[string(coin.Script)].descriptor.Threshold()
		if spent[i] = in.WitnessUtxo; in.FinalScriptWitness == nil && in.TaprootKeySpendSig == nil {
			if len(in.PartialSigs) < want {
				return nil, fmt.Errorf("input %d has %d of %d signatures", i, len(in.PartialSigs), want)
			}
			in.PartialSigs = in.PartialSigs[:want]
		}
	}
	if err := psbt.MaybeFinalizeAll(p.Packet); err != nil {
		return nil, err
	}
	msg, err := psbt.Extract(p.Packet)
	if err != nil {
		return nil, err
	}
	prepared := script.Prepare(msg, spent)
	for i, in := range msg.TxIn {
		if err := prepared.Run(i, nil); err != nil {
			return nil, fmt.Errorf("input %d: %w", i, err)
		}
		if !coversAll(in.Witness, spent[i].PkScript) {
			return nil, fmt.Errorf("a signature of input %d does not cover the whole transaction, so anyone could send its coins elsewhere", i)
		}
	}
	return hbs.NewTx(msg)
}

// coversAll reads the hash types in a witness that has passed.
func coversAll(witness wire.TxWitness, script []byte) bool {
	const withoutHashType = 64
	signatures := witness[:1]
	switch {
	case txscript.IsPayToTaproot(script) && len(witness[0]) == withoutHashType:
		return true
	case txscript.IsPayToWitnessScriptHash(script):
		signatures = witness[1 : len(witness)-1]
	}
	return !slices.ContainsFunc(signatures, func(sig []byte) bool { return !bytes.HasSuffix(sig, []byte{byte(txscript.SigHashAll)}) })
}

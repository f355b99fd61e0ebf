package keys

import (
	"bytes"
	"fmt"
	"slices"
	"strings"

	"github.com/btcsuite/btcd/btcec/v2"
	"github.com/btcsuite/btcd/btcec/v2/schnorr"
	"github.com/btcsuite/btcd/btcutil/psbt"
	"github.com/btcsuite/btcd/txscript"
)

// Sign adds the seed's signatures to a PSBT in base64, and returns it. They cover all outputs,
// and so the marker. It gives [ErrPSBT] if no input has one of its keys.
//
// It signs whatever it is given: showing the payment to its owner is the caller's business.
func (s *Seed) Sign(text string) (string, error) {
	packet, err := psbt.NewFromRawBytes(strings.NewReader(text), true)
	if err != nil {
		return "", fmt.Errorf("%w: %w", ErrPSBT, err)
	}
	spent := txscript.NewMultiPrevOutFetcher(nil)
	for i, in := range packet.Inputs {
		switch {
		case in.WitnessUtxo == nil:
			return "", fmt.Errorf("%w: input %d lacks the coin that it spends", ErrPSBT, i)
		case in.SighashType != txscript.SigHashDefault && in.SighashType != txscript.SigHashAll:
			return "", fmt.Errorf("%w: input %d asks for a signature that leaves part of the payment open", ErrPSBT, i)
		}
		spent.AddPrevOut(packet.UnsignedTx.TxIn[i].PreviousOutPoint, in.WitnessUtxo)
	}
	job := signing{Seed: s, packet: packet, hashes: txscript.NewTxSigHashes(packet.UnsignedTx, spent)}
	for i := range packet.Inputs {
		if err := job.input(i); err != nil {
			return "", fmt.Errorf("%w: input %d: %w", ErrPSBT, i, err)
		}
	}
	if !job.signed {
		return "", fmt.Errorf("%w: no input has a key of %v", ErrPSBT, s)
	}
	return packet.B64Encode()
}

// A signing is one call of [Seed.Sign].
type signing struct {
	*Seed
	packet *psbt.Packet
	hashes *txscript.TxSigHashes
	signed bool
}

func (s *signing) input(i int) (err error) {
	in, tx := &s.packet.Inputs[i], s.packet.UnsignedTx
	value, script := in.WitnessUtxo.Value, in.WitnessUtxo.PkScript
	if txscript.IsPayToTaproot(script) {
		for _, from := range in.TaprootBip32Derivation {
			if key := s.key(from.MasterKeyFingerprint, from.Bip32Path); key != nil && bytes.Equal(schnorr.SerializePubKey(key.PubKey()), from.XOnlyPubKey) {
				s.signed = true
				in.TaprootKeySpendSig, err = txscript.RawTxInTaprootSignature(tx, s.hashes, i, value, script, nil, in.SighashType, key)
				return err
			}
		}
		return nil
	}
	if in.WitnessScript != nil {
		script = in.WitnessScript
	}
	for _, from := range in.Bip32Derivation {
		if key := s.key(from.MasterKeyFingerprint, from.Bip32Path); key != nil && bytes.Equal(key.PubKey().SerializeCompressed(), from.PubKey) {
			signature, err := txscript.RawTxInWitnessSignature(tx, s.hashes, i, value, script, txscript.SigHashAll, key)
			if err != nil {
				return err
			}
			in.PartialSigs = slices.DeleteFunc(in.PartialSigs, func(sig *psbt.PartialSig) bool { return bytes.Equal(sig.PubKey, from.PubKey) })
			s.signed, in.PartialSigs = true, append(in.PartialSigs, &psbt.PartialSig{PubKey: from.PubKey, Signature: signature})
		}
	}
	return nil
}

// key returns the secret at a path from a master key, or nil if that is another seed's.
func (s *Seed) key(master uint32, path []uint32) *btcec.PrivateKey {
	if master != s.fingerprint.number() {
		return nil
	}
	if s.master == nil {
		return s.lone
	}
	child, err := descend(s.master, path)
	if err != nil {
		return nil
	}
	private, _ := child.ECPrivKey()
	return private
}

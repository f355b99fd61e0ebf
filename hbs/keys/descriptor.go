package keys

import (
	"bytes"
	"crypto/sha256"
	"fmt"
	"slices"

	"github.com/btcsuite/btcd/btcec/v2/schnorr"
	"github.com/btcsuite/btcd/btcutil"
	"github.com/btcsuite/btcd/btcutil/psbt"
	"github.com/btcsuite/btcd/txscript"
	"github.com/btcsuite/btcd/wire"

	"github.com/hbslib/go-hbs/shard"
)

type kind int

const (
	taproot kind = iota + 1
	keyHash
	multisig
)

// A Descriptor gives a wallet's scripts from its public keys. Its text is that of BIP 380,
// in one of three forms:
//
//	tr(KEY)
//	wpkh(KEY)
//	wsh(sortedmulti(2,KEY,KEY,KEY))
//
// A KEY is an account's, like [73c5da0a/86h/0h/0h]xpub…/<0;1>/*, or a lone one in hexadecimal.
// Whoever has a descriptor can see all of the wallet's coins, and spend none.
type Descriptor struct {
	kind      kind
	threshold int
	keys      []key
}

// A Path picks one of a descriptor's scripts.
type Path struct {
	Change bool   `json:"change,omitempty"`
	Index  uint32 `json:"index"`
}

func (p Path) chain() uint32 {
	if p.Change {
		return 1
	}
	return 0
}

// Multisig returns the descriptor of coins that take the signatures of some of up to 15
// keys, such as those of [Seed.Cosigner]. Their order does not change the scripts. Back the
// descriptor up: the coins cannot be found without all of the public keys.
func Multisig(threshold int, cosigners ...string) (Descriptor, error) {
	const most = 15
	if threshold < 1 || threshold > len(cosigners) || len(cosigners) > most {
		return Descriptor{}, fmt.Errorf("%w: %d of %d keys, want 1 to all of at most %d", ErrDescriptor, threshold, len(cosigners), most)
	}
	return describe(multisig, threshold, cosigners...)
}

func describe(kind kind, threshold int, texts ...string) (Descriptor, error) {
	d := Descriptor{kind: kind, threshold: threshold}
	for i, text := range texts {
		k, err := parseKey(text)
		if err != nil {
			return Descriptor{}, fmt.Errorf("%w: key %d: %w", ErrDescriptor, i+1, err)
		}
		if slices.ContainsFunc(d.keys, func(other key) bool { return other.text == k.text }) {
			return Descriptor{}, fmt.Errorf("%w: key %d is given twice", ErrDescriptor, i+1)
		}
		d.keys = append(d.keys, k)
	}
	return d, nil
}

// Branch returns the leaf of the wallet's branch: the shard function of its master keys'
// fingerprints, in ascending order. So all descriptors of one seed have the same.
func (d Descriptor) Branch(tree shard.Tree) shard.Position {
	var origins [][]byte
	for _, k := range d.keys {
		origins = append(origins, k.origin[:])
	}
	slices.SortFunc(origins, bytes.Compare)
	return tree.Leaf(shard.KeyOf(bytes.Join(origins, nil)))
}

// Ranged reports whether each path gives another script. With lone keys there is only one.
func (d Descriptor) Ranged() bool {
	return slices.ContainsFunc(d.keys, func(k key) bool { return k.lone == nil })
}

// Threshold returns how many signatures spend a coin.
func (d Descriptor) Threshold() int { return d.threshold }

// Script returns the output script at a path, whose index is below 2^31.
func (d Descriptor) Script(at Path) ([]byte, error) {
	in, err := d.Input(at, 0)
	if err != nil {
		return nil, err
	}
	return in.WitnessUtxo.PkScript, nil
}

// Input returns all that a signer needs to spend a coin of some satoshis at a path.
func (d Descriptor) Input(at Path, value int64) (psbt.PInput, error) {
	if len(d.keys) == 0 {
		return psbt.PInput{}, errEmpty
	}
	var in psbt.PInput
	var signers []*psbt.Bip32Derivation
	for _, k := range d.keys {
		public, from, err := k.derive(at)
		if err != nil {
			return psbt.PInput{}, fmt.Errorf("%w: index %d: %w", ErrDescriptor, at.Index, err)
		}
		if signers = append(signers, from); d.kind != taproot {
			in.Bip32Derivation = signers
			continue
		}
		in.TaprootInternalKey = schnorr.SerializePubKey(public)
		in.TaprootBip32Derivation = []*psbt.TaprootBip32Derivation{
			{XOnlyPubKey: in.TaprootInternalKey, MasterKeyFingerprint: from.MasterKeyFingerprint, Bip32Path: from.Bip32Path},
		}
		from.PubKey = txscript.ComputeTaprootKeyNoScript(public).SerializeCompressed()
	}
	script, witnessScript := d.lock(signers)
	in.WitnessUtxo, in.WitnessScript = wire.NewTxOut(value, script), witnessScript
	return in, nil
}

var errEmpty = fmt.Errorf("%w: it is empty", ErrDescriptor)

// lock returns the scripts for the keys that sign, which for Taproot is the output key.
func (d Descriptor) lock(signers []*psbt.Bip32Derivation) (script, witnessScript []byte) {
	version, program := byte(txscript.OP_0), []byte(nil)
	switch d.kind {
	case taproot:
		version, program = txscript.OP_1, signers[0].PubKey[1:]
	case keyHash:
		program = btcutil.Hash160(signers[0].PubKey)
	case multisig:
		witnessScript = sortedMulti(d.threshold, signers)
		hash := sha256.Sum256(witnessScript)
		program = hash[:]
	}
	return append([]byte{version, byte(len(program))}, program...), witnessScript
}

// sortedMulti sorts the keys as BIP 67 does, and returns their script.
func sortedMulti(threshold int, keys []*psbt.Bip32Derivation) []byte {
	slices.SortFunc(keys, func(a, b *psbt.Bip32Derivation) int { return bytes.Compare(a.PubKey, b.PubKey) })
	script := []byte{txscript.OP_1 + byte(threshold-1)}
	for _, k := range keys {
		script = append(append(script, txscript.OP_DATA_33), k.PubKey...)
	}
	return append(script, txscript.OP_1+byte(len(keys)-1), txscript.OP_CHECKMULTISIG)
}

// LongestWitness returns zeros in the shape of the longest witness that spends a coin, by
// which a fee is known before anyone signs.
func (d Descriptor) LongestWitness() wire.TxWitness {
	const schnorrSignature, ecdsaSignature, publicKey = 65, 72, 33 // signatures with their hash type
	switch d.kind {
	case taproot:
		return wire.TxWitness{make([]byte, schnorrSignature)}
	case keyHash:
		return wire.TxWitness{make([]byte, ecdsaSignature), make([]byte, publicKey)}
	default:
		signatures := slices.Repeat(wire.TxWitness{make([]byte, ecdsaSignature)}, d.threshold)
		return slices.Concat(wire.TxWitness{nil}, signatures, wire.TxWitness{make([]byte, 3+len(d.keys)*(1+publicKey))})
	}
}

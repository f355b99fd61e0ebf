package keys

import (
	"crypto/hmac"
	"crypto/sha512"
	"encoding/binary"
	"fmt"

	"github.com/btcsuite/btcd/btcec/v2"
	"github.com/btcsuite/btcd/btcec/v2/schnorr"
	"github.com/btcsuite/btcd/btcutil/hdkeychain"
	"github.com/btcsuite/btcd/btcutil/psbt"
	"github.com/btcsuite/btcd/chaincfg/chainhash"
)

// Deriving one script spends most of its time on compressing points and expanding them again.
// A row of scripts keeps its points whole, and shares one inversion among them.

// Scripts returns what [Descriptor.Script] does for up to 65,536 paths in a row, in less time.
func (d Descriptor) Scripts(first Path, count int) ([][]byte, error) {
	const most = 1 << 16
	switch {
	case len(d.keys) == 0:
		return nil, errEmpty
	case count < 0 || count > most || int64(first.Index)+int64(count) > hdkeychain.HardenedKeyStart:
		return nil, fmt.Errorf("%w: %d scripts from index %d, want at most %d below 2^31", ErrDescriptor, count, first.Index, most)
	}
	signers := make([][]*psbt.Bip32Derivation, count)
	scripts := make([][]byte, count)
	for _, k := range d.keys {
		row, err := k.row(first, count)
		if err == nil && d.kind == taproot {
			row, err = outputKeys(row)
		}
		if err != nil {
			return nil, fmt.Errorf("%w: from index %d: %w", ErrDescriptor, first.Index, err)
		}
		for i, public := range row {
			signers[i] = append(signers[i], &psbt.Bip32Derivation{PubKey: public.SerializeCompressed()})
		}
	}
	for i := range scripts {
		scripts[i], _ = d.lock(signers[i])
	}
	return scripts, nil
}

// row is BIP 32's derivation of public keys.
func (k key) row(first Path, count int) ([]*btcec.PublicKey, error) {
	parents, tweaks := make([]*btcec.PublicKey, count), make([][32]byte, count)
	if k.lone != nil {
		for i := range parents {
			parents[i] = k.lone
		}
		return parents, nil
	}
	chain := k.chains[first.chain()]
	parent, err := chain.ECPubKey()
	if err != nil {
		return nil, err
	}
	for i := range parents {
		mac := hmac.New(sha512.New, chain.ChainCode())
		mac.Write(binary.BigEndian.AppendUint32(parent.SerializeCompressed(), first.Index+uint32(i)))
		parents[i], tweaks[i] = parent, [32]byte(mac.Sum(nil))
	}
	return tweak(parents, tweaks)
}

// outputKeys returns those of BIP 86 for some internal keys.
func outputKeys(internal []*btcec.PublicKey) ([]*btcec.PublicKey, error) {
	even, tweaks := make([]*btcec.PublicKey, len(internal)), make([][32]byte, len(internal))
	for i, public := range internal {
		var p btcec.JacobianPoint
		if public.AsJacobian(&p); p.Y.IsOdd() {
			p.Y.Negate(1).Normalize()
		}
		even[i], tweaks[i] = btcec.NewPublicKey(&p.X, &p.Y), *chainhash.TaggedHash(chainhash.TagTapTweak, schnorr.SerializePubKey(public))
	}
	return tweak(even, tweaks)
}

// tweak adds a multiple of the generator to each key.
func tweak(keys []*btcec.PublicKey, tweaks [][32]byte) ([]*btcec.PublicKey, error) {
	sums := make([]btcec.JacobianPoint, len(keys))
	before := make([]btcec.FieldVal, len(keys)) // the product of the denominators before each
	product := new(btcec.FieldVal).SetInt(1)
	for i, public := range keys {
		var scalar btcec.ModNScalar
		var p, multiple btcec.JacobianPoint
		overflow := scalar.SetBytes(&tweaks[i])
		public.AsJacobian(&p)
		btcec.ScalarBaseMultNonConst(&scalar, &multiple)
		if btcec.AddNonConst(&multiple, &p, &sums[i]); overflow != 0 || sums[i].Z.IsZero() {
			return nil, hdkeychain.ErrInvalidChild
		}
		before[i] = *product
		product.Mul(&sums[i].Z)
	}
	inverse, tweaked := product.Inverse(), make([]*btcec.PublicKey, len(keys))
	for i := len(keys) - 1; i >= 0; i-- {
		p, z := &sums[i], before[i].Mul(inverse)
		inverse.Mul(&p.Z)
		square := new(btcec.FieldVal).SquareVal(z)
		tweaked[i] = btcec.NewPublicKey(p.X.Mul(square).Normalize(), p.Y.Mul(square).Mul(z).Normalize())
	}
	return tweaked, nil
}

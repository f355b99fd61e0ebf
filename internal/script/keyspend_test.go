package script_test

import (
	"bytes"
	"slices"
	"testing"

	"github.com/btcsuite/btcd/btcec/v2"
	"github.com/btcsuite/btcd/btcec/v2/ecdsa"
	"github.com/btcsuite/btcd/btcutil"
	"github.com/btcsuite/btcd/txscript"
	"github.com/btcsuite/btcd/wire"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/hbslib/go-hbs/internal/script"
)

// A verifier that believes every signature leaves the other rules as the only ones to refuse.
func TestAKeySpendKeepsEveryRuleButThatOfItsSignature(t *testing.T) {
	secret, public := btcec.PrivKeyFromBytes([]byte{7})
	_, stranger := btcec.PrivKeyFromBytes([]byte{8})
	key, der := public.SerializeCompressed(), ecdsa.Sign(secret, make([]byte, 32)).Serialize()
	all, bip340 := []byte{byte(txscript.SigHashAll)}, bytes.Repeat([]byte{1}, 64)
	signature := slices.Concat(der, all)
	padded := slices.Concat([]byte{0x30, der[1] + 1, 2, der[3] + 1, 0}, der[4:], all)
	toHashOf := func(key []byte) []byte { return append([]byte{txscript.OP_0, 20}, btcutil.Hash160(key)...) }
	p2wpkh, p2tr := toHashOf(key), append([]byte{txscript.OP_1, 32}, key[1:]...)
	prime, order := btcec.S256().P.Bytes(), btcec.S256().N.Bytes()
	pastPrime, offCurve := append([]byte{2}, prime...), public.SerializeUncompressed()
	offCurve[64] ^= 1
	nested := slices.Concat([]byte{txscript.OP_HASH160, 20}, btcutil.Hash160(toHashOf(nil)), []byte{txscript.OP_EQUAL})

	run := func(lock, unlock []byte, witness ...[]byte) error {
		msg := wire.NewMsgTx(2)
		msg.AddTxIn(wire.NewTxIn(&wire.OutPoint{Index: 1}, unlock, witness))
		msg.AddTxOut(wire.NewTxOut(1, lock))
		return script.Prepare(msg, []*wire.TxOut{wire.NewTxOut(2, lock)}).Run(0, always(true))
	}
	require.NoError(t, run(p2wpkh, nil, signature, key))
	require.NoError(t, run(toHashOf(public.SerializeUncompressed()), nil, signature, public.SerializeUncompressed()))
	require.NoError(t, run(p2tr, nil, bip340))
	require.NoError(t, run(p2tr, nil, slices.Concat(bip340, all)))
	for name, err := range map[string]error{
		"another's key":                 run(p2wpkh, nil, signature, stranger.SerializeCompressed()),
		"no key":                        run(toHashOf(key[1:]), nil, signature, key[1:]),
		"a key past the prime":          run(toHashOf(pastPrime), nil, signature, pastPrime),
		"a key off the curve":           run(toHashOf(offCurve), nil, signature, offCurve),
		"a third item":                  run(p2wpkh, nil, signature, signature, key),
		"a signature script":            run(p2wpkh, []byte{txscript.OP_0}, signature, key),
		"another script's hash":         run(nested, append([]byte{22}, p2wpkh...), signature, key),
		"a padded r":                    run(p2wpkh, nil, padded, key),
		"a byte after the DER":          run(p2wpkh, nil, slices.Concat(der, all, all), key),
		"an empty signature":            run(p2wpkh, nil, nil, key),
		"Taproot, a signature script":   run(p2tr, []byte{txscript.OP_0}, bip340),
		"Taproot, a short signature":    run(p2tr, nil, slices.Concat(bip340[2:], all)),
		"Taproot, a long signature":     run(p2tr, nil, slices.Concat(bip340, all, all)),
		"Taproot, the default spelt":    run(p2tr, nil, slices.Concat(bip340, []byte{0})),
		"Taproot, an unknown hashtype":  run(p2tr, nil, slices.Concat(bip340, []byte{4})),
		"Taproot, a key past the prime": run(slices.Concat(p2tr[:2], prime), nil, bip340),
		"Taproot, r is the prime":       run(p2tr, nil, slices.Concat(prime, bip340[32:])),
		"Taproot, s is the order":       run(p2tr, nil, slices.Concat(bip340[:32], order, all)),
	} {
		assert.Error(t, err, name)
	}
}

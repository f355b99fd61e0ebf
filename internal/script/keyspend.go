package script

import (
	"bytes"

	"github.com/btcsuite/btcd/btcutil"
	"github.com/btcsuite/btcd/txscript/v2"
	"github.com/decred/dcrd/dcrec/secp256k1/v4"
	"github.com/decred/dcrd/dcrec/secp256k1/v4/ecdsa"
)

// isKeySpend reports whether an input keeps all the rules of P2WPKH (BIP 141) or of Taproot's
// key path (BIP 341), but perhaps for its one signature. A verifier then needs no engine, which
// would parse the key again, in Go, and so add a third to the time. Of that parsing only the
// square root is left to the verifier: some libraries reduce a number that is out of range.
func (l lock) isKeySpend() bool {
	native := len(l.tx.msg.TxIn[l.input].SignatureScript) == 0
	program := l.tx.output(l.input).PkScript
	switch {
	case !native:
		return false
	case l.version == taprootKey:
		signature := l.stack[0]
		sized := len(signature) == schnorrSize || (len(signature) == schnorrSize+1 && signature[schnorrSize] != byte(txscript.SigHashDefault))
		return sized && inField(program[2:]) && inField(signature[:32]) && isScalar(signature[32:schnorrSize])
	case l.version == segwit && txscript.IsPayToWitnessPubKeyHash(program) && len(l.stack) == 2:
		signature, key := l.stack[0], l.stack[1]
		return isStrict(signature) && len(key) == secp256k1.PubKeyBytesLenCompressed && !notKey(key) && inField(key[1:]) &&
			bytes.Equal(btcutil.Hash160(key), program[2:])
	}
	return false
}

func inField(number []byte) bool { return !new(secp256k1.FieldVal).SetByteSlice(number) }

func isScalar(number []byte) bool { return !new(secp256k1.ModNScalar).SetByteSlice(number) }

// isStrict reports whether an ECDSA signature with its hash type is encoded as BIP 66 asks.
func isStrict(item []byte) bool {
	if len(item) == 0 {
		return false
	}
	_, err := ecdsa.ParseDERSignature(item[:len(item)-1])
	return err == nil
}

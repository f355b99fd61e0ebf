package script

import (
	"bytes"

	"github.com/btcsuite/btcd/btcutil"
	"github.com/btcsuite/btcd/txscript/v2"
	"github.com/decred/dcrd/dcrec/secp256k1/v4/ecdsa"
)

// isKeySpend reports whether an input keeps all the rules of P2WPKH (BIP 141) or of Taproot's
// key path (BIP 341), but perhaps for its one signature. A verifier then needs no engine, which
// would parse the key again, in Go, and so add a third to the time.
func (l lock) isKeySpend() bool {
	native := len(l.tx.msg.TxIn[l.input].SignatureScript) == 0
	program := l.tx.output(l.input).PkScript
	switch {
	case !native:
		return false
	case l.version == taprootKey:
		signature := l.stack[0]
		return len(signature) == schnorrSize || (len(signature) == schnorrSize+1 && signature[schnorrSize] != byte(txscript.SigHashDefault))
	case l.version == segwit && txscript.IsPayToWitnessPubKeyHash(program) && len(l.stack) == 2:
		signature, key := l.stack[0], l.stack[1]
		return isStrict(signature) && !notKey(key) && bytes.Equal(btcutil.Hash160(key), program[2:])
	}
	return false
}

// isStrict reports whether an ECDSA signature with its hash type is encoded as BIP 66 asks.
func isStrict(item []byte) bool {
	if len(item) == 0 {
		return false
	}
	_, err := ecdsa.ParseDERSignature(item[:len(item)-1])
	return err == nil
}

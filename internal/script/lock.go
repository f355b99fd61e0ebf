package script

import (
	"github.com/btcsuite/btcd/txscript/v2"
)

// A Verifier is a chain.Verifier.
type Verifier interface {
	VerifyECDSA(digest [32]byte, signature, key []byte) bool
	VerifySchnorr(digest [32]byte, signature, key []byte) bool
}

// maxLegacySize is about where hashing a transaction once more, for a signature
// without SegWit, costs what a verifier saves.
const maxLegacySize = 50_000

// A version says what a signature signs, and on which scheme.
type version int

const (
	legacy version = iota
	segwit
	taprootKey
	tapscript
)

// A lock is a guess at the script that will check an input's signatures, and at
// the stack that it starts with. A wrong guess costs only time: the engine
// derives each digest itself, and finds nothing in its cache under ours. Only
// [lock.isKeySpend] is sure.
type lock struct {
	tx      *Tx
	input   int
	version version
	script  []byte
	stack   [][]byte // empty where there is no guess
}

func (tx *Tx) lock(input int) lock {
	in := tx.msg.TxIn[input]
	l := lock{tx: tx, input: input, script: tx.output(input).PkScript, stack: pushes(in.SignatureScript)}
	nested := txscript.IsPayToScriptHash(l.script)
	if nested {
		l.script, l.stack = pop(l.stack)
	}
	switch witness := in.Witness; {
	case len(witness) == 0:
		if tx.size > maxLegacySize || txscript.IsWitnessProgram(l.script) {
			l.stack = nil
		}
	case txscript.IsPayToWitnessPubKeyHash(l.script):
		l.version, l.stack = segwit, witness
	case txscript.IsPayToWitnessScriptHash(l.script):
		l.version = segwit
		l.script, l.stack = pop(witness)
	case nested || !txscript.IsPayToTaproot(l.script):
		l.stack = nil
	case len(witness) == 1:
		l.version, l.stack = taprootKey, witness
	default:
		l.version = tapscript
		l.script, l.stack = pop(witness[:len(witness)-1]) // less the control block
	}
	return l
}

// pushes returns the data that a script pushes, or nil if it does anything else.
func pushes(script []byte) (stack [][]byte) {
	if len(script) > txscript.MaxScriptSize {
		return nil
	}
	ops := txscript.MakeScriptTokenizer(0, script)
	for ops.Next() {
		if ops.Opcode() > txscript.OP_PUSHDATA4 {
			return nil
		}
		stack = append(stack, ops.Data())
	}
	if ops.Err() != nil {
		return nil
	}
	return stack
}

func pop(stack [][]byte) (top []byte, rest [][]byte) {
	if len(stack) == 0 {
		return nil, nil
	}
	return stack[len(stack)-1], stack[:len(stack)-1]
}

// verifySingle returns the lock's first signature with its key, if it is valid and
// the key is in one of the usual places.
func (l lock) verifySingle(verifier Verifier) (s signature, key []byte, ok bool) {
	stack := l.stack
	switch {
	case l.version == taprootKey:
		key = l.script[2:]
	case txscript.IsPayToPubKeyHash(l.script), txscript.IsPayToWitnessPubKeyHash(l.script):
		key, stack = pop(stack)
	default:
		key = leadingKey(l.script)
	}
	item, _ := pop(stack)
	if len(key) == 0 {
		return s, nil, false
	}
	s, ok = l.signature(item)
	return s, key, ok && s.verify(verifier, key)
}

// leadingKey returns the key of a script that starts by checking a signature.
func leadingKey(script []byte) []byte {
	ops := txscript.MakeScriptTokenizer(0, script)
	ops.Next()
	key := ops.Data()
	if ops.Next() && (ops.Opcode() == txscript.OP_CHECKSIG || ops.Opcode() == txscript.OP_CHECKSIGVERIFY) {
		return key
	}
	return nil
}

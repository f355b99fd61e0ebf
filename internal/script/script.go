// Package script runs Bitcoin scripts with btcd's maintained engine,
// for transactions in the types of btcd v0.24.2. The engine of that release
// lets anyone spend a SegWit coin that is nested in P2SH, and must judge nothing.
package script

import (
	"errors"

	chainhashv2 "github.com/btcsuite/btcd/chainhash/v2"
	txscriptv1 "github.com/btcsuite/btcd/txscript"
	"github.com/btcsuite/btcd/txscript/v2"
	"github.com/btcsuite/btcd/wire"
	wirev2 "github.com/btcsuite/btcd/wire/v2"
)

// flags are Bitcoin's consensus rules since Taproot.
const flags = txscript.ScriptBip16 | txscript.ScriptVerifyDERSignatures |
	txscript.ScriptVerifyCheckLockTimeVerify | txscript.ScriptVerifyCheckSequenceVerify |
	txscript.ScriptVerifyWitness | txscript.ScriptStrictMultiSig | txscript.ScriptVerifyTaproot

// A Tx is a transaction with the outputs that it spends, and the hashes that
// all its signatures share. It is safe for concurrent use.
type Tx struct {
	msg    wirev2.MsgTx
	spent  txscript.PrevOutputFetcher
	hashes *txscript.TxSigHashes // nil without a witness
	size   int                   // without witnesses
}

// Prepare takes one spent output for each input. The result shares the scripts
// and witnesses of both.
func Prepare(msg *wire.MsgTx, spent []*wire.TxOut) *Tx {
	tx := &Tx{msg: wirev2.MsgTx{
		Version:  msg.Version,
		TxIn:     make([]*wirev2.TxIn, len(msg.TxIn)),
		TxOut:    make([]*wirev2.TxOut, len(msg.TxOut)),
		LockTime: msg.LockTime,
	}, size: msg.SerializeSizeStripped()}
	for i, in := range msg.TxIn {
		tx.msg.TxIn[i] = &wirev2.TxIn{
			PreviousOutPoint: wirev2.OutPoint{Hash: chainhashv2.Hash(in.PreviousOutPoint.Hash), Index: in.PreviousOutPoint.Index},
			SignatureScript:  in.SignatureScript,
			Witness:          wirev2.TxWitness(in.Witness),
			Sequence:         in.Sequence,
		}
	}
	for i, out := range msg.TxOut {
		tx.msg.TxOut[i] = (*wirev2.TxOut)(out)
	}
	tx.spent = fetcherOf(tx.msg.TxIn, spent)
	if msg.HasWitness() {
		tx.hashes = txscript.NewTxSigHashes(&tx.msg, tx.spent)
	}
	return tx
}

func fetcherOf(inputs []*wirev2.TxIn, spent []*wire.TxOut) txscript.PrevOutputFetcher {
	if len(inputs) == 1 {
		return soleOutput{(*wirev2.TxOut)(spent[0])}
	}
	outputs := make(map[wirev2.OutPoint]*wirev2.TxOut, len(inputs))
	for i, in := range inputs {
		outputs[in.PreviousOutPoint] = (*wirev2.TxOut)(spent[i])
	}
	return txscript.NewMultiPrevOutFetcher(outputs)
}

// A soleOutput spares the commonest payments a map.
type soleOutput struct{ *wirev2.TxOut }

func (o soleOutput) FetchPrevOutput(wirev2.OutPoint) *wirev2.TxOut { return o.TxOut }

// Run returns the engine's verdict on one input. A verifier, if there is one,
// only makes a good input pass sooner.
func (tx *Tx) Run(input int, verifier Verifier) error {
	var verified *txscript.SigCache
	if verifier != nil {
		lock := tx.lock(input)
		if m, ok := lock.multisig(); ok && m.passes(verifier) {
			return nil
		}
		if s, key, ok := lock.verifySingle(verifier); ok && lock.isKeySpend() {
			return nil
		} else if ok {
			verified = s.cache(key)
		}
	}
	engine, err := tx.engine(input, verified)
	if err == nil {
		err = engine.Execute()
	}
	// Callers know the error type of v0.24.2, whose codes are the same.
	if failure := (txscript.Error{}); errors.As(err, &failure) {
		return txscriptv1.Error{ErrorCode: txscriptv1.ErrorCode(failure.ErrorCode), Description: failure.Description}
	}
	return err
}

func (tx *Tx) engine(input int, verified *txscript.SigCache) (*txscript.Engine, error) {
	out := tx.output(input)
	return txscript.NewEngine(out.PkScript, &tx.msg, input, flags, verified, tx.hashes, out.Value, tx.spent)
}

func (tx *Tx) output(input int) *wirev2.TxOut {
	return tx.spent.FetchPrevOutput(tx.msg.TxIn[input].PreviousOutPoint)
}

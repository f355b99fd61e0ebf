package script

import (
	"github.com/btcsuite/btcd/blockchain"
	"github.com/btcsuite/btcd/txscript/v2"
	"github.com/btcsuite/btcd/wire"
)

// LegacySigOps is the part of BIP 141's cost that needs no coins.
func LegacySigOps(tx *wire.MsgTx) int {
	count := 0
	for _, in := range tx.TxIn {
		count += txscript.GetSigOpCount(in.SignatureScript)
	}
	for _, out := range tx.TxOut {
		count += txscript.GetSigOpCount(out.PkScript)
	}
	return blockchain.WitnessScaleFactor * count
}

// InputSigOps is what an input adds to that cost, given the script that it spends.
func InputSigOps(in *wire.TxIn, script []byte) int {
	cost := txscript.GetWitnessSigOpCount(in.SignatureScript, script, [][]byte(in.Witness))
	if txscript.IsPayToScriptHash(script) {
		cost += blockchain.WitnessScaleFactor * txscript.GetPreciseSigOpCount(in.SignatureScript, script, true)
	}
	return cost
}

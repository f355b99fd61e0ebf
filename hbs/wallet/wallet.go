// Package wallet builds and signs extended transactions, and tracks coins. It serves the
// home-level and any-level rules; package account is the wallet of the home-shard rule.
//
// A [Wallet] is one key, paid to as P2WPKH. From a node's [Terms] it chooses
// coins and a level, quotes the fee, signs, and raises the fee of a payment that
// is stuck. It can keep change in its shard, to be spent again at once. A
// [Tracker] follows the coins through reorganisations, and keeps their proofs.
// Neither opens a connection or needs a header chain.
//
// Signatures are deterministic. A Wallet is safe for concurrent use.
package wallet

import (
	"bytes"
	"errors"
	"fmt"

	"github.com/btcsuite/btcd/btcec/v2"
	"github.com/btcsuite/btcd/btcutil"
	"github.com/btcsuite/btcd/txscript"
	"github.com/btcsuite/btcd/wire"

	"github.com/hbslib/go-hbs/hbs"
)

// Reasons why a wallet cannot make a payment.
var (
	ErrKey     = errors.New("wallet: invalid private key")
	ErrPayment = errors.New("wallet: invalid payment")
	ErrFunds   = errors.New("wallet: not enough funds")
	ErrFee     = errors.New("wallet: fee above the cap")
)

// A Wallet signs with one key. Make one with [New].
type Wallet struct {
	key    *btcec.PrivateKey
	public []byte
	script []byte
}

// New returns the wallet of a secp256k1 private key, such as 32 bytes from
// crypto/rand.
func New(secret [32]byte) (*Wallet, error) {
	var scalar btcec.ModNScalar
	if overflow := scalar.SetBytes(&secret); overflow != 0 || scalar.IsZero() {
		return nil, fmt.Errorf("%w: want a number from 1 to below the curve's order", ErrKey)
	}
	key := btcec.PrivKeyFromScalar(&scalar)
	public := key.PubKey().SerializeCompressed()
	return &Wallet{key, public, append([]byte{txscript.OP_0, txscript.OP_DATA_20}, btcutil.Hash160(public)...)}, nil
}

// Script returns the output script that pays this wallet.
func (w *Wallet) Script() []byte { return bytes.Clone(w.script) }

// Owns reports whether the wallet can spend a coin.
func (w *Wallet) Owns(coin hbs.Coin) bool { return w.key != nil && bytes.Equal(coin.Script, w.script) }

// sign signs every input of msg, which spend coins, over all outputs.
func (w *Wallet) sign(msg *wire.MsgTx, coins []hbs.Coin) (*hbs.Tx, error) {
	hashes := txscript.NewTxSigHashes(msg, txscript.NewCannedPrevOutputFetcher(w.script, 0))
	for i, coin := range coins {
		signature, err := txscript.RawTxInWitnessSignature(msg, hashes, i, int64(coin.Value), w.script, txscript.SigHashAll, w.key)
		if err != nil {
			return nil, fmt.Errorf("wallet: signing input %d: %w", i, err)
		}
		msg.TxIn[i].Witness = wire.TxWitness{signature, w.public}
	}
	return hbs.NewTx(msg)
}

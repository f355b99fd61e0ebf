//go:build unix

package ledger_test

import (
	"testing"
	"time"

	"github.com/btcsuite/btcd/btcec/v2"
	"github.com/btcsuite/btcd/btcutil"
	"github.com/btcsuite/btcd/chaincfg/chainhash"
	"github.com/btcsuite/btcd/txscript"
	"github.com/btcsuite/btcd/wire"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain"
	library "github.com/hbslib/go-hbs/hbs/ledger"
	ct "github.com/hbslib/go-hbs/internal/chaintest"
	"github.com/hbslib/go-hbs/segment"
)

const (
	payments = 2000
	ampleFee = 100_000
)

var payer, payersKey = btcec.PrivKeyFromBytes([]byte("the payer of the benchmarks"))

// A workload is one block of payments, as bytes. Each has a P2WPKH input, a payee and change,
// and spends an output of the funding transaction, which is in the block before.
type workload struct {
	rules   *hbs.Rules
	now     time.Time
	funding *hbs.Tx
	funded  *hbs.Block
	txs     [][]byte
	block   []byte
}

// newWorkload starts from a coin that anyone can spend, so that a Bitcoin chain which has that
// coin takes the same transactions.
func newWorkload(b *testing.B, rule hbs.SpendRule, source hbs.Coin) workload {
	params := ct.Params(b, hbs.Merged, 2, ct.Coins(source))
	if rule == hbs.HomeShard {
		params = ct.HomeParams(b, 2, 2, ct.Coins(source))
	}
	n := ct.Open(b, ct.Must(hbs.NewRules(params)), chain.Config{AssumeValid: func(chainhash.Hash) bool { return true }})
	script := append([]byte{txscript.OP_0, 20}, btcutil.Hash160(payersKey.SerializeCompressed())...)
	split := func(coin hbs.Coin, parts int, fee segment.Satoshi) *wire.MsgTx {
		msg := wire.NewMsgTx(2)
		msg.AddTxIn(wire.NewTxIn(&coin.OutPoint, nil, nil))
		for range parts {
			msg.AddTxOut(wire.NewTxOut(int64(coin.Value-fee)/int64(parts), script))
		}
		if rule == hbs.HomeShard {
			msg.AddTxOut(ct.Must(hbs.ShardMarker{Network: n.Rules().Network(), Homes: make([]hbs.Home, parts)}.Output()))
		}
		return msg // without a marker, it and its coins are at home in the root shard
	}
	w := workload{rules: n.Rules(), funding: ct.Must(hbs.NewTx(split(source, payments, payments*ampleFee)))}
	w.funded = n.Mine(ct.Root, w.funding)
	var txs []*hbs.Tx
	for _, coin := range w.funding.Coins() {
		msg, value := split(coin, 2, ampleFee), int64(coin.Value)
		hashes := txscript.NewTxSigHashes(msg, txscript.NewCannedPrevOutputFetcher(script, value))
		msg.TxIn[0].Witness = ct.Must(txscript.WitnessSignature(msg, hashes, 0, value, script, txscript.SigHashAll, payer, true))
		tx := ct.Must(hbs.NewTx(msg))
		txs, w.txs = append(txs, tx), append(w.txs, tx.Encode())
	}
	w.block, w.now = ct.Must(n.Mine(ct.Root, txs...).Encode()), n.Now
	return w
}

func (w workload) config(c chain.Config) library.Config {
	return library.Config{Chain: c, Now: func() time.Time { return w.now }}
}

// open returns a ledger that has the funding block.
func (w workload) open(c chain.Config) *library.Ledger {
	l := ct.Must(library.Open(w.rules, w.config(c)))
	ct.Must(l.AddBlock(w.funded))
	return l
}

// Package homepay signs payments of the home-shard rule for programs that choose every coin
// and shard themselves. An account of package account would choose for them.
package homepay

import (
	"encoding/binary"
	"fmt"

	"github.com/btcsuite/btcd/btcec/v2"
	"github.com/btcsuite/btcd/btcutil"
	"github.com/btcsuite/btcd/txscript"
	"github.com/btcsuite/btcd/wire"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/segment"
	"github.com/hbslib/go-hbs/shard"
)

// witnessSize is the most that signing adds to a transaction with one P2WPKH input.
const witnessSize = 110

// A Payer has the key of one P2WPKH script, and pays itself.
type Payer struct {
	// Padding is the bytes of an OP_RETURN output that each payment has, if any.
	Padding uint16

	key    *btcec.PrivateKey
	public []byte
}

// New returns the payer of a private key.
func New(secret [32]byte) Payer {
	key, public := btcec.PrivKeyFromBytes(secret[:])
	return Payer{key: key, public: public.SerializeCompressed()}
}

// Script returns the one to which it pays.
func (p Payer) Script() []byte {
	return append([]byte{txscript.OP_0, txscript.OP_DATA_20}, btcutil.Hash160(p.public)...)
}

// Send spends a coin. The first outputs keep some values in its shard. The last takes what
// the least fee and a fair toll leave to a home, which may be the same shard.
func (p Payer) Send(round *hbs.Round, coin hbs.Coin, home shard.Position, keep ...segment.Satoshi) (*hbs.Tx, error) {
	here := round.Rules().Home(coin)
	msg, marker := wire.NewMsgTx(2), hbs.ShardMarker{Network: round.Rules().Network(), Position: here}
	msg.AddTxIn(wire.NewTxIn(&coin.OutPoint, nil, nil))
	rest, last := coin.Value, hbs.Home{Position: home}
	for _, value := range keep {
		msg.AddTxOut(wire.NewTxOut(int64(value), coin.Script))
		rest, marker.Homes = rest-value, append(marker.Homes, hbs.Home{Position: here})
	}
	if p.Padding > 0 {
		push := binary.LittleEndian.AppendUint16([]byte{txscript.OP_RETURN, txscript.OP_PUSHDATA2}, p.Padding)
		msg.AddTxOut(wire.NewTxOut(0, append(push, make([]byte, p.Padding)...)))
		marker.Homes = append(marker.Homes, hbs.Home{Position: here})
	}
	if home != here {
		last.Toll = round.Toll(home.Level, coin.Script)
	}
	marker.Homes = append(marker.Homes, last)
	marked, err := marker.Output()
	if err != nil {
		return nil, err
	}
	sent := wire.NewTxOut(0, coin.Script)
	msg.TxOut = append(msg.TxOut, sent, marked)
	fee := round.FeeRate(here.Level).Fee(segment.Bytes(msg.SerializeSize() + witnessSize))
	if sent.Value = int64(rest - last.Toll - fee); sent.Value <= 0 {
		return nil, fmt.Errorf("%d satoshis leave nothing after a fee of %d and a toll of %d", rest, fee, last.Toll)
	}
	hashes := txscript.NewTxSigHashes(msg, txscript.NewCannedPrevOutputFetcher(coin.Script, int64(coin.Value)))
	signature, err := txscript.RawTxInWitnessSignature(msg, hashes, 0, int64(coin.Value), coin.Script, txscript.SigHashAll, p.key)
	if err != nil {
		return nil, err
	}
	msg.TxIn[0].Witness = wire.TxWitness{signature, p.public}
	return hbs.NewTx(msg)
}

// Settle returns a coin of genesis with the home at its level that its outpoint hashes to.
func Settle(tree shard.Tree, coin hbs.Coin) hbs.Coin {
	home, _ := tree.Locate(hbs.CoinKey(coin.OutPoint), coin.Home)
	coin.Shard = home.Index
	return coin
}

// Payee returns a shard of a coin's level. Each is as likely as the next, its own too.
func Payee(tree shard.Tree, coin hbs.Coin) shard.Position {
	key := hbs.CoinKey(coin.OutPoint)
	home, _ := tree.Locate(shard.KeyOf(key[:]), coin.Home)
	return home
}

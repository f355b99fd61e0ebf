package chaintest

import (
	"github.com/btcsuite/btcd/txscript"
	"github.com/btcsuite/btcd/wire"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/segment"
	"github.com/hbslib/go-hbs/shard"
)

// Fee is what [Spend] leaves to the miner.
const Fee segment.Satoshi = 1000

// Anyone returns a script that anyone can spend.
func Anyone() []byte { return []byte{txscript.OP_TRUE} }

// An Edit changes a transaction before it is sealed.
type Edit func(*wire.MsgTx)

// Spend returns a transaction for the coin's home level that makes one new coin
// with the same home.
func Spend(coin hbs.Coin, edits ...Edit) *hbs.Tx { return Move(coin, coin.Home, coin.Home, edits...) }

// Move returns a transaction for a level that makes one new coin with a home.
func Move(coin hbs.Coin, level, home int, edits ...Edit) *hbs.Tx {
	msg := wire.NewMsgTx(2)
	msg.AddTxIn(wire.NewTxIn(&coin.OutPoint, nil, nil))
	msg.AddTxOut(wire.NewTxOut(int64(max(0, coin.Value-Fee)), Anyone()))
	msg.AddTxOut(Must(hbs.Marker{Level: level, Homes: []int{home}}.Output()))
	for _, edit := range edits {
		edit(msg)
	}
	return Must(hbs.NewTx(msg))
}

// Send returns a transaction for the coin's home level whose new coin can be
// spent at one position only.
func Send(tree shard.Tree, coin hbs.Coin, to shard.Position) *hbs.Tx {
	for try := uint32(0); ; try++ {
		tx := Move(coin, coin.Home, to.Level, Variant(try))
		if Home(tree, Output(tx)) == to {
			return tx
		}
	}
}

// Home returns the shard of a coin at its home level.
func Home(tree shard.Tree, coin hbs.Coin) shard.Position {
	p, _ := tree.Locate(hbs.CoinKey(coin.OutPoint), coin.Home)
	return p
}

// Output returns the first coin that tx makes.
func Output(tx *hbs.Tx) hbs.Coin { return tx.Coins()[0] }

// Edited returns a changed copy of tx, without its proofs.
func Edited(tx *hbs.Tx, edit Edit) *hbs.Tx {
	msg := tx.Msg().Copy()
	edit(msg)
	return Must(hbs.NewTx(msg))
}

// Variant gives a transaction another ID and changes nothing that counts: a
// lock time is void while all inputs are final.
func Variant(n uint32) Edit { return func(msg *wire.MsgTx) { msg.LockTime = n } }

// Unmarked takes the marker away.
func Unmarked(msg *wire.MsgTx) { msg.TxOut = msg.TxOut[:len(msg.TxOut)-1] }

// Paying sets the value of the new coin.
func Paying(value segment.Satoshi) Edit {
	return func(msg *wire.MsgTx) { msg.TxOut[0].Value = int64(value) }
}

// To sets the script of the new coin.
func To(script []byte) Edit { return func(msg *wire.MsgTx) { msg.TxOut[0].PkScript = script } }

// Also adds an input, whose value goes to the new coin.
func Also(coin hbs.Coin) Edit {
	return func(msg *wire.MsgTx) {
		msg.AddTxIn(wire.NewTxIn(&coin.OutPoint, nil, nil))
		msg.TxOut[0].Value += int64(coin.Value)
	}
}

// Sequence sets the sequence number of the first input.
func Sequence(n uint32) Edit { return func(msg *wire.MsgTx) { msg.TxIn[0].Sequence = n } }

// LockedUntil sets a lock time that counts.
func LockedUntil(n uint32) Edit {
	return func(msg *wire.MsgTx) { msg.LockTime, msg.TxIn[0].Sequence = n, wire.MaxTxInSequenceNum-1 }
}

// Witness sets the witness of the first input.
func Witness(items ...[]byte) Edit { return func(msg *wire.MsgTx) { msg.TxIn[0].Witness = items } }

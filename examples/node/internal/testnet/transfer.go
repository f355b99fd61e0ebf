package testnet

import (
	"bytes"
	"fmt"

	"github.com/btcsuite/btcd/btcec/v2"
	"github.com/btcsuite/btcd/txscript"
	"github.com/btcsuite/btcd/wire"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/wallet"
	"github.com/hbslib/go-hbs/reward"
	"github.com/hbslib/go-hbs/segment"
	"github.com/hbslib/go-hbs/shard"
)

// A Transfer spends one test coin under the home-shard rule. The faucet, the demo and the
// benchmark pick its shards themselves, which a wallet would not let them.
type Transfer struct {
	Key  [32]byte // of the coin's P2WPKH script, which also gets the change
	From hbs.Coin
	To   []Payee
}

// A Payee gets a coin at a home.
type Payee struct {
	Script []byte
	Value  segment.Satoshi
	Home   shard.Position
}

// These are enough on every level of the built-in network, for any script with an address.
const (
	ampleRate reward.Rate     = 30_000
	ampleToll segment.Satoshi = 10_000
)

// Sign returns the payment, with its change as the last coin.
func (t Transfer) Sign(rules *hbs.Rules) (*hbs.Tx, error) {
	const longestWitness = 2 + 1 + 73 + 34
	here := rules.Home(t.From)
	msg, marker, left := wire.NewMsgTx(2), hbs.ShardMarker{Network: rules.Network(), Position: here}, t.From.Value
	msg.AddTxIn(wire.NewTxIn(&t.From.OutPoint, nil, nil))
	for _, to := range t.To {
		home := hbs.Home{Position: to.Home}
		if to.Home != here {
			home.Toll = ampleToll
		}
		marker.Homes, left = append(marker.Homes, home), left-to.Value-home.Toll
		msg.AddTxOut(wire.NewTxOut(int64(to.Value), to.Script))
	}
	marker.Homes = append(marker.Homes, hbs.Home{Position: here})
	last, err := marker.Output()
	if err != nil {
		return nil, err
	}
	change := wire.NewTxOut(0, bytes.Clone(t.From.Script))
	msg.TxOut = append(msg.TxOut, change, last)
	if change.Value = int64(left - ampleRate.Fee(segment.Bytes(msg.SerializeSize()+longestWitness))); change.Value <= 0 {
		return nil, fmt.Errorf("%w: a coin of %s is too small", wallet.ErrFunds, Amount(t.From.Value))
	}
	key, _ := btcec.PrivKeyFromBytes(t.Key[:])
	hashes := txscript.NewTxSigHashes(msg, txscript.NewCannedPrevOutputFetcher(t.From.Script, int64(t.From.Value)))
	if msg.TxIn[0].Witness, err = txscript.WitnessSignature(msg, hashes, 0, int64(t.From.Value), t.From.Script, txscript.SigHashAll, key, true); err != nil {
		return nil, err
	}
	return hbs.NewTx(msg)
}

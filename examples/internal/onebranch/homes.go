package onebranch

import (
	"cmp"
	"math"
	"slices"

	"github.com/btcsuite/btcd/btcec/v2"
	"github.com/btcsuite/btcd/btcutil"
	"github.com/btcsuite/btcd/txscript"
	"github.com/btcsuite/btcd/wire"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/segment"
	"github.com/hbslib/go-hbs/shard"
)

// byHomes is the economy of the home-shard rule. Each payment sends one coin to another shard
// and keeps its change, and as many coins arrive as depart. Payments spend all that has come
// since the last one, payouts too, so the number of unspent coins stays the same.
type byHomes struct {
	*network
	user   []byte
	miners [][]byte
	keys   map[string]*btcec.PrivateKey // by script
	due    float64                      // the part of an arrival that each shard is still owed
	purses [][]funds                    // by level
	books  []*rewardBook                // by level
}

func newByHomes(n *network) *byHomes {
	e := &byHomes{network: n, keys: make(map[string]*btcec.PrivateKey), purses: make([][]funds, n.Levels)}
	e.user = e.newScript()
	for range cmp.Or(n.Miners, DefaultMiners) {
		e.miners = append(e.miners, e.newScript())
	}
	for range n.Levels {
		e.books = append(e.books, &rewardBook{paydays: make(map[int64][]hbs.Outline)})
	}
	e.due = 1 // so that a slow load has a coin to start with
	return e
}

func (e *byHomes) newScript() []byte {
	secret := e.hash()
	key, public := btcec.PrivKeyFromBytes(secret[:])
	script := append([]byte{txscript.OP_0, txscript.OP_DATA_20}, btcutil.Hash160(public.SerializeCompressed())...)
	e.keys[string(script)] = key
	return script
}

func (e *byHomes) payTo() []byte { return e.miners[e.IntN(len(e.miners))] }

func (e *byHomes) order() {
	count := math.Floor(e.due + e.perRound())
	e.due += e.perRound() - count
	for level, s := range e.held {
		for range int(count) {
			toll := e.round.Toll(level, e.user)
			e.orderCoin(hbs.Coin{
				OutPoint: wire.OutPoint{Hash: e.hash()}, Value: valueAt(level) + 100*e.fee(level), Script: e.user,
				Home: level, Shard: s.position.Index, Departs: true, Toll: toll,
			})
		}
	}
}

func (e *byHomes) proved(maker shard.Position, departed hbs.Coin, proof *hbs.Proof) error {
	arrival, err := e.round.Rules().NewArrival(maker, departed)
	if err == nil {
		arrival, err = arrival.WithProofs(proof)
	}
	if err != nil {
		return err
	}
	e.load.proved, e.load.proofBytes = e.load.proved+1, e.load.proofBytes+proof.Weight()
	e.relay(e.held[departed.Home], arrivalKind, arrival, arrival, departed.Toll)
	return nil
}

func (e *byHomes) pay(s *heldShard) error {
	const spare, mostInputs = 8, 64 // the spare ones fund payments until the next block
	purse := &e.purses[s.position.Level]
	if len(*purse) == 0 {
		e.load.unfunded++
		return nil
	}
	// Arrivals come in a burst, and the payments of the next round share them.
	count := min(1+int(math.Ceil(float64(max(0, len(*purse)-spare))/max(1, e.perRound()))), len(*purse), mostInputs)
	// The largest coin pays the fee for a deep shard's payouts, which may be dust.
	slices.SortFunc(*purse, func(a, b funds) int { return cmp.Compare(a.coin.Value, b.coin.Value) })
	last := len(*purse) - 1
	spent := append(slices.Clone((*purse)[:count-1]), (*purse)[last])
	*purse = (*purse)[count-1 : last]
	return e.spend(s, spent)
}

func (e *byHomes) mined(s *heldShard, b *hbs.Block, before hbs.Lineage) error {
	level, coins := s.position.Level, b.Logged(hbs.CoinLog)
	e.books[level].note(b, before.Previous.Paid(), before.Peaks[hbs.RewardLog])
	if level == 0 && b.Height%e.params.PayoutInterval == 0 {
		e.notePayday(s.tip)
	}
	for i, coin := range coins {
		if coin.Departs {
			continue
		}
		citation, err := hbs.Cite(coin, b.Merged.Logs[hbs.CoinLog].Size-int64(len(coins)-i))
		if err != nil {
			return err
		}
		e.purses[level] = append(e.purses[level], funds{coin, citation})
	}
	return nil
}

func (e *byHomes) spend(s *heldShard, spent []funds) error {
	msg, previous := wire.NewMsgTx(2), txscript.NewMultiPrevOutFetcher(nil)
	var value segment.Satoshi
	var citations []*hbs.Proof
	for _, f := range spent {
		msg.AddTxIn(wire.NewTxIn(&f.coin.OutPoint, nil, nil))
		previous.AddPrevOut(f.coin.OutPoint, wire.NewTxOut(int64(f.coin.Value), f.coin.Script))
		value, citations = value+f.coin.Value, append(citations, f.proof)
	}
	// The payee is on the payer's level, or below the root, which has no other shard.
	level := max(1, s.position.Level)
	payee := e.strangerScript()
	home := hbs.Home{Position: e.siblings[level].position, Toll: e.round.Toll(level, payee)}
	marker, err := hbs.ShardMarker{Network: e.round.Rules().Network(), Position: s.position, Homes: []hbs.Home{home, {Position: s.position}}}.Output()
	if err != nil {
		return err
	}
	const inputSize = 150
	fee := e.round.FeeRate(s.position.Level).Fee(paymentSize + inputSize*segment.Bytes(len(spent)))
	paid := min(value/10, valueAt(s.position.Level))
	msg.TxOut = []*wire.TxOut{wire.NewTxOut(int64(paid), payee), wire.NewTxOut(int64(value-paid-home.Toll-fee), e.user), marker}
	hashes := txscript.NewTxSigHashes(msg, previous)
	for i, f := range spent {
		key := e.keys[string(f.coin.Script)]
		if msg.TxIn[i].Witness, err = txscript.WitnessSignature(msg, hashes, i, int64(f.coin.Value), f.coin.Script, txscript.SigHashAll, key, true); err != nil {
			return err
		}
	}
	bare, err := hbs.NewTx(msg)
	if err != nil {
		return err
	}
	cited, err := bare.WithProofs(citations...)
	if err != nil {
		return err
	}
	e.relay(s, paymentKind, bare, cited, fee)
	return nil
}

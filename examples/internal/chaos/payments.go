package chaos

import (
	"bytes"
	"slices"
	"time"

	"github.com/btcsuite/btcd/chaincfg/chainhash"
	"github.com/btcsuite/btcd/wire"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/peer"
	"github.com/hbslib/go-hbs/segment"
	"github.com/hbslib/go-hbs/shard"
)

// The payers share one wallet, and go to any node with it.
type payers struct {
	offered map[wire.OutPoint]bool  // the coins that some transaction would spend
	arrived map[chainhash.Hash]bool // the arrivals that some node has queued
}

func (w *world) startPaying() {
	w.offered, w.arrived = make(map[wire.OutPoint]bool), make(map[chainhash.Hash]bool)
	w.atRandom(interval, w.pay)
	w.atRandom(20*interval, func(*node) { w.askAround() })
}

// atRandom has some steady node do something now and then, until the faults end.
func (w *world) atRandom(mean time.Duration, do func(*node)) {
	w.after(w.wait(mean), func() {
		if nodes := w.steadyNodes(); w.faulty() {
			if w.atRandom(mean, do); len(nodes) > 0 {
				do(pick(w.dice, nodes))
			}
		}
	})
}

// pay spends a coin that the node's chain has made. One payment in five is of a coin
// that has been offered before, whether that is queued, in a block or long pruned.
func (w *world) pay(n *node) {
	again := w.oneIn(5)
	coins := slices.DeleteFunc(slices.Clone(n.tip.audit().coins), func(e entry) bool {
		return w.offered[e.OutPoint] != again || e.Departs || e.Value < 8*fee || !bytes.Equal(e.Script, walletScript)
	})
	if len(coins) == 0 {
		return
	}
	coin := pick(w.dice, coins[w.IntN(len(coins)):]) // the younger, the likelier
	var tx *hbs.Tx
	if half := (coin.Value - fee) / 2; w.homes == nil {
		tx = w.spend(coin.Coin, walletScript, half, half)
	} else {
		tx = w.payAtHome(n.tip, coin)
	}
	w.log("%s is given the payment %.4v of a coin that %v made, for %v", n.name, tx.ID(), coin.made, w.home(coin.Coin))
	n.call(func(e *peer.Engine, now time.Time) peer.Output {
		_, out := e.Submit(now, tx)
		return out
	})
}

// spend returns a transaction whose new coins are at home on any levels.
func (w *world) spend(coin hbs.Coin, to []byte, values ...segment.Satoshi) *hbs.Tx {
	w.offered[coin.OutPoint] = true
	msg, marker := wire.NewMsgTx(2), hbs.Marker{Level: coin.Home}
	msg.LockTime = w.Uint32() // void, but it tells rivals apart
	msg.AddTxIn(wire.NewTxIn(&coin.OutPoint, nil, nil))
	for _, value := range values {
		msg.AddTxOut(wire.NewTxOut(int64(value), to))
		marker.Homes = append(marker.Homes, w.IntN(w.tree.Levels()))
	}
	msg.AddTxOut(must(marker.Output()))
	return must(hbs.NewTx(msg))
}

// home returns the shard that can spend a coin.
func (w *world) home(coin hbs.Coin) shard.Position {
	if w.homes != nil {
		return shard.Position{Level: coin.Home, Index: coin.Shard}
	}
	p, _ := w.tree.Locate(hbs.CoinKey(coin.OutPoint), coin.Home)
	return p
}

// askAround soon has some node ask for the balance. It is called whenever a holder that
// is behind may be among those asked.
func (w *world) askAround() {
	w.after(w.between(0, 10*latency), func() {
		if nodes := w.steadyNodes(); len(nodes) > 0 {
			w.askBalance(pick(w.dice, nodes), func() {})
		}
	})
}

// askBalance has a node gather the wallet's coins, and checks them.
func (w *world) askBalance(n *node, then func()) {
	q := question{asker: n, asked: w.now, settled: w.settled, lossless: w.weather.loss == 0}
	w.log("%s is asked for the balance", n.name)
	n.call(func(e *peer.Engine, now time.Time) peer.Output {
		ticket, out := e.Funds(now, walletScript)
		n.questions[ticket] = func(r peer.Result) {
			w.checkBalance(q, r)
			then()
		}
		return out
	})
}

// must is for what only a mistake in this package can make fail. The run reports the panic.
func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

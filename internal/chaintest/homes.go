package chaintest

import (
	"github.com/btcsuite/btcd/wire"
	"github.com/stretchr/testify/require"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain"
	"github.com/hbslib/go-hbs/pow"
	"github.com/hbslib/go-hbs/segment"
	"github.com/hbslib/go-hbs/shard"
)

// Toll is what [Node.Pay] adds to each coin that departs. It is fair at every level of [HomeParams].
const Toll = Fee

// HomeParams returns [hbs.TestNetworkParams] with less work, the least fee floors, and eight
// genesis coins in each open shard.
func HomeParams(t T, levels, maxLevels int, options ...Option) hbs.Params {
	t.Helper()
	p, err := hbs.TestNetworkParams("test", levels, maxLevels)
	require.NoError(t, err)
	p.Schedule.Target, p.Tariff.PerBTC = pow.NewWork(128).Target().Compact(), 0
	for home := range Must(shard.NewTree(2, levels)).LeavesFirst() {
		for range 8 {
			coin := GenesisCoin(len(p.Genesis.Coins), home.Level, CoinValue, Anyone())
			coin.Shard = home.Index
			p.Genesis.Coins = append(p.Genesis.Coins, coin)
		}
	}
	for _, option := range options {
		option(&p)
	}
	return p
}

// NewHome is [New] for a network with [HomeParams], whose levels are all open.
func NewHome(t T, levels int, options ...Option) *Node {
	t.Helper()
	rules, err := hbs.NewRules(HomeParams(t, levels, levels, options...))
	require.NoError(t, err)
	return Open(t, rules, chain.Config{})
}

// Pay returns a payment of the home-shard rule, in the shard of its first coin. It leaves
// [Fee], and shares the rest among new coins with these homes, and their tolls.
func (n *Node) Pay(coins []hbs.Coin, homes []shard.Position, edits ...Edit) *hbs.Tx {
	marker := hbs.ShardMarker{Network: n.Rules().Network(), Position: n.Rules().Home(coins[0])}
	msg, value := wire.NewMsgTx(2), -Fee
	for _, coin := range coins {
		msg.AddTxIn(wire.NewTxIn(&coin.OutPoint, nil, nil))
		value += coin.Value
	}
	for i, p := range homes {
		part := value / segment.Satoshi(len(homes)-i)
		home := hbs.Home{Position: p}
		if value -= part; p != marker.Position {
			home.Toll = Toll
		}
		msg.AddTxOut(wire.NewTxOut(int64(part-home.Toll), Anyone()))
		marker.Homes = append(marker.Homes, home)
	}
	msg.AddTxOut(Must(marker.Output()))
	for _, edit := range edits {
		edit(msg)
	}
	return Must(hbs.NewTx(msg))
}

// Send is [Node.Pay] from one coin to one.
func (n *Node) Send(coin hbs.Coin, home shard.Position, edits ...Edit) *hbs.Tx {
	return n.Pay([]hbs.Coin{coin}, []shard.Position{home}, edits...)
}

// ArrivalOf returns that of a coin which a held shard has made, with its proof.
func (n *Node) ArrivalOf(source shard.Position, departed hbs.Coin) *hbs.Tx {
	n.t.Helper()
	return n.Proved(Must(n.Rules().NewArrival(source, departed)))
}

// Due returns the departures that the root tip makes due.
func (n *Node) Due() (due []chain.Departure) {
	n.t.Helper()
	for d, err := range n.Departures(n.Round().Height() - 1) {
		require.NoError(n.t, err)
		due = append(due, d)
	}
	return due
}

package peer_test

import (
	"bytes"
	"crypto/sha256"
	"slices"
	"testing"
	"time"

	"github.com/btcsuite/btcd/txscript"
	"github.com/stretchr/testify/require"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/peer"
	ct "github.com/hbslib/go-hbs/internal/chaintest"
	"github.com/hbslib/go-hbs/segment"
)

func TestABlockOfSeveralMegabytesIsGossipedAndFetched(t *testing.T) {
	const pairs, payments = 200, 18
	script := append(bytes.Repeat([]byte{txscript.OP_2DROP}, pairs), txscript.OP_TRUE)
	program := sha256.Sum256(script)
	witness := append(slices.Repeat([][]byte{make([]byte, txscript.MaxScriptElementSize)}, 2*pairs), script)
	var coins []hbs.Coin
	var txs []*hbs.Tx
	for i := range payments {
		coins = append(coins, ct.GenesisCoin(1000+i, 0, segment.BTC, append([]byte{txscript.OP_0, txscript.OP_DATA_32}, program[:]...)))
		txs = append(txs, ct.Spend(coins[i], ct.Witness(witness...), ct.Paying(1000)))
	}
	net := newNetwork(t, hbs.Concurrent, 1, ct.Coins(coins...))
	heavy := net.model.Mine(ct.Root, txs...)
	require.Greater(t, len(gossip(heavy).Data), 3_500_000)

	nodes := net.line(2)
	nodes[0].give(heavy)
	net.run(latency)
	require.True(t, nodes[1].Chain().IsBest(heavy.Hash()))
	net.tamper = nil
	late := net.add(peer.Config{}, nodes[1])
	net.run(time.Second)
	net.requireAgreement(nodes[0], nodes[1], late)
}

// count has the network add up the data that arrives, by its kind.
func (net *network) count() map[peer.Kind]int {
	sizes := make(map[peer.Kind]int)
	net.tamper = func(l *letter) bool {
		sizes[l.Kind] += len(l.Data)
		return true
	}
	return sizes
}

func TestAnInventoryLeavesOutWhatTheAskerHas(t *testing.T) {
	net := newNetwork(t, hbs.Concurrent, 2)
	miner := net.add(peer.Config{})
	n := net.add(holding(left), miner)
	net.run(time.Second)
	for range 20 {
		miner.mine(left)
		miner.mine(right)
	}
	net.run(latency)
	sizes := net.count()
	net.run(5 * time.Second)
	require.Positive(t, sizes[peer.Request])
	require.Zero(t, sizes[peer.Reply])

	// It lists what follows a tip, and the whole round of a shard in which the asker has a fork.
	net.tamper = func(*letter) bool { return false }
	n.mine(left)
	miner.mine(left)
	miner.mine(left)
	miner.mine(right)
	net.run(latency)
	net.tamper = nil
	net.run(15 * time.Second)
	net.requireAgreement(miner, n)
}

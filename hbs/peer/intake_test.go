package peer_test

import (
	"testing"
	"time"

	"github.com/btcsuite/btcd/txscript"
	"github.com/btcsuite/btcd/wire"
	"github.com/stretchr/testify/require"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/peer"
	ct "github.com/hbslib/go-hbs/internal/chaintest"
	"github.com/hbslib/go-hbs/shard"
)

func TestTheCostHasWhatComesButLittleJunk(t *testing.T) {
	const rounds, payments, junk = 8, 12, 1 << 20
	padded := func(msg *wire.MsgTx) {
		msg.TxOut[0].Value += msg.TxOut[1].Value
		msg.TxOut[1] = wire.NewTxOut(0, append([]byte{txscript.OP_RETURN}, make([]byte, 6000)...))
	}
	// The payments stay in mempools, so the chain knows nothing of them.
	run := func(junkSenders int) (cost, paid float64) {
		net := newHomeNetwork(t, 2, quickDisputes)
		nodes := net.mesh(peer.Config{Budget: peer.Budget{BytesPerDay: 1e15, Branch: left}}, peer.Config{}, peer.Config{}, peer.Config{})
		n, coin := nodes[0], net.model.CoinAt(right)
		for range rounds {
			for range payments {
				tx := net.model.Pay([]hbs.Coin{coin}, []shard.Position{right, right}, padded)
				nodes[1].handle(ct.Must(nodes[1].AddTx(net.now, tx)))
				coin, paid = tx.Coins()[0], paid+float64(len(peer.TxMessage(right, tx).Data))
			}
			for _, from := range nodes[1 : 1+junkSenders] {
				n.handle(n.Receive(net.now, from.name, peer.Message{Kind: peer.Reply, Data: make([]byte, junk)}))
			}
			net.run(roundEvery / 2)
			nodes[1].mine(ct.Root)
			net.run(roundEvery / 2)
		}
		return float64(n.Load().BytesPerDay), paid * float64(24*time.Hour/(rounds*roundEvery))
	}
	quiet, paid := run(0)
	require.Greater(t, quiet, paid)
	require.Less(t, quiet, 1.2*paid)
	all, _ := run(3)
	require.InEpsilon(t, 2*paid, all, 0.1)
	one, _ := run(1)
	require.Less(t, one, 1.1*quiet)
}

package peer_test

import (
	"bytes"
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/btcsuite/btcd/wire"
	"github.com/stretchr/testify/require"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain"
	"github.com/hbslib/go-hbs/hbs/peer"
	ct "github.com/hbslib/go-hbs/internal/chaintest"
	"github.com/hbslib/go-hbs/shard"
)

var phone = peer.Config{Chain: chain.Config{Scope: chain.Scope{Mode: chain.Light}}}

// walletScripts have the length of Taproot's.
func walletScripts(count int) (scripts [][]byte) {
	for i := range count {
		scripts = append(scripts, fmt.Appendf([]byte{0x51, 32}, "%032d", i))
	}
	return scripts
}

func toEach(scripts [][]byte) ct.Edit {
	return func(msg *wire.MsgTx) {
		for i, out := range msg.TxOut[:len(msg.TxOut)-1] {
			out.PkScript = scripts[i]
		}
	}
}

func (n *node) branch(leaf shard.Position, scripts [][]byte) peer.BranchCoins {
	n.net.Helper()
	r, _ := n.await(n.Branch(n.net.now, peer.BranchQuery{Branch: leaf, Scripts: scripts}))
	require.NoError(n.net, r.Err)
	return r.Branch
}

func TestALightClientRestoresAHundredCoinsAt18Levels(t *testing.T) {
	const levels = 18
	leaf := ct.At(levels-1, 0)
	params := ct.Must(hbs.TestNetworkParams("test", levels, levels))
	params.Policy.Interval, params.Tariff.PerBTC = roundEvery, 0
	params.Genesis.Coins = []hbs.Coin{ct.GenesisCoin(0, leaf.Level, ct.CoinValue, ct.Anyone())}
	config := holding(leaf)
	config.NoDisputes = true
	net := networkOf(t, ct.Open(t, ct.Must(hbs.NewRules(params)), config.Chain))
	scripts := walletScripts(300)
	tx := net.model.Pay(params.Genesis.Coins, slices.Repeat([]shard.Position{leaf}, 100), toEach(scripts[200:]))
	net.model.Mine(leaf, tx)
	for _, p := range slices.Backward(net.rules.Tree().Branch(leaf)) {
		net.model.Mine(p)
	}
	net.now = net.model.Now
	for range 4 {
		net.add(config).give(net.model.Blocks...)
	}
	light := net.add(phone, net.nodes...)
	net.run(time.Second)
	bytes, asked := 0, make(map[string]bool)
	net.tamper = func(l *letter) bool {
		if bytes += len(l.Encode()); isRequest(l.Message, "branch") {
			asked[l.to.name] = true
		}
		return true
	}
	found := light.branch(leaf, scripts)
	require.Len(t, found.Coins, 100)
	for i, coin := range found.Coins {
		require.Contains(t, tx.Coins(), coin.Coin)
		require.Equal(t, 1, coin.Settlement.Confirmations)
		require.False(t, coin.Contested)
		require.Equal(t, []bool{false, true}, []bool{found.Used[i], found.Used[200+i]})
	}
	require.Len(t, asked, 3)
	require.Equal(t, slices.Repeat([]int{3}, levels), found.Holders)
	t.Log(bytes, "bytes both ways")
	require.Less(t, bytes, 1<<20)
}

// newWallet has a coin at home, one at the root, and one off its branch.
func newWallet(t *testing.T) (net *network, light *node, scripts [][]byte) {
	net, scripts = newHomeNetwork(t, 3), walletScripts(4)
	whole := net.add(holding(ct.Root))
	net.add(holding(home), whole)
	light = net.add(phone, net.nodes...)
	net.run(time.Second)
	tx := net.model.Pay([]hbs.Coin{net.model.CoinAt(source)}, []shard.Position{home, ct.Root, left}, toEach(scripts))
	require.NoError(t, light.submit(tx).Err)
	whole.mine(source)
	net.run(time.Second)
	return net, light, scripts
}

func TestALightClientFollowsACoinFromSeenToProved(t *testing.T) {
	net, light, scripts := newWallet(t)
	counts := func() []int {
		found := light.branch(home, scripts)
		return []int{len(found.Seen), len(found.Unproved), len(found.Coins)}
	}
	require.Equal(t, []int{2, 0, 0}, counts())
	net.rounds(1, net.nodes[0])
	require.Equal(t, []int{0, 2, 0}, counts())
	net.rounds(1, net.nodes[0])
	require.Equal(t, []int{0, 0, 2}, counts())
	require.Len(t, light.branch(home, [][]byte{ct.Anyone()}).Coins, 3*8, "those of genesis")
	net.requireAgreement(net.nodes...)
}

func TestALyingHolderIsFoundOut(t *testing.T) {
	for name, c := range map[string]struct {
		lie                         func(frame []byte) []byte
		proved, contested, unproved int
	}{
		"it hides the coins": {func([]byte) []byte { return []byte(`{"script":0}`) }, 2, 2, 0},
		"it adds a digit":    {func(f []byte) []byte { return bytes.ReplaceAll(f, []byte(`"value":`), []byte(`"value":1`)) }, 2, 0, 0},
		"it makes coins up": {func(f []byte) []byte {
			return bytes.ReplaceAll(f, []byte(`"index":0,"value"`), []byte(`"index":7,"value"`))
		}, 2, 2, 2},
	} {
		t.Run(name, func(t *testing.T) {
			net, light, scripts := newWallet(t)
			net.rounds(2, net.nodes[0])
			for _, liar := range net.nodes[:2] {
				net.tamper = func(l *letter) bool {
					if l.from == liar && l.Kind == peer.Reply && bytes.HasPrefix(l.Data, []byte(`{"script"`)) {
						l.Data = c.lie(l.Data)
					}
					return true
				}
				found := light.branch(home, scripts)
				require.Len(t, found.Coins, c.proved)
				require.Len(t, found.Unproved, c.unproved)
				require.Less(t, found.Coins[0].Value, ct.CoinValue/3)
				require.Len(t, slices.DeleteFunc(found.Coins, func(coin peer.BranchCoin) bool { return !coin.Contested }), c.contested)
			}
		})
	}
}

func TestABranchQueryIsCheckedAndSaysWhoAnswered(t *testing.T) {
	net, light, scripts := newWallet(t)
	require.Equal(t, []int{2, 1, 1}, light.branch(source, scripts).Holders)
	for _, query := range []peer.BranchQuery{
		{Branch: home}, {Branch: ct.At(3, 0), Scripts: scripts},
		{Branch: home, Scripts: [][]byte{make([]byte, 257)}}, {Branch: home, Scripts: make([][]byte, peer.MaxBranchScripts+1)},
	} {
		r, _ := light.await(light.Branch(net.now, query))
		require.ErrorIs(t, r.Err, hbs.ErrParams)
	}
	net.tamper = func(l *letter) bool { return !isRequest(l.Message, "branch") }
	r, _ := light.await(light.Branch(net.now, peer.BranchQuery{Branch: home, Scripts: scripts}))
	require.ErrorIs(t, r.Err, peer.ErrUnreachable)
}

func TestASpentCoinIsProved(t *testing.T) {
	net, light, scripts := newWallet(t)
	net.rounds(2, net.nodes[0])
	scripts = append([][]byte{ct.Anyone()}, scripts...)
	ask := func() []peer.BranchCoin {
		r, _ := light.await(light.Branch(net.now, peer.BranchQuery{Branch: source, Scripts: scripts, Spent: true}))
		require.NoError(t, r.Err)
		return r.Branch.Spent
	}
	spent := ask()
	require.Len(t, spent, 1, "one peer holds that shard")
	require.Equal(t, ct.Anyone(), spent[0].Script)
	require.Empty(t, light.branch(source, scripts).Spent, "unless it is asked for")

	net.tamper = func(l *letter) bool {
		if l.Kind == peer.Reply && bytes.Contains(l.Data, []byte(`"spent":`)) {
			l.Data = bytes.Replace(l.Data, []byte(`"script":0`), []byte(`"script":4`), 1)
		}
		return true
	}
	require.Empty(t, ask(), "it is of another script")
}

func TestAGlanceWaitsForNoSilentHolder(t *testing.T) {
	net, light, scripts := newWallet(t)
	net.tamper = func(l *letter) bool { return l.to != net.nodes[0] || !isRequest(l.Message, "branch") }
	began := net.now
	r, _ := light.await(light.Branch(net.now, peer.BranchQuery{Branch: home, Scripts: scripts, Glance: true}))
	require.NoError(t, r.Err)
	require.Len(t, r.Branch.Seen, 2)
	require.Less(t, net.now.Sub(began), 4*time.Second)
}

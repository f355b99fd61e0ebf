package main

import (
	"context"
	"math/rand/v2"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/hbslib/go-hbs/examples/node/internal/api"
	"github.com/hbslib/go-hbs/examples/node/internal/keyfile"
	"github.com/hbslib/go-hbs/examples/node/internal/localnet"
	"github.com/hbslib/go-hbs/examples/node/internal/node"
	nt "github.com/hbslib/go-hbs/examples/node/internal/nodetest"
	"github.com/hbslib/go-hbs/examples/node/internal/testnet"
	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/peer"
	"github.com/hbslib/go-hbs/hbs/wallet"
	"github.com/hbslib/go-hbs/segment"
)

var (
	prune = []string{"-prune", "12"}
	// A miner of this rate makes root blocks several times as fast as the network asks, until work retargets.
	hasty      = localnet.Role{HashRate: 40_000, Flags: prune}
	prunedSpec = testnet.Spec{Structure: hbs.Merged, Levels: 2, Interval: 1, Work: 10_000}
)

func statusOf(t *testing.T, p *localnet.Process) node.Status {
	return nt.Must(p.HTTP.Status(nt.Context(t)))
}

func awaitHorizon(t *testing.T, p *localnet.Process, height int64) {
	t.Helper()
	eventually(t, "more pruned", func() bool { return statusOf(t, p).Horizon >= height })
}

// rerun stops a node, and starts its folder in another role.
func rerun(t *testing.T, net *localnet.Network, i int, role localnet.Role) *localnet.Process {
	t.Helper()
	require.NoError(t, net.Nodes[i].Stop())
	p, err := localnet.Start(nt.Context(t), net.Nodes[i].Dir, net.Flags(role)...)
	require.NoError(t, err)
	net.Nodes[i] = p
	return p
}

// spendReward settles a payment from one reward of a node's wallet, handed in without a proof.
func spendReward(t *testing.T, p *localnet.Process, reward peer.Coin) {
	t.Helper()
	w := nt.Must(openWallet(keyfile.Wallet{Path: filepath.Join(p.Dir, walletFile)}))
	funds := nt.Must(p.HTTP.Funds(nt.Context(t), p.Wallet))
	funds.Coins = slices.DeleteFunc(funds.Coins, func(coin peer.Coin) bool { return coin.OutPoint != reward.OutPoint })
	require.Len(t, funds.Usable(w.Script(), false), 1)
	round := nt.Must(prunedSpec.Rules()).FirstRound()
	settle(t, p, nt.Must(w.Pay(round, wallet.Payment{From: funds.Usable(w.Script(), false), Level: wallet.At(reward.Home), Rate: 100_000})))
}

// prunedReward waits for one of a leaf whose block is gone.
func prunedReward(t *testing.T, p *localnet.Process) (reward peer.Coin) {
	t.Helper()
	eventually(t, "a pruned reward", func() bool {
		coins := nt.Must(p.HTTP.Funds(nt.Context(t), p.Wallet)).Coins
		i := slices.IndexFunc(coins, func(coin peer.Coin) bool { return coin.Spendable && coin.Made.Level == 1 })
		if i < 0 {
			return false
		}
		reward = coins[i]
		_, err := p.HTTP.Payment(nt.Context(t), reward.Hash)
		return api.HasStatus(err, http.StatusNotFound)
	})
	return reward
}

func TestANodeThatIsKilledWhilePruningLosesNothing(t *testing.T) {
	t.Parallel()
	const kills = 10
	net := start(t, prunedSpec, hasty)
	ctx, rules, alice := nt.Context(t), nt.Must(prunedSpec.Rules()), nt.Wallet(2)
	paid := nt.Pay(rules, nt.At(1, 0), 0, alice, segment.BTC, nt.At(1, 1))
	settle(t, net.Nodes[0], paid)
	covered := statusOf(t, net.Nodes[0]).Height
	awaitHorizon(t, net.Nodes[0], 1)

	// The chain prunes at the first block after a root block, so each kill falls near that.
	random := rand.New(rand.NewPCG(1, 2))
	for range kills {
		victim := net.Nodes[0]
		before := statusOf(t, victim)
		for roots := len(logged(victim, "stored block", "hash")); len(logged(victim, "stored block", "hash")) == roots; {
			require.NoError(t, ctx.Err())
			time.Sleep(time.Millisecond)
		}
		time.Sleep(time.Duration(random.Int64N(int64(50 * time.Millisecond))))
		victim.Kill()
		reported := logged(victim, "stored block", "hash")
		net.Nodes = nil
		require.NoError(t, net.Add(nt.Context(t), hasty))
		after := statusOf(t, net.Nodes[0])
		require.GreaterOrEqual(t, after.Horizon, before.Horizon)
		require.GreaterOrEqual(t, after.Height, int64(len(reported)), "a lone miner's root blocks are all best")
	}
	p := net.Nodes[0]
	awaitHorizon(t, p, covered)

	ctx = nt.Context(t)
	_, err := p.HTTP.Payment(ctx, paid.ID())
	require.True(t, api.HasStatus(err, http.StatusGone), err)
	require.ErrorContains(t, err, "pruned")
	for _, level := range []int{0, 1} {
		_, err = p.HTTP.Blocks(ctx, nt.At(level, 0), 1)
		require.True(t, api.HasStatus(err, http.StatusGone), err)
	}
	nt.Must(p.HTTP.Proof(ctx, paid.ID()))
	settle(t, p, nt.Must(alice.Pay(rules.FirstRound(), wallet.Payment{From: paid.Coins()[:1], Rate: 100_000})))
	spendReward(t, p, prunedReward(t, p))

	require.NoError(t, p.Stop())
	require.Contains(t, succeed(t, "recheck", "-data", p.Dir), "All scripts pass")
}

func TestALateJoinerWhosePeersHaveAllPruned(t *testing.T) {
	t.Parallel()
	left, right := nt.At(1, 0), nt.At(1, 1)
	net := start(t, prunedSpec, hasty, localnet.Role{Hold: left, HashRate: 5_000, Flags: prune})
	rules, alice, snapshot := nt.Must(prunedSpec.Rules()), nt.Wallet(2), []string{"-snapshot", "-log", "debug"}
	paid := nt.Pay(rules, right, 0, alice, segment.BTC, right)
	settle(t, net.Nodes[0], paid)
	covered := statusOf(t, net.Nodes[1]).Height
	for _, p := range net.Nodes {
		awaitHorizon(t, p, covered)
	}

	require.NoError(t, net.Add(nt.Context(t), localnet.Role{Hold: right}))
	late := net.Nodes[2]
	eventually(t, "a stranded node", func() bool { return statusOf(t, late).Stranded && logged(late, "too far behind", "reason") != nil })
	require.Contains(t, logged(late, "too far behind", "reason")[0], "-snapshot")
	require.NoError(t, late.Stop())

	// The only holder of its leaf that it reaches sends nothing, so the join stops half way.
	// There it is killed.
	first := net.Nodes[0]
	require.NoError(t, first.HTTP.SetBanned(nt.Context(t), late.ID, true))
	idle := newFake(t, rules, nil)
	killWhenLogged(t, late, "stored piece", append([]string{"-hold", right.String(), "-peer", net.Nodes[1].Peer, "-peer", idle.listen()}, snapshot...)...)
	require.Empty(t, logged(late, "joined from a snapshot", "msg"))
	require.NoError(t, idle.Close())
	require.NoError(t, first.HTTP.SetBanned(nt.Context(t), late.ID, false))

	// It goes on by itself, and knows the coins and spends from before its horizon.
	late = rerun(t, net, 2, localnet.Role{Hold: right})
	agree(t, covered, net.Nodes...)
	require.GreaterOrEqual(t, statusOf(t, late).Horizon, covered)
	require.Len(t, nt.Must(late.HTTP.Funds(nt.Context(t), testnet.Address(alice.Script()))).Coins, 1)
	_, err := late.HTTP.Deliver(nt.Context(t), nt.Pay(rules, right, 0, alice, segment.BTC/2, right))
	require.ErrorContains(t, err, "spen")
	settle(t, late, nt.Must(alice.Pay(rules.FirstRound(), wallet.Payment{From: paid.Coins()[:1], Rate: 100_000})))

	// The left miner moves to the right, and takes its rewards along.
	reward := prunedReward(t, net.Nodes[1])
	require.NoError(t, net.Nodes[1].Stop())
	_, err = localnet.Start(nt.Context(t), net.Nodes[1].Dir, net.Flags(localnet.Role{Hold: right})...)
	require.ErrorContains(t, err, "-snapshot moves it")
	moved := rerun(t, net, 1, localnet.Role{Hold: right, Flags: slices.Concat(prune, snapshot)})
	require.Contains(t, string(nt.Must(os.ReadFile(filepath.Join(moved.Dir, "node.json")))), `"hold":{"level":1,"index":1}`)
	agree(t, covered, net.Nodes...)
	spendReward(t, moved, reward)

	require.NoError(t, net.Add(nt.Context(t), localnet.Role{Flags: snapshot}))
	agree(t, covered, net.Nodes...)
	requireNoneDropped(t, net)
}

func TestAJoinerDropsAPeerThatSendsAWrongPiece(t *testing.T) {
	t.Parallel()
	rules, miner := nt.Must(prunedSpec.Rules()), nt.Ledger(prunedSpec, nt.At(0, 0))
	var roots []byte
	for range 12 {
		b := nt.Merged(miner, nt.At(0, 0))
		nt.Must(miner.AddBlock(b))
		roots = append(roots, frame(nt.Must(peer.BlockMessage(&hbs.Block{Header: b.Header})).Data)...)
	}
	liar := newFake(t, rules, map[string][]byte{"roots": roots, "piece": frame([]byte("garbage"))})
	joiner := &localnet.Process{Dir: t.TempDir()}
	killWhenLogged(t, joiner, "dropped peer", "-snapshot", "-peer", liar.listen())
	require.Contains(t, logged(joiner, "dropped peer", "reason")[0], "wrong piece")

	_, err := localnet.Start(nt.Context(t), joiner.Dir, strings.Fields(prunedSpec.String())...)
	require.ErrorContains(t, err, "has yet to join from a snapshot")
}

// killWhenLogged starts a folder's node, which must log a message before it is ready.
func killWhenLogged(t *testing.T, p *localnet.Process, message string, flags ...string) {
	t.Helper()
	ctx, kill := context.WithCancel(nt.Context(t))
	go func() {
		defer kill()
		for log := []byte(nil); ctx.Err() == nil && !strings.Contains(string(log), message); log, _ = os.ReadFile(p.LogFile()) {
			time.Sleep(10 * time.Millisecond)
		}
	}()
	_, err := localnet.Start(ctx, p.Dir, append(strings.Fields(prunedSpec.String()), flags...)...)
	kill()
	require.ErrorContains(t, err, "killed")
	require.NotEmpty(t, logged(p, message, "msg"))
}

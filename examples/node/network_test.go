package main

import (
	"fmt"
	"math/rand/v2"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/btcsuite/btcd/chaincfg/chainhash"
	"github.com/stretchr/testify/require"

	"github.com/hbslib/go-hbs/examples/node/internal/api"
	"github.com/hbslib/go-hbs/examples/node/internal/localnet"
	nt "github.com/hbslib/go-hbs/examples/node/internal/nodetest"
	"github.com/hbslib/go-hbs/examples/node/internal/testnet"
	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain"
	"github.com/hbslib/go-hbs/hbs/peer"
	"github.com/hbslib/go-hbs/hbs/wallet"
	"github.com/hbslib/go-hbs/segment"
)

var debug = []string{"-log", "debug"} // logs every stored block

func settle(t *testing.T, p *localnet.Process, tx *hbs.Tx) peer.Payment {
	t.Helper()
	_, err := p.HTTP.Deliver(nt.Context(t), tx)
	require.NoError(t, err)
	payment, err := p.HTTP.Follow(nt.Context(t), tx.ID(), tx, 1, nil)
	require.NoError(t, err)
	return payment
}

func agree(t *testing.T, height int64, nodes ...*localnet.Process) int64 {
	t.Helper()
	status, err := localnet.Agreed(nt.Context(t), height, nodes...)
	require.NoError(t, err)
	return status.Height
}

func requireNoneDropped(t *testing.T, net *localnet.Network) {
	t.Helper()
	for _, p := range net.Nodes {
		require.Empty(t, logged(p, "dropped peer", "reason"), "all peers are honest")
	}
}

// onLeaves runs a test on concurrent chains and on merged ones.
func onLeaves(t *testing.T, test func(*testing.T, *localnet.Network)) {
	t.Parallel()
	for _, structure := range []hbs.Structure{hbs.Concurrent, hbs.Merged} {
		t.Run(structure.String(), func(t *testing.T) {
			t.Parallel()
			test(t, leaves(t, structure))
		})
	}
}

func TestALateJoinerSyncsItsBranchAndSpendsACoinFromAnotherShard(t *testing.T) {
	onLeaves(t, joinLate)
}

func joinLate(t *testing.T, net *localnet.Network) {
	ctx := nt.Context(t)
	rules, alice, bob := nt.Must(net.Spec.Rules()), nt.Wallet(2), nt.Wallet(3)
	received := nt.Pay(rules, nt.At(2, 0), 0, alice, segment.BTC, nt.At(2, 3))
	require.Equal(t, nt.At(2, 0), settle(t, net.Nodes[0], received).Shard)
	height := agree(t, 3, net.Nodes...)

	// It is told only of the node on 2/0, which has nothing of its leaf.
	require.NoError(t, net.Add(ctx, localnet.Role{Hold: nt.At(2, 3), Flags: debug}))
	late := net.Nodes[4]
	agree(t, height, net.Nodes...)
	var stored []string
	eventually(t, "a block of each followed shard", func() bool { // a merged root block need not cover every leaf
		stored = slices.Compact(slices.Sorted(slices.Values(logged(late, "stored block", "shard"))))
		return len(stored) >= 5
	})
	require.Equal(t, []string{"0/0", "1/0", "1/1", "2/2", "2/3"}, stored)
	for _, p := range testnet.Shards(rules, net.Spec.Levels, chain.Scope{}) {
		blocks, err := late.HTTP.Blocks(ctx, p, 1)
		if !slices.Contains(stored, p.String()) {
			require.True(t, api.HasStatus(err, http.StatusNotFound))
			continue
		}
		require.Equal(t, rules.Tree().OnBranch(p, nt.At(2, 3)), len(blocks[0].Txs) > 0, "bodies on the branch, headers beside it: %v", p)
	}

	require.Equal(t, peer.FromProof, nt.Must(late.HTTP.Follow(ctx, received.ID(), received, 1, nil)).Source)
	spend := func(value segment.Satoshi) *hbs.Tx {
		to := []wallet.Output{{Script: bob.Script(), Value: value}}
		return nt.Must(alice.Pay(rules.FirstRound(), wallet.Payment{From: received.Coins()[:1], To: to, Rate: 100_000}))
	}
	payment := settle(t, late, spend(segment.BTC/2))
	require.Equal(t, nt.At(2, 3), payment.Shard)
	require.Equal(t, peer.FromBlocks, payment.Source)

	// The refusal of a second spend finds its way back across the tree.
	_, err := net.Nodes[1].HTTP.Deliver(ctx, spend(segment.BTC/3))
	require.True(t, api.HasStatus(err, http.StatusUnprocessableEntity), err)
	require.ErrorContains(t, err, "spen")

	// No single peer has all that this one needs.
	require.NoError(t, net.Add(ctx, localnet.Role{}))
	agree(t, height, net.Nodes...)
	require.Equal(t, peer.FromBlocks, nt.Must(net.Nodes[5].HTTP.Follow(ctx, payment.ID, nil, 1, nil)).Source)
	requireNoneDropped(t, net)
}

func TestAfterAPartitionHealsAllNodesAgree(t *testing.T) {
	onLeaves(t, healPartition)
}

func healPartition(t *testing.T, net *localnet.Network) {
	ctx := nt.Context(t)
	rules := nt.Must(net.Spec.Rules())
	agree(t, 1, net.Nodes...)

	// Siblings are apart, so level 1 forks as well as the root.
	sides := [2][]*localnet.Process{{net.Nodes[0], net.Nodes[2]}, {net.Nodes[1], net.Nodes[3]}}
	cut := func(banned bool) {
		for _, a := range sides[0] {
			for _, b := range sides[1] {
				require.NoError(t, a.HTTP.SetBanned(ctx, b.ID, banned))
			}
		}
	}
	cut(true)
	var height int64
	for _, side := range sides {
		require.NoError(t, localnet.Meshed(ctx, side...))
		height = max(height, agree(t, 0, side...))
	}
	var tips [2]chainhash.Hash
	var own, rivals [2]*hbs.Tx
	for i, side := range sides {
		own[i] = nt.Pay(rules, nt.At(2, i), 0, nt.Wallet(2), segment.BTC, nt.At(2, 0))
		rivals[i] = nt.Pay(rules, nt.At(1, 0), 0, nt.Wallet(byte(3+i)), segment.BTC, nt.At(2, 0))
		nt.Must(side[0].HTTP.Deliver(ctx, own[i]))
		nt.Must(side[0].HTTP.Deliver(ctx, rivals[i]))
	}
	for i, side := range sides {
		settle(t, side[1], own[i])
		settle(t, side[1], rivals[i])
		tips[i] = nt.Must(localnet.Agreed(ctx, height+2, side...)).Tip
	}
	require.NotEqual(t, tips[0], tips[1])

	cut(false)
	require.NoError(t, localnet.Meshed(ctx, net.Nodes...))
	agree(t, height+3, net.Nodes...)
	// The losing side's payment is mined again, without being handed in again.
	// Of the two that spend one coin, one is left.
	for _, p := range net.Nodes {
		for _, tx := range own {
			nt.Must(p.HTTP.Follow(ctx, tx.ID(), nil, 1, nil))
		}
	}
	require.NoError(t, api.Poll(ctx, func() error {
		var left []chainhash.Hash
		for _, p := range net.Nodes {
			for _, tx := range rivals {
				if payment, err := p.HTTP.Payment(ctx, tx.ID()); err == nil && payment.State == peer.Covered {
					left = append(left, tx.ID())
				}
			}
		}
		if len(left) != len(net.Nodes) || len(slices.Compact(left)) != 1 {
			return fmt.Errorf("the nodes have settled %v, want the same one each", left)
		}
		return nil
	}))
	requireNoneDropped(t, net)
}

func TestAKilledNodeKeepsEveryBlockThatItReportedStored(t *testing.T) {
	t.Parallel()
	const kills = 20
	spec := testnet.Spec{Structure: hbs.Concurrent, Levels: 3, Interval: 1, Work: 20_000}
	role := localnet.Role{Hold: nt.At(2, 1), HashRate: 5_000, Flags: debug}
	net := start(t, spec, localnet.Role{HashRate: 20_000}, role)
	random := rand.New(rand.NewPCG(1, 2))
	checked := 0
	for range kills {
		ctx, victim := nt.Context(t), net.Nodes[1]
		// The clock starts once it writes, so each kill falls into syncing or mining.
		for len(logged(victim, "stored block", "hash")) == checked {
			require.NoError(t, ctx.Err())
			time.Sleep(5 * time.Millisecond)
		}
		time.Sleep(time.Duration(random.Int64N(int64(300 * time.Millisecond))))
		victim.Kill()
		reported := logged(victim, "stored block", "hash")

		net.Nodes[1] = nt.Must(localnet.Start(ctx, victim.Dir, net.Flags(role)...))
		for _, hash := range reported[checked:] {
			_, err := net.Nodes[1].HTTP.Block(ctx, *nt.Must(chainhash.NewHashFromStr(hash)))
			require.NoError(t, err)
		}
		checked = len(reported)
	}
	agree(t, nt.Must(net.Nodes[0].HTTP.Status(nt.Context(t))).Height+1, net.Nodes...)

	// Had it lost a block and fetched it anew, it would have reported it twice.
	reported := logged(net.Nodes[1], "stored block", "hash")
	require.Len(t, slices.Compact(slices.Sorted(slices.Values(reported))), len(reported))
	for _, hash := range reported {
		nt.Must(net.Nodes[1].HTTP.Block(nt.Context(t), *nt.Must(chainhash.NewHashFromStr(hash))))
	}
	requireNoneDropped(t, net)
}

func TestAFolderOrPeerThatDoesNotFitIsRefused(t *testing.T) {
	t.Parallel()
	ctx, net := nt.Context(t), start(t, nt.Spec(hbs.Tree), localnet.Role{})
	first, flags := net.Nodes[0], strings.Fields(net.Spec.String())
	refused := func(want string, dir string, more ...string) {
		t.Helper()
		_, err := localnet.Start(ctx, dir, append(flags, more...)...)
		require.ErrorContains(t, err, want)
		require.ErrorContains(t, err, "exit status 1")
	}
	refused("in use by another process", first.Dir)
	refused("address already in use", t.TempDir(), "-http", strings.TrimPrefix(string(first.HTTP), "http://"))
	refused("address already in use", t.TempDir(), "-listen", "127.0.0.1:"+strings.Split(first.Peer, "/")[4])
	for _, key := range []string{"peer.key", walletFile} {
		require.Equal(t, os.FileMode(0o600), nt.Must(os.Stat(filepath.Join(first.Dir, key))).Mode())
	}

	require.NoError(t, net.Add(ctx, localnet.Role{Flags: []string{"-levels", "2"}}))
	require.NoError(t, api.Poll(ctx, func() error {
		if reasons := logged(net.Nodes[1], "cannot join peer", "reason"); len(reasons) == 0 {
			return fmt.Errorf("no warning")
		}
		return nil
	}))
	require.Contains(t, logged(net.Nodes[1], "cannot join peer", "reason")[0], "another network")
	require.Empty(t, nt.Must(first.HTTP.Status(ctx)).Peers)

	require.NoError(t, first.Stop())
	refused("other chain parameters", first.Dir, "-interval", "9")
}

func TestWorkRetargetsToTheHashRate(t *testing.T) {
	t.Parallel()
	// The first window is the long one since genesis. The second is far too fast.
	spec := testnet.Spec{Structure: hbs.Concurrent, Levels: 2, Interval: 2, Work: 10_000}
	net := start(t, spec, localnet.Role{HashRate: 50_000})
	status := nt.Must(localnet.Agreed(nt.Context(t), 24, net.Nodes...))
	require.Greater(t, status.RoundWork, 1.5*float64(spec.Work))
}

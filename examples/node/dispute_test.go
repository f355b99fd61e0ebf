package main

import (
	"encoding/binary"
	"fmt"
	"io"
	"net/http"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/hbslib/go-hbs/examples/node/internal/api"
	"github.com/hbslib/go-hbs/examples/node/internal/cheat"
	"github.com/hbslib/go-hbs/examples/node/internal/localnet"
	nt "github.com/hbslib/go-hbs/examples/node/internal/nodetest"
	"github.com/hbslib/go-hbs/examples/node/internal/report"
	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/dispute"
)

// eventually waits until a check passes.
func eventually(t *testing.T, what string, check func() bool) {
	t.Helper()
	require.NoError(t, api.Poll(nt.Context(t), func() error {
		if !check() {
			return fmt.Errorf("want %s", what)
		}
		return nil
	}))
}

func TestTheDemoThrowsOutAForgedBlock(t *testing.T) {
	t.Parallel()
	for _, rule := range []string{"home-level", "home-shard"} {
		out := succeed(t, "demo", "-structure", "merged", "-spend", rule, "-http", "127.0.0.1:0", "-cheat", "-check", "-timeout", nt.Patience.String())
		require.Regexp(t, `(?s)node 1 judged .* of shard 2/0 .*node 3 judged .* of shard 1/0 .*script failed.*thrown out by all 3 nodes.*payments settled`, out)
	}
}

func TestAWithheldBlockIsLeftUntilItComes(t *testing.T) {
	t.Parallel()
	// Root blocks are rare, so that a busy machine has time before a block is too old to dispute.
	spec, roles := localnet.Leaves(hbs.Merged)
	spec.Interval, spec.Work = 10*spec.Interval, 10*spec.Work
	ctx, net := nt.Context(t), start(t, spec, roles[:3]...)
	c := nt.Must(cheat.Join(ctx, net, nt.At(2, 0)))
	defer func() { assert.NoError(t, c.Close()) }()
	blocks := nt.Must(c.Fool(ctx, net.Nodes[1:]))
	doubts := func(node, level int) bool {
		b := blocks[2-level]
		return slices.Contains(nt.Must(net.Nodes[node].HTTP.Status(ctx)).Disputes, report.Dispute{Block: b.Hash(), Shard: b.Position, Kind: report.Withheld})
	}
	eventually(t, "a doubt beside the leaf", func() bool { return doubts(1, 2) })
	eventually(t, "a doubt in the other half", func() bool { return doubts(2, 1) })
	for _, p := range net.Nodes[1:] {
		require.False(t, nt.Must(p.HTTP.Block(ctx, blocks.Root().Hash())).Best)
	}
	require.Regexp(t, `hbs_dispute_steps_total{shard="[12]/0",step="raised"} [1-9]`, metricsOf(t, net.Nodes[0]))
	require.Regexp(t, `(?s)hbs_dispute_bytes_total{direction="received"} [1-9].*shard="1/0",step="doubted"} [1-9].*hbs_disputes{kind="withheld"} [1-9]`, metricsOf(t, net.Nodes[2]))

	// Alone, it can know only from its folder.
	killed := net.Nodes[2]
	killed.Kill()
	net.Nodes[2] = nt.Must(localnet.Start(ctx, killed.Dir, append(strings.Fields(spec.String()), "-hold", "2/2")...))
	require.True(t, doubts(2, 1))
	require.False(t, nt.Must(net.Nodes[2].HTTP.Block(ctx, blocks.Root().Hash())).Best)
	require.NoError(t, net.Nodes[2].Stop())
	net.Nodes[2] = nt.Must(localnet.Start(ctx, killed.Dir, net.Flags(roles[2])...))

	c.Release(blocks)
	eventually(t, "the doubts to end", func() bool { return !doubts(1, 2) && !doubts(2, 1) })
	require.True(t, slices.ContainsFunc(nt.Must(net.Nodes[1].HTTP.Cases(ctx)), func(k report.Case) bool {
		return k.Block == blocks[0].Hash() && k.State == report.Cleared
	}))
	nt.Must(net.Nodes[0].HTTP.Block(ctx, blocks.Root().Hash()))
	agree(t, blocks.Root().Height, net.Nodes...)
	requireNoneDropped(t, net)
}

func metricsOf(t *testing.T, p *localnet.Process) string {
	response, err := http.DefaultClient.Do(nt.Must(http.NewRequestWithContext(nt.Context(t), http.MethodGet, string(p.HTTP)+"/metrics", nil)))
	require.NoError(t, err)
	text := nt.Must(io.ReadAll(response.Body))
	require.NoError(t, response.Body.Close())
	return string(text)
}

func TestAPeerThatBreaksTheProtocolOfDisputesIsDropped(t *testing.T) {
	t.Parallel()
	net := start(t, nt.Spec(hbs.Merged), localnet.Role{})
	node := net.Nodes[0]
	for reason, data := range map[string][]byte{
		"breaks the protocol": frame([]byte("garbage")),
		"oversized":           binary.AppendUvarint(nil, dispute.MaxMessageBytes+1),
	} {
		f := dialFake(t, node, nt.Must(net.Spec.Rules()), nil)
		eventually(t, "the peer greeted", func() bool { return slices.Contains(logged(node, "peer joined", "peer"), f.ID().String()) })
		f.write(f.prefix+"/dispute", data)
		eventually(t, "the peer dropped", func() bool { return slices.Contains(logged(node, "dropped peer", "peer"), f.ID().String()) })
		reasons := logged(node, "dropped peer", "reason")
		require.Contains(t, reasons[len(reasons)-1], reason)
	}
}

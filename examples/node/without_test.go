package main

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/hbslib/go-hbs/examples/node/internal/localnet"
	nt "github.com/hbslib/go-hbs/examples/node/internal/nodetest"
	"github.com/hbslib/go-hbs/examples/node/internal/testnet"
	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/segment"
)

func TestANodeGoesOnWithoutAShardThatIsGone(t *testing.T) {
	t.Parallel()
	spec, gone := testnet.Spec{Structure: hbs.Merged, Levels: 3, Interval: 1, Work: 10_000}, nt.At(2, 3)
	net := start(t, spec, localnet.Role{HashRate: 40_000, Flags: []string{"-without", "2/3"}}, localnet.Role{Hold: gone, HashRate: 5_000})
	rules, alice := nt.Must(spec.Rules()), nt.Wallet(2)
	settle(t, net.Nodes[0], nt.Pay(rules, gone, 0, alice, segment.BTC, gone))
	height := agree(t, 1, net.Nodes...)
	require.NoError(t, net.Nodes[1].Stop())
	agree(t, height+6, net.Nodes[0])

	require.NoError(t, net.Add(nt.Context(t), localnet.Role{}))
	late := net.Nodes[2]
	eventually(t, "a stranded node", func() bool { return statusOf(t, late).Stranded })
	require.Equal(t, "no peer gives the data of shard 2/3; a start with -hold 0/0 -without 2/3 -snapshot goes on without it", statusOf(t, late).Advice)

	late = rerun(t, net, 2, localnet.Role{Flags: strings.Fields("-without 2/3 -snapshot")})
	require.Equal(t, "blocks", settle(t, late, nt.Pay(rules, nt.At(2, 2), 0, alice, segment.BTC, nt.At(2, 0))).Source)
	requireNoneDropped(t, net)
	require.NoError(t, late.Stop())
	require.Contains(t, succeed(t, "recheck", "-data", late.Dir), "-hold 0/0 -without 2/3")
	_, err := localnet.Start(nt.Context(t), late.Dir, net.Flags(localnet.Role{})...)
	require.ErrorContains(t, err, "made with -hold 0/0 -without 2/3, not 0/0")
}

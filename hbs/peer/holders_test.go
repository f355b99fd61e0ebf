package peer_test

import (
	"fmt"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain"
	"github.com/hbslib/go-hbs/hbs/peer"
	ct "github.com/hbslib/go-hbs/internal/chaintest"
)

func TestShardsWithTooFewKnownHoldersAreNamed(t *testing.T) {
	net := newNetwork(t, hbs.Merged, 3)
	n := net.add(holding(ct.At(2, 0)))
	thin := func(enough int) string {
		net.run(time.Second)
		return fmt.Sprint(n.Thin(enough))
	}
	require.Equal(t, "[{0/0 1}]", thin(2))
	require.Equal(t, "[{2/1 0} {1/1 0}]", thin(1))
	net.add(peer.Config{Chain: chain.Config{Scope: chain.Scope{Mode: chain.Light}}}, n)
	most := net.add(without(ct.At(2, 3)), n)
	require.Equal(t, "[{2/1 1} {1/1 1}]", thin(2))
	net.add(peer.Config{}, n)
	require.Equal(t, "[{2/3 1}]", thin(2))
	require.Equal(t, "[]", thin(1))
	most.stop()
	require.Equal(t, "[{2/1 1} {1/1 1}]", thin(2))
}

func TestAClosedLevelNeedsNoHolders(t *testing.T) {
	net := networkOf(t, ct.Open(t, ct.Must(hbs.NewRules(ct.Must(hbs.TestNetworkParams("young", 2, 24)))), chain.Config{}))
	n := net.add(holding(ct.At(23, 0)))
	net.add(holding(ct.At(23, 1<<22)), n)
	net.run(time.Second)
	require.Empty(t, n.Thin(1))
}

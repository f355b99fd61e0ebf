package chain_test

import (
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain"
	ct "github.com/hbslib/go-hbs/internal/chaintest"
)

func TestANodeFetchesAllThatItMissesFromTheLastBlock(t *testing.T) {
	ct.ForEach(t, func(t *testing.T, structure hbs.Structure) {
		n := ct.New(t, structure, 3)
		n.MineRounds(3)
		late := n.Peer(chain.Config{})
		wanted := late.Add(last(n.Blocks)).Missing
		require.Empty(t, late.Tips())
		require.Equal(t, wanted[:1], late.Missing())
		for ; len(wanted) > 0; wanted = wanted[1:] {
			b := ct.Must(n.Block(wanted[0].Hash))
			require.Equal(t, b.Position, wanted[0].Position)
			wanted = append(wanted, late.Add(b).Missing...)
		}
		require.Equal(t, n.Tips(), late.Tips())
		require.Empty(t, late.Missing())
	})
}

func TestAnInvalidOrphanIsReportedOnceItCanBeChecked(t *testing.T) {
	n := ct.New(t, hbs.Stack, 1)
	first := n.Mine(ct.Root)
	bad, good := n.Forge(ct.Root, n.Payment(ct.Root, ct.Paying(2*ct.CoinValue))), n.Mine(ct.Root)

	late := n.Peer(chain.Config{})
	late.Add(bad, good)
	require.Equal(t, refs(first), late.Missing(), "once for both")
	update := ct.Must(late.AddBlock(first, n.Now))
	require.Equal(t, refs(first, good), update.Accepted)
	require.Len(t, update.Refused, 1)
	require.Equal(t, bad.Hash(), update.Refused[0].Hash)
	require.ErrorIs(t, update.Refused[0].Err, hbs.ErrOverspend)
}

func TestTheOldestOrphansMakeRoom(t *testing.T) {
	n := ct.New(t, hbs.Stack, 1)
	first := n.Mine(ct.Root)
	var rivals []*hbs.Block
	for range 10 {
		rivals = append(rivals, n.Build(ct.Root))
	}
	size := len(ct.Must(rivals[0].Header.Encode())) + rivals[0].Txs[0].Weight()
	for _, config := range []chain.Config{{MaxOrphans: 3}, {MaxOrphanBytes: 3*size + size/2}} {
		late := n.Peer(config)
		late.Add(rivals...)
		late.Add(rivals[9], rivals[9]) // a repeat takes no more room
		require.Equal(t, refs(first, rivals[7], rivals[8], rivals[9]), late.Add(first).Accepted)
	}
}

func TestOneLargeOrphanDoesNotEmptyThePool(t *testing.T) {
	n := ct.New(t, hbs.Stack, 1)
	first, small := n.Mine(ct.Root), n.Build(ct.Root)
	// Each of these witness items is one byte on the wire, and a slice in memory.
	large := n.Forge(ct.Root, n.Payment(ct.Root, ct.Witness(make([][]byte, 1000)...)))
	late := n.Peer(chain.Config{MaxOrphanBytes: 10_000})
	late.Add(small, large)
	require.Equal(t, refs(first, small), late.Add(first).Accepted)
}

func TestAnOrphanIsSafeFromItsCallersSlice(t *testing.T) {
	n := ct.New(t, hbs.Stack, 1)
	first, second := n.Mine(ct.Root), n.Mine(ct.Root, n.Payment(ct.Root))
	late := n.Peer(chain.Config{})
	late.Add(second)
	slices.Reverse(second.Txs)
	late.Add(first)
	require.Equal(t, n.Unspent(), late.Unspent())
}

func TestARelabelledRootHeaderLeavesTheRealOneAlone(t *testing.T) {
	n := ct.New(t, hbs.Hybrid, 1)
	trunk := n.MineRounds(2) // root, plain, root, plain
	genuine := &trunk[2].Header
	forged := &hbs.Header{Base: genuine.Base, Position: ct.Plain}
	for _, order := range [][]*hbs.Header{{genuine, forged}, {forged, genuine}} {
		client := n.Peer(light)
		for _, h := range append([]*hbs.Header{&trunk[0].Header}, append(order, &trunk[1].Header)...) {
			ct.Must(client.AddHeader(h, n.Now))
		}
		require.Equal(t, genuine, client.Tip(ct.Root))
		require.False(t, client.Waits(genuine.Hash()))
	}

	client := n.Peer(light)
	ct.Must(client.AddHeader(forged, n.Now))
	update := ct.Must(client.AddHeader(&trunk[3].Header, n.Now))
	require.Equal(t, refs(trunk[2]), update.Missing, "a forgery does not keep it from being fetched")
}

// Each root header waits under two labels, which makes 2^40 lines of orphans.
func TestRelabelledOrphansMakeNoEvictionHang(t *testing.T) {
	n := ct.New(t, hbs.Hybrid, 1)
	trunk := n.MineRounds(40)
	trunk[1], trunk[2] = trunk[2], trunk[1] // the oldest orphan waits for another
	var flood []*hbs.Header
	for _, b := range trunk[1:] {
		if flood = append(flood, &b.Header); b.Position == ct.Root {
			flood = append(flood, &hbs.Header{Base: b.Base, Position: ct.Plain})
		}
	}
	client := n.Peer(chain.Config{Scope: light.Scope, MaxOrphans: len(flood) - 1})
	for _, h := range flood {
		ct.Must(client.AddHeader(h, n.Now))
	}
	require.True(t, client.Waits(last(flood).Hash()))
}

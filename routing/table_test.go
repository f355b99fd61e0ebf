package routing

import (
	"net/netip"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/hbslib/go-hbs/shard"
)

func drawTree(t *rapid.T) shard.Tree {
	return newTree(t, rapid.IntRange(1, 3).Draw(t, "arity"), rapid.IntRange(1, 5).Draw(t, "levels"))
}

func positions(tree shard.Tree) *rapid.Generator[shard.Position] {
	return rapid.SampledFrom(slices.Collect(tree.LeavesFirst()))
}

func newTable(t require.TestingT, hold shard.Position, config TableConfig) *Table[int] {
	table, err := NewTable(Peer[int]{Hold: hold}, config)
	require.NoError(t, err)
	return table
}

func ids(peers []Peer[int]) []int {
	var ids []int
	for _, p := range peers {
		ids = append(ids, p.ID)
	}
	return ids
}

func TestAddressRanges(t *testing.T) {
	for _, c := range []struct {
		first, second string
		config        TableConfig
		want          error
	}{
		{"192.0.2.1", "192.0.2.200", TableConfig{}, ErrRangeFull},
		{"192.0.2.1", "192.0.3.1", TableConfig{}, nil},
		{"192.0.2.1", "192.0.3.1", TableConfig{IPv4Bits: 16}, ErrRangeFull},
		{"192.0.2.1", "::ffff:192.0.2.9", TableConfig{}, ErrRangeFull},
		{"::ffff:192.0.2.1", "::ffff:198.51.100.1", TableConfig{}, nil},
		{"192.0.2.1", "2002:c000:209::1", TableConfig{}, ErrRangeFull},
		{"192.0.2.1", "64:ff9b::192.0.2.9", TableConfig{}, ErrRangeFull},
		{"2001:db8:1::1", "2001:db8:1:ffff::1", TableConfig{}, ErrRangeFull},
		{"2001:db8:1::1", "2001:db8:2::1", TableConfig{}, nil},
		{"2001:db8:1::1", "2001:db8:2::1", TableConfig{IPv6Bits: 32}, ErrRangeFull},
		{"fe80::1%a", "fe80::1%b", TableConfig{}, ErrRangeFull},
		{"127.0.0.1", "127.0.0.1", TableConfig{}, ErrRangeFull},
		{"127.0.0.1", "::ffff:127.0.0.1", TableConfig{AllowLocal: true}, nil},
		{"::1", "::1", TableConfig{AllowLocal: true}, nil},
		{"10.0.0.1", "10.0.0.2", TableConfig{AllowLocal: true}, nil},
		{"192.0.2.1", "192.0.2.2", TableConfig{AllowLocal: true}, ErrRangeFull},
		{"192.0.2.1", "0.0.0.0", TableConfig{}, ErrArgument},
		{"192.0.2.1", "ff02::1", TableConfig{}, ErrArgument},
	} {
		c.config.Tree, c.config.MaxPerRange = newTree(t, 2, 3), 1
		table := newTable(t, at(2, 0), c.config)
		require.NoError(t, table.Add(Peer[int]{1, netip.MustParseAddr(c.first), at(2, 1)}))
		require.ErrorIs(t, table.Add(Peer[int]{2, netip.MustParseAddr(c.second), at(2, 3)}), c.want, "%s, %s", c.first, c.second)
	}
}

func TestOnlyDeadPeersGiveWay(t *testing.T) {
	peer := func(id int, block byte, leaf int) Peer[int] {
		return Peer[int]{id, netip.AddrFrom4([4]byte{198, 18, block, byte(id)}), at(1, leaf)}
	}
	table := newTable(t, at(1, 0), TableConfig{Tree: newTree(t, 2, 2), BucketSize: 2, MaxPerRange: 1})
	require.NoError(t, table.Add(peer(1, 1, 1)))
	require.NoError(t, table.Add(peer(2, 2, 1)))
	require.NoError(t, table.Add(peer(2, 2, 1)), "a peer does not crowd out itself")
	require.Equal(t, []shard.Position{root, at(1, 0)}, table.Vacancies())

	require.False(t, table.missed(2))
	require.ErrorIs(t, table.Add(peer(3, 3, 1)), ErrBucketFull)
	require.True(t, table.missed(2))
	require.False(t, table.missed(2), "a death is reported once")
	require.Contains(t, table.Vacancies(), at(1, 1))
	require.NoError(t, table.Add(peer(3, 3, 1)))
	require.Equal(t, []int{1, 3}, ids(table.Peers()))

	table.missed(1)
	table.missed(1)
	table.heard(1)
	require.ErrorIs(t, table.Add(peer(4, 1, 0)), ErrRangeFull)
	table.missed(1)
	table.missed(1)
	require.NoError(t, table.Add(peer(4, 1, 0)), "a dead peer frees its range for any bucket")
	require.Equal(t, []int{4, 3}, ids(table.Peers()))
}

func TestTableKeepsItsBounds(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		tree := drawTree(t)
		table := newTable(t, positions(tree).Draw(t, "hold"), TableConfig{Tree: tree, BucketSize: 2})
		id := rapid.IntRange(1, 30)
		t.Repeat(map[string]func(*rapid.T){
			"add": func(t *rapid.T) {
				addr := netip.AddrFrom4([4]byte{198, 18, rapid.ByteMax(5).Draw(t, "range"), 1})
				p, before := Peer[int]{id.Draw(t, "id"), addr, positions(tree).Draw(t, "hold")}, table.Peers()
				if table.Add(p) != nil {
					require.Equal(t, before, table.Peers())
					return
				}
				got, _ := table.Peer(p.ID)
				require.Equal(t, p, got)
			},
			"remove": func(t *rapid.T) {
				id := id.Draw(t, "id")
				require.Equal(t, slices.Contains(ids(table.Peers()), id), table.Remove(id))
				require.NotContains(t, ids(table.Peers()), id)
			},
			"miss": func(t *rapid.T) {
				id := id.Draw(t, "id")
				table.missed(id)
				table.missed(id)
			},
			"": func(t *rapid.T) {
				target := positions(tree).Draw(t, "target")
				inRange := map[netip.Prefix]int{}
				var holders []Peer[int]
				for _, b := range table.buckets {
					require.LessOrEqual(t, len(b.entries), 2)
					for _, e := range b.entries {
						require.True(t, tree.Contains(b.shard, e.Hold))
						require.True(t, b.shard != root || tree.Contains(e.Hold, table.Self().Hold))
						block := netip.PrefixFrom(e.Addr, 24).Masked()
						inRange[block]++
						require.LessOrEqual(t, inRange[block], 2)
						if tree.OnBranch(e.Hold, target) {
							holders = append(holders, e.Peer)
						}
					}
				}
				require.Equal(t, inRange, table.inRange)
				require.Equal(t, holders, table.Holders(target))
				require.Len(t, table.Peers(), table.Len())
				require.ElementsMatch(t, table.Peers(), table.NextHops(target, table.Cap(), nil))
			},
		})
	})
}

func TestNextHopsOrder(t *testing.T) {
	table := newNode(t, newTree(t, 2, 4), Config{}, 0, at(3, 0), at(3, 1), root, at(3, 4), at(3, 6), at(3, 7)).table
	require.Equal(t, []int{5, 4, 3, 2, 1}, ids(table.NextHops(at(3, 7), 9, nil)))
	table.missed(5)
	require.Equal(t, []int{4, 3}, ids(table.NextHops(at(3, 7), 2, nil)))
}

func TestTableRefusesBadValues(t *testing.T) {
	tree := newTree(t, 2, 3)
	for _, config := range []TableConfig{{}, {Tree: tree, BucketSize: -1}, {Tree: tree, MaxPerRange: -1}, {Tree: tree, IPv4Bits: 33}, {Tree: tree, IPv6Bits: 129}} {
		_, err := NewTable(Peer[int]{}, config)
		require.ErrorIs(t, err, ErrArgument)
	}
	_, err := NewTable(Peer[int]{Hold: at(3, 0)}, TableConfig{Tree: tree})
	require.ErrorIs(t, err, ErrArgument)

	addr := netip.MustParseAddr("192.0.2.1")
	for _, table := range []*Table[int]{newTable(t, root, TableConfig{Tree: tree}), {}} {
		for _, p := range []Peer[int]{{0, addr, root}, {1, netip.Addr{}, root}, {1, addr, at(2, 4)}, {1, addr, at(-1, 0)}} {
			require.ErrorIs(t, table.Add(p), ErrArgument)
		}
		require.False(t, table.Remove(1))
		require.Empty(t, table.Peers())
	}
	table := newNode(t, tree, Config{}, 0, root, root).table
	require.Empty(t, table.Holders(at(-1, 0)))
	require.Empty(t, table.NextHops(at(9, 0), 1, nil))
	require.Empty(t, table.NextHops(root, -1, nil))
}

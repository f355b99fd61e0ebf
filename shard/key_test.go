package shard_test

import (
	"bytes"
	"fmt"
	"math/big"
	"strconv"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/hbslib/go-hbs/shard"
)

// The branches come from the Python function in the paper's appendix.
func TestPaperShardFunction(t *testing.T) {
	tree := newTree(t, 2, 25)
	for id, indexes := range map[string][]int{
		"shard_me":      {0, 0, 1, 3, 6, 13, 26, 53, 107, 214, 428, 857, 1715, 3431, 6862, 13724, 27449, 54899, 109798, 219597, 439194, 878389, 1756778, 3513556, 7027112},
		"":              {0, 1, 3, 7, 14, 28, 56, 113, 227, 455, 910, 1821, 3643, 7286, 14572, 29144, 58288, 116577, 233155, 466310, 932620, 1865240, 3730481, 7460962, 14921924},
		"192.0.2.1":     {0, 0, 0, 1, 3, 6, 13, 27, 55, 111, 223, 447, 895, 1791, 3583, 7166, 14332, 28665, 57331, 114663, 229327, 458655, 917311, 1834623, 3669247},
		"198.51.100.77": {0, 0, 0, 1, 3, 6, 13, 27, 54, 109, 218, 436, 873, 1746, 3493, 6987, 13974, 27948, 55897, 111795, 223590, 447180, 894361, 1788723, 3577446},
		"2001:db8::1":   {0, 0, 1, 2, 5, 11, 22, 45, 90, 181, 363, 727, 1455, 2911, 5823, 11646, 23293, 46586, 93172, 186344, 372689, 745379, 1490758, 2981516, 5963033},
		"nœud-7":        {0, 1, 3, 6, 12, 25, 50, 101, 202, 404, 809, 1619, 3238, 6476, 12953, 25906, 51812, 103625, 207250, 414501, 829003, 1658007, 3316014, 6632029, 13264059},
	} {
		key := shard.KeyOf([]byte(id))
		branch := tree.Branch(tree.Leaf(key))
		require.Len(t, branch, len(indexes))
		for level, index := range indexes {
			want := shard.Position{Level: level, Index: index}
			got, ok := tree.Locate(key, level)
			assert.True(t, ok)
			assert.Equal(t, want, got, id)
			assert.Equal(t, want, branch[level], id)
		}
	}
}

func TestLocateMatchesBigIntegers(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		tree := drawTree(t)
		key := shard.KeyOf(rapid.SliceOf(rapid.Byte()).Draw(t, "id"))
		for level, got := range tree.Branch(tree.Leaf(key)) {
			want := new(big.Int).Exp(big.NewInt(int64(tree.Arity())), big.NewInt(int64(level)), nil)
			want.Rsh(want.Mul(want, new(big.Int).SetBytes(key[:])), 256)
			require.Equal(t, shard.Position{Level: level, Index: int(want.Int64())}, got)
			located, _ := tree.Locate(key, level)
			require.Equal(t, got, located)
		}
	})
}

// The two keys on either side of the edge of a shard differ in the last bit.
func TestLocateAtTheEdgeOfAShard(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		tree := drawTree(t)
		leaves := tree.Width(tree.Levels() - 1)
		index := rapid.IntRange(0, leaves-1).Draw(t, "index")
		one := big.NewInt(1)
		last := new(big.Int).Lsh(big.NewInt(int64(index)+1), 256)
		last.Quo(last.Sub(last, one), big.NewInt(int64(leaves)))
		require.Equal(t, index, tree.Leaf(shard.Key(last.FillBytes(make([]byte, 32)))).Index)
		if index+1 < leaves {
			require.Equal(t, index+1, tree.Leaf(shard.Key(last.Add(last, one).FillBytes(make([]byte, 32)))).Index)
		}
	})
}

// The digests come from Python's hashlib.
func TestBeaconAndShuffle(t *testing.T) {
	seed := func(b byte) [32]byte { return [32]byte(bytes.Repeat([]byte{b}, 32)) }
	left, right := shard.NewBeacon(seed(1)), shard.NewBeacon(seed(2))
	root := shard.NewBeacon(seed(3), left, right)
	assert.Equal(t, "a471df3404987b9bf67c7f63278cb2b736fc45ec2e2419f182c0ba91f2e86c43", fmt.Sprintf("%x", root))
	assert.NotEqual(t, root, shard.NewBeacon(seed(3), right, left))

	buffer := append(make([]byte, 0, 64), "miner and more"...)
	key := root.Shuffle(seed(4)).KeyOf(buffer[:5])
	assert.Equal(t, "8fd91c5733880c711525dfc3aa6ad2e0dec2437c2eacf1126b9e5a9f68e3c6e2", fmt.Sprintf("%x", key))
	assert.Equal(t, "miner and more", string(buffer))
}

func TestShuffleSpreadsMinersEvenlyAndAfresh(t *testing.T) {
	tree := newTree(t, 3, 3)
	var beacon shard.Beacon
	before, after := beacon.Shuffle([32]byte{1}), beacon.Shuffle([32]byte{2})
	var miners [9]int
	stayed := 0
	for i := range 9000 {
		id := []byte(strconv.Itoa(i))
		leaf := tree.Leaf(after.KeyOf(id))
		miners[leaf.Index]++
		if leaf == tree.Leaf(before.KeyOf(id)) {
			stayed++
		}
	}
	for _, count := range append(miners[:], stayed) {
		assert.InDelta(t, 1000, count, 120) // four standard deviations
	}
}

func BenchmarkLeaf(b *testing.B) {
	tree, key := newTree(b, 2, 24), shard.KeyOf(nil)
	b.ReportAllocs()
	for range b.N {
		tree.Leaf(key)
	}
}

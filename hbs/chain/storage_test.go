package chain_test

import (
	"encoding/binary"
	"errors"
	"maps"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain"
	ct "github.com/hbslib/go-hbs/internal/chaintest"
	"github.com/hbslib/go-hbs/shard"
)

var errDisk = errors.New("disk failed")

func numbered(kind byte, number uint64) string {
	return string(binary.BigEndian.AppendUint64([]byte{kind}, number))
}

// requireStorageError also checks that no peer could get the blame.
func requireStorageError(t require.TestingT, err error) {
	require.ErrorIs(t, err, chain.ErrStorage)
	require.NotErrorAs(t, err, new(hbs.RuleError))
}

func TestAChainOpensAsItWasLeft(t *testing.T) {
	ct.ForEach(t, func(t *testing.T, structure hbs.Structure) {
		n := ct.New(t, structure, 3, func(p *hbs.Params) { p.Policy.Window = 4 })
		tx := n.Payment(n.Leaf())
		n.MineRound(tx, n.Payment(ct.Root, ct.Unmarked))
		rival := n.Fork()
		n.MineRounds(5)
		n.Add(rival.MineRounds(5)...) // as much work, but seen later
		n.Mine(n.Leaf())

		client := n.Peer(light)
		client.Add(n.Blocks...)
		for _, node := range []*ct.Node{n, client} {
			tips, coins, round, writes := node.Tips(), node.Unspent(), node.Round(), node.Store.Writes
			require.NoError(t, node.Restart())
			require.Equal(t, tips, node.Tips())
			require.Equal(t, coins, node.Unspent())
			require.Equal(t, round, node.Round())
			require.Equal(t, writes, node.Store.Writes)
		}
		n.MineRound()
		refusesTx(t, n, n.Leaf(), tx, hbs.ErrDoubleSpend)
	})
}

func TestAFailingDiskLosesNothing(t *testing.T) {
	everywhere(t, func(t *testing.T, n *ct.Node, p shard.Position) {
		b := n.Build(p, n.Payment(p))
		for _, failure := range []*error{&n.Store.FailWrite, &n.Store.FailGet} {
			*failure = errDisk
			n.Refuses(b, errDisk)
			_, err := n.AddBlock(b, n.Now)
			requireStorageError(t, err)
			*failure = nil
		}
		n.Add(b)
		require.NoError(t, n.Restart())
		require.True(t, n.Includes(b.Txs[1].ID()))
	})
}

func TestQueriesReportAFailingDisk(t *testing.T) {
	n := ct.New(t, hbs.Tree, 2)
	tx := n.Payment(n.Leaf())
	b := n.MineRound(tx)[0]
	n.Store.FailGet = errDisk
	for _, err := range []error{
		n.Restart(),
		errorOf(n.Block(b.Hash())),
		errorOf(n.Tx(tx.ID())),
		errorOf(n.Coin(ct.Output(tx).OutPoint)),
		errorOf(n.Spent(ct.Output(tx).OutPoint)),
		errorOf(n.Prove(tx.ID())),
		errorOf(n.Settlement(tx.ID())),
		errorOf(n.AttachProofs(ct.Spend(ct.Output(tx)))),
		errorOf(n.CheckTx(n.Payment(ct.Root), ct.Root, nil)),
		errorOf(chain.Open(n.Rules(), chain.Config{Storage: &ct.Store{FailWrite: errDisk}})),
	} {
		requireStorageError(t, err)
	}
	var failures []error
	for _, err := range n.Coins() {
		failures = append(failures, err)
	}
	require.Len(t, failures, 1)
	requireStorageError(t, failures[0])
}

func errorOf[T any](_ T, err error) error { return err }

func TestStorageOfAnotherChainIsLeftAlone(t *testing.T) {
	n := ct.New(t, hbs.Tree, 3)
	n.MineRound()
	open := func(rules *hbs.Rules, config chain.Config) error {
		before := maps.Clone(n.Store.Values)
		config.Storage = n.Store
		_, err := chain.Open(rules, config)
		require.Equal(t, before, n.Store.Values)
		return err
	}
	require.ErrorIs(t, open(ct.Rules(t, hbs.Concurrent, 3), chain.Config{}), chain.ErrMismatch)
	require.ErrorIs(t, open(n.Rules(), holding(n.Leaf())), chain.ErrMismatch)
	require.ErrorIs(t, open(n.Rules(), light), chain.ErrMismatch)
	require.NoError(t, open(ct.Rules(t, hbs.Tree, 3, func(p *hbs.Params) { p.Tariff.Minimum++ }), chain.Config{}), "fees are advice")

	n.Store.Values["v"][0] = 3
	require.ErrorIs(t, open(n.Rules(), chain.Config{}), chain.ErrMismatch)
}

func TestTheIdentityRecordHasTheModeAndTheHeldShard(t *testing.T) {
	n := ct.New(t, hbs.Tree, 3)
	genesis := n.Rules().Genesis()
	for end, scope := range map[string]chain.Scope{
		"\x00\x02\x03": {Hold: ct.At(2, 3)},
		"\x01\x01\x00": {Hold: ct.At(1, 0), Mode: chain.AllHeaders},
		"\x02\x00\x00": {Mode: chain.Light},
	} {
		require.Equal(t, "\x02"+string(genesis[:])+end, string(n.Peer(chain.Config{Scope: scope}).Store.Values["v"]))
	}
}

func TestDamagedHeadersAreFoundOnOpening(t *testing.T) {
	for name, damage := range map[string]func(values map[string][]byte){
		"identity cut off": func(v map[string][]byte) { v["v"] = v["v"][:10] },
		"header cut off":   func(v map[string][]byte) { v[numbered('h', 2)] = v[numbered('h', 2)][:100] },
		"bit flipped":      func(v map[string][]byte) { v[numbered('h', 2)][150] ^= 1 },
		"last header lost": func(v map[string][]byte) { delete(v, numbered('h', 6)) },
		"block lost":       func(v map[string][]byte) { delete(v, numbered('h', 3)); delete(v, numbered('b', 3)) },
		"header repeated":  func(v map[string][]byte) { v[numbered('h', 7)] = v[numbered('h', 1)] },
		"out of order": func(v map[string][]byte) {
			v[numbered('h', 1)], v[numbered('h', 2)] = v[numbered('h', 2)], v[numbered('h', 1)]
		},
		"plain totals off": func(v map[string][]byte) { v[numbered('h', 3)][2]++ },
	} {
		t.Run(name, func(t *testing.T) {
			n := ct.New(t, hbs.Hybrid, 2)
			n.MineRounds(2)
			damage(n.Store.Values)
			requireStorageError(t, n.Restart())
		})
	}
}

func TestAHeaderOfAShardThatIsNotFollowedIsDamage(t *testing.T) {
	n := ct.New(t, hbs.Tree, 2)
	n.Mine(n.Leaf())
	client := n.Peer(light)
	client.Store.Values[numbered('h', 1)] = n.Store.Values[numbered('h', 1)]
	requireStorageError(t, client.Restart())
}

func TestDamagedRecordsAreFoundOnReading(t *testing.T) {
	n := ct.New(t, hbs.Stack, 1)
	tx := n.Payment(ct.Root)
	b := n.Mine(ct.Root, tx)
	id, coin := tx.ID(), ct.Output(tx)
	txKey, coinKey := "t"+string(id[:]), "c"+string(id[:])+"\x00\x00\x00\x00"

	n.Store.Values[coinKey] = []byte{0x80}
	requireStorageError(t, errorOf(n.Coin(coin.OutPoint)))
	for _, list := range [][]byte{{1, 0}, {1, 9}, {0, 0}, {9, 0}, {1}} { // of (block, index)
		n.Store.Values[txKey] = list
		requireStorageError(t, errorOf(n.Tx(id)))
	}
	n.Store.Values[numbered('b', 1)][20] ^= 1
	require.NoError(t, n.Restart())
	requireStorageError(t, errorOf(n.Block(b.Hash())))
}

func TestMemoryCountsItsBytes(t *testing.T) {
	var m chain.Memory
	require.Nil(t, ct.Must(m.Get([]byte("a"))))
	require.NoError(t, m.Write([]chain.Pair{{Key: []byte("a"), Value: []byte("long")}, {Key: []byte("a"), Value: []byte("b")}}))
	require.Equal(t, []byte("b"), ct.Must(m.Get([]byte("a"))))
	require.EqualValues(t, 2, m.Size())
}

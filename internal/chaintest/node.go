package chaintest

import (
	"encoding/binary"
	"errors"
	"io"
	"slices"
	"time"

	"github.com/btcsuite/btcd/chaincfg/chainhash"
	"github.com/btcsuite/btcd/wire"
	"github.com/stretchr/testify/require"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain"
	"github.com/hbslib/go-hbs/shard"
)

// A Node is a chain with a clock and a miner.
type Node struct {
	*chain.Chain
	Store *Store
	Tree  shard.Tree
	// Now is the node's clock. Each root block that it mines moves it on by an
	// interval, and each block that it is given moves it up to that block's time.
	Now time.Time
	// Blocks are all that it has mined or been given, in order.
	Blocks []*hbs.Block
	// PayTo gets the rewards of the blocks that it builds, if set. Votes is their vote.
	PayTo []byte
	Votes bool

	t       T
	config  chain.Config
	network *network
}

// A network is what nodes share so that their blocks and coins differ.
type network struct {
	seeds uint64
	taken map[wire.OutPoint]bool
	// nameless is set if coinbases leave the genesis hash out.
	nameless bool
}

// New returns the first node, which holds the whole tree, of a network with [Params].
func New(t T, structure hbs.Structure, levels int, options ...Option) *Node {
	t.Helper()
	return Open(t, Rules(t, structure, levels, options...), chain.Config{})
}

// Open returns the first node of a network. It supplies the storage.
func Open(t T, rules *hbs.Rules, config chain.Config) *Node {
	t.Helper()
	n := &Node{
		Store: &Store{Values: map[string][]byte{}}, Tree: rules.Tree(), t: t, config: config,
		Now:     rules.Params().Genesis.Time.Add(rules.Params().Policy.Interval),
		network: &network{taken: map[wire.OutPoint]bool{}},
	}
	n.config.Storage = n.Store
	var err error
	n.Chain, err = chain.Open(rules, n.config)
	require.NoError(t, err)
	return n
}

// Peer returns another node of the network, which has no blocks yet.
func (n *Node) Peer(config chain.Config) *Node {
	n.t.Helper()
	peer := Open(n.t, n.Rules(), config)
	peer.network = n.network
	return peer
}

// Fork returns a node that has seen the same blocks, and goes its own way from here.
func (n *Node) Fork() *Node {
	n.t.Helper()
	fork := n.Peer(n.config)
	fork.Add(n.Blocks...)
	fork.Now = n.Now
	return fork
}

// Config returns that of the chain, with its storage.
func (n *Node) Config() chain.Config { return n.config }

// Restart opens the chain again from its storage.
func (n *Node) Restart() error {
	c, err := chain.Open(n.Rules(), n.config)
	if err == nil {
		n.Chain = c
	}
	return err
}

// Add delivers those of the blocks that the node follows and lacks. None may be
// refused. It returns the last update.
func (n *Node) Add(blocks ...*hbs.Block) (last chain.Update) {
	n.t.Helper()
	for _, b := range blocks {
		if !n.Follows(b.Position) {
			continue
		}
		if b.Base.Timestamp.After(n.Now) {
			n.Now = b.Base.Timestamp
		}
		update, err := n.AddBlock(b, n.Now)
		if errors.Is(err, chain.ErrKnown) {
			continue
		}
		require.NoError(n.t, err)
		require.Empty(n.t, update.Refused)
		n.Blocks, last = append(n.Blocks, b), update
	}
	return last
}

// Refuses checks that a block is refused for a reason, and changes nothing. In
// a merged network a stranger must refuse it too, from the node's dossier.
func (n *Node) Refuses(b *hbs.Block, reason error) {
	n.t.Helper()
	tips, writes, missing := n.Tips(), n.Store.Writes, n.Missing()
	update, err := n.AddBlock(b, n.Now)
	require.ErrorIs(n.t, err, reason)
	require.Zero(n.t, update)
	require.Equal(n.t, tips, n.Tips())
	require.Equal(n.t, writes, n.Store.Writes)
	require.Equal(n.t, missing, n.Missing())
	n.checkDossier(b, err)
}

// Positions returns every position of the network, in the order of mining.
func (n *Node) Positions() []shard.Position {
	positions := slices.Collect(n.Tree.LeavesFirst())
	if n.Rules().Params().Structure == hbs.Hybrid {
		positions = append(positions, Plain)
	}
	return positions
}

// Leaf returns the first shard of the last level.
func (n *Node) Leaf() shard.Position { return At(n.Tree.Levels()-1, 0) }

// Tips returns the best block of each shard that has one.
func (n *Node) Tips() map[shard.Position]chainhash.Hash {
	tips := make(map[shard.Position]chainhash.Hash)
	for _, p := range n.Positions() {
		if tip := n.Tip(p); tip != nil {
			tips[p] = tip.Hash()
		}
	}
	return tips
}

// Unspent returns the coins on the node's best chains.
func (n *Node) Unspent() map[wire.OutPoint]hbs.Coin {
	n.t.Helper()
	coins := make(map[wire.OutPoint]hbs.Coin)
	for coin, err := range n.Coins() {
		require.NoError(n.t, err)
		coins[coin.OutPoint] = coin
	}
	return coins
}

// CoinAt returns a genesis coin, not handed out before, whose home is a shard.
func (n *Node) CoinAt(p shard.Position) hbs.Coin {
	n.t.Helper()
	if p == Plain {
		p = Root
	}
	coins := n.Rules().Params().Genesis.Coins
	i := slices.IndexFunc(coins, func(coin hbs.Coin) bool {
		return !n.network.taken[coin.OutPoint] && n.Rules().Home(coin) == p
	})
	require.GreaterOrEqual(n.t, i, 0, "no genesis coin is left at %v", p)
	n.network.taken[coins[i].OutPoint] = true
	return coins[i]
}

// Payment returns a valid transaction for a position.
func (n *Node) Payment(p shard.Position, edits ...Edit) *hbs.Tx {
	n.t.Helper()
	if n.Rules().Params().Spend == hbs.HomeShard {
		return n.Send(n.CoinAt(p), p, edits...)
	}
	if p == Plain {
		edits = append(slices.Clip(edits), Unmarked)
	}
	return Spend(n.CoinAt(p), edits...)
}

// Proved returns tx with the proofs that it needs.
func (n *Node) Proved(tx *hbs.Tx) *hbs.Tx {
	n.t.Helper()
	tx, err := n.AttachProofs(tx)
	require.NoError(n.t, err)
	return tx
}

func (n *Node) seed() (seed [32]byte) {
	n.network.seeds++
	binary.LittleEndian.PutUint64(seed[:], n.network.seeds)
	return seed
}

// A Store is a [chain.Storage] that a test can look into and break.
type Store struct {
	Values map[string][]byte
	Writes int // that succeeded
	// FailGet and FailWrite, if set, are the results of those calls.
	FailGet, FailWrite error

	readsToFault int // the read that brings it to 0 fails
}

// FailEachRead runs a call once for each read that it makes, with that read alone
// failing, and wants [chain.ErrStorage] each time. It returns how many failed, and the
// error of one more run, in which none does.
func (s *Store) FailEachRead(t T, call func() error) (failed int, err error) {
	t.Helper()
	defer func() { s.readsToFault = 0 }()
	for ; ; failed++ {
		s.readsToFault = failed + 1
		if err = call(); s.readsToFault > 0 {
			return failed, err
		}
		require.ErrorIs(t, err, chain.ErrStorage, "read %d failed", failed+1)
	}
}

// Get implements [chain.Storage].
func (s *Store) Get(key []byte) ([]byte, error) {
	if s.readsToFault > 0 {
		if s.readsToFault--; s.readsToFault == 0 {
			return nil, io.ErrUnexpectedEOF
		}
	}
	if s.FailGet != nil {
		return nil, s.FailGet
	}
	return s.Values[string(key)], nil
}

// Write implements [chain.Storage].
func (s *Store) Write(batch []chain.Pair) error {
	if s.FailWrite != nil {
		return s.FailWrite
	}
	for _, pair := range batch {
		s.Values[string(pair.Key)] = pair.Value
	}
	s.Writes++
	return nil
}

// Replace implements [chain.Deleter].
func (s *Store) Replace(deleted [][]byte, batch []chain.Pair) error {
	if s.FailWrite != nil {
		return s.FailWrite
	}
	for _, key := range deleted {
		delete(s.Values, string(key))
	}
	return s.Write(batch)
}

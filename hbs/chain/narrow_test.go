package chain_test

import (
	"errors"
	"fmt"
	"maps"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain"
	ct "github.com/hbslib/go-hbs/internal/chaintest"
	"github.com/hbslib/go-hbs/shard"
)

// busyTree has payments in every shard, and rewards that are unpaid.
func busyTree(t *testing.T) (*ct.Node, []*hbs.Block) {
	n := ct.NewHome(t, 3, func(p *hbs.Params) { p.DisputeDepth, p.Pace = 2, []int{1, 1, 2} })
	var coins []hbs.Coin
	var blocks []*hbs.Block
	for _, p := range n.Positions() {
		coins = append(coins, n.CoinAt(p))
	}
	for range 9 {
		var txs []*hbs.Tx
		for i, coin := range coins {
			txs = append(txs, n.Send(coin, n.Rules().Home(coin)))
			coins[i] = ct.Output(txs[i])
		}
		blocks = append(blocks, n.MineRound(txs...)...)
	}
	return n, blocks
}

func storing(n *ct.Node, hold shard.Position, pruneDepth int, blocks []*hbs.Block) (*ct.Node, *ct.Store) {
	peer := n.Peer(chain.Config{Scope: chain.Scope{Hold: hold}, PruneDepth: pruneDepth})
	feed(peer, blocks)
	return peer, peer.Store
}

func feed(n *ct.Node, blocks []*hbs.Block) {
	for _, b := range blocks {
		if n.Follows(b.Position) {
			ct.Must(n.AddBlock(b, b.Base.Timestamp))
		}
	}
}

// countKinds leaves out the two records that a narrowing always writes.
func countKinds(s *ct.Store) map[string]int {
	kinds := make(map[string]int)
	for key := range s.Values {
		kinds[key[:1]]++
	}
	delete(kinds, "p")
	delete(kinds, "z")
	return kinds
}

func TestANarrowedChainIsLikeOneThatAlwaysHadItsHold(t *testing.T) {
	model, blocks := busyTree(t)
	later := model.MineRounds(6)
	for _, pruneDepth := range []int{0, 4} {
		for _, holds := range [][]shard.Position{{ct.At(2, 1)}, {ct.At(1, 1), ct.At(2, 2)}} {
			t.Run(fmt.Sprint(pruneDepth, holds), func(t *testing.T) {
				n, store := storing(model, shard.Position{}, pruneDepth, blocks)
				for _, hold := range holds {
					old := n.Chain
					n.Chain = ct.Must(old.Narrow(hold))
					_, err := old.Block(old.Tip(hold).Hash())
					require.ErrorIs(t, err, chain.ErrStorage)
				}
				twin, twinStore := storing(model, holds[len(holds)-1], pruneDepth, blocks)
				for _, more := range [][]*hbs.Block{nil, later} {
					feed(n, more)
					feed(twin, more)
					require.Equal(t, twin.Tips(), n.Tips())
					require.Equal(t, twin.Unspent(), n.Unspent())
					require.Equal(t, countKinds(twinStore), countKinds(store))
				}
			})
		}
	}
}

// A dyingStore fails from one of its writes on.
type dyingStore struct {
	*ct.Store
	writes int
}

func (s *dyingStore) Replace(deleted [][]byte, batch []chain.Pair) error {
	if s.writes--; s.writes < 0 {
		return errors.New("killed")
	}
	return s.Store.Replace(deleted, batch)
}

func TestANarrowingThatIsCutOffLeavesOneWholeChain(t *testing.T) {
	model, blocks := busyTree(t)
	hold := ct.At(2, 3)
	wide, before := storing(model, shard.Position{}, 4, blocks)
	narrow, _ := storing(model, hold, 4, blocks)
	found := make(map[shard.Position]int)
	for writes, err := 0, chain.ErrStorage; err != nil; writes++ {
		require.ErrorIs(t, err, chain.ErrStorage)
		store := &ct.Store{Values: maps.Clone(before.Values)}
		_, err = ct.Must(chain.Open(model.Rules(), chain.Config{Storage: &dyingStore{store, writes}})).Narrow(hold)

		scope := ct.Must(chain.StoredScope(model.Rules(), chain.Config{Storage: store}))
		n, want := model.Peer(chain.Config{Scope: scope}), map[shard.Position]*ct.Node{{}: wide, hold: narrow}[scope.Hold]
		n.Store.Values = store.Values
		require.NoError(t, n.Restart())
		require.Equal(t, want.Tips(), n.Tips())
		require.Equal(t, want.Unspent(), n.Unspent())
		found[scope.Hold]++
	}
	require.Greater(t, min(found[shard.Position{}], found[hold]), 1)
}

func TestAChainNarrowsOnlyWithinItsHold(t *testing.T) {
	n := ct.NewHome(t, 3).Peer(chain.Config{Scope: chain.Scope{Hold: ct.At(1, 0)}})
	for _, hold := range []shard.Position{{}, ct.At(2, 2), ct.At(3, 0)} {
		_, err := n.Narrow(hold)
		require.ErrorIs(t, err, hbs.ErrParams)
	}
	ct.Must(n.Join(n.Scope()))
	_, err := n.Narrow(ct.At(2, 0))
	require.ErrorIs(t, err, chain.ErrJoining)
}

func TestVolumesAddUpToTheBlocks(t *testing.T) {
	n, blocks := busyTree(t)
	var want, got chain.Volume
	for _, b := range blocks {
		want.Blocks, want.Txs = want.Blocks+1, want.Txs+len(b.Txs)
		want.HeaderBytes += len(ct.Must(b.Header.Encode()))
		want.BodyBytes += len(ct.Must(b.EncodeBody()))
		volumes, err := n.Volumes(b.Hash())
		require.Equal(t, b.Position.Level > 0, errors.Is(err, chain.ErrNotFound))
		for _, v := range volumes {
			got.Blocks, got.Txs = got.Blocks+v.Blocks, got.Txs+v.Txs
			got.HeaderBytes, got.BodyBytes = got.HeaderBytes+v.HeaderBytes, got.BodyBytes+v.BodyBytes
		}
	}
	require.Equal(t, want, got)
}

package chain_test

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain"
	ct "github.com/hbslib/go-hbs/internal/chaintest"
	"github.com/hbslib/go-hbs/internal/testenv"
	"github.com/hbslib/go-hbs/shard"
)

// joined returns a node that has joined from a snapshot on some records, and then caught up.
func joined(t ct.T, scope chain.Scope, records map[string][]byte, peers ...*ct.Node) (*ct.Node, []chain.Request) {
	n, config := peers[0].Peer(pruning(scope)), pruning(scope)
	n.Store.Values, config.Storage = maps.Collect(maps.All(records)), n.Store
	asked := ct.Must(ct.FetchPieces(ct.Must(ct.Aim(peers[0], config)), peers...))
	catchUp(t, n, peers[0])
	return n, asked
}

func catchUp(t ct.T, n, peer *ct.Node) {
	require.NoError(t, n.Restart())
	require.NoError(t, peer.CheckLocator(n.Locator()))
	addSpares(t, n)
	for ref := range peer.After(n.Locator()) {
		if peer.Holds(ref.Position) {
			n.Add(ct.Must(peer.Block(ref.Hash)))
		}
	}
	addSpares(t, n)
}

func addSpares(t ct.T, n *ct.Node) {
	for b, err := range n.Spares() {
		require.NoError(t, err)
		n.Add(b)
	}
}

// settle ends all ties, whose losers a node that joins now would lack.
func (w *pruneWorld) settle() {
	w.miner.MineRounds(1)
	w.rival = w.miner.Fork()
	w.deliver()
}

// lastingRecords returns those that do not depend on the order in which blocks came.
func lastingRecords(n *ct.Node) map[string][]byte {
	records := maps.Clone(n.Store.Values)
	maps.DeleteFunc(records, func(key string, _ []byte) bool { return strings.ContainsAny(key[:1], "hbltsz") })
	return records
}

func TestJoinedNodesAnswerAsUnprunedOnes(t *testing.T) {
	testenv.Slow(t)
	for seed := range uint64(2) {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			w := newPruneWorld(t, 20+seed, prunedScopes...)
			for range 16 {
				w.round()
			}
			w.settle()
			peers := []*ct.Node{w.twins[0].pruned, w.miner, w.twins[1].pruned, w.twins[2].pruned}
			var always []*ct.Node
			sent := w.sent
			for i, pair := range w.twins {
				n, _ := joined(t, pair.whole.Scope(), nil, peers...)
				require.Equal(t, w.miner.Tip(ct.Root).Height-3, n.Horizon().Height)
				w.twins[i].pruned, always = n, append(always, pair.pruned)
				w.compare(w.twins[i])
			}
			for range 8 {
				w.round()
				for _, pair := range w.twins {
					w.compare(pair)
				}
			}
			w.settle()
			for i, pair := range w.twins {
				requireSameCoins(t, pair)
				always[i].Add(w.miner.Blocks[sent:]...)
				require.Equal(t, lastingRecords(always[i]), lastingRecords(pair.pruned))
			}
		})
	}
}

// longLogs returns a network in which the root's logs and all outlines take several pieces.
func longLogs(t ct.T) *ct.Node {
	n := ct.New(t, hbs.Merged, 3, shallowDisputes)
	split := ct.Spend(n.CoinAt(ct.Root), fanOut(1100, 0, 1))
	n.Mine(ct.Root, split)
	var edits []ct.Edit
	for _, coin := range split.Coins()[3:] {
		edits = append(edits, ct.Also(coin))
	}
	n.Mine(ct.Root, ct.Spend(split.Coins()[2], edits...))
	for range 3 {
		n.Mine(ct.Root, ct.Spend(n.CoinAt(ct.Root), ct.To(make([]byte, 600_000))))
	}
	for range 26 {
		n.MineRound()
		for range 9 {
			n.Mine(ct.Root)
		}
	}
	return n
}

func TestLongLogsComeInBoundedPieces(t *testing.T) {
	testenv.Slow(t)
	whole := longLogs(t)
	n, asked := joined(t, chain.Scope{Hold: whole.Leaf()}, nil, whole)
	var parts []string
	for _, r := range asked {
		piece := ct.Must(whole.Serve(r))
		require.Less(t, len(piece), 2<<20)
		require.Equal(t, piece, ct.Must(n.Serve(r)))
		parts = append(parts, strings.Split(r.String(), " at root")[0])
	}
	require.Subset(t, parts, []string{
		"spends from 1024 of shard 0/0", "coins from 1024 of shard 0/0", "coins from 1103 of shard 0/0", "outlines from 257 of shard 2/0",
	})
	for _, coin := range append(whole.Blocks[0].Txs[1].Coins()[1020:1030], ct.Output(whole.Blocks[3].Txs[1])) {
		require.Equal(t, ct.Must(whole.ProveCoin(coin.OutPoint)), ct.Must(n.ProveCoin(coin.OutPoint)))
		require.Equal(t, ct.Must(whole.Spent(coin.OutPoint)), ct.Must(n.Spent(coin.OutPoint)))
	}

	lit, _ := joined(t, light.Scope, n.Store.Values, whole)
	fresh, _ := joined(t, light.Scope, nil, whole)
	require.Equal(t, lastingRecords(fresh), lastingRecords(lit))
}

func TestWrongPiecesAreBlamedAndChangeNothing(t *testing.T) {
	w := newPruneWorld(t, 5)
	for range 10 {
		w.round()
	}
	store := &ct.Store{Values: map[string][]byte{}}
	j := ct.Must(ct.Aim(w.miner, chain.Config{Scope: chain.Scope{Hold: ct.At(2, 0)}, Storage: store}))
	var earlier [][]byte
	for requests := j.Requests(); len(requests) > 0; requests = j.Requests() {
		require.ErrorIs(t, j.Finish(), chain.ErrJoining)
		r, writes := requests[0], store.Writes
		piece := ct.Must(w.miner.Serve(r))
		wrong := append(slices.Clone(earlier), nil, piece[:len(piece)-1], append(slices.Clone(piece), 0), make([]byte, chain.MaxPieceBytes+1))
		for i := 0; i < len(piece); i += 1 + len(piece)/200 {
			wrong = append(wrong, slices.Clone(piece))
			last(wrong)[i] ^= 1 << w.random.IntN(8)
		}
		for _, bad := range wrong {
			require.ErrorIs(t, j.Add(r, bad), chain.ErrPiece, "%v", r)
		}
		require.Equal(t, writes, store.Writes)
		require.NoError(t, j.Add(r, piece))
		require.ErrorIs(t, j.Add(r, piece), chain.ErrUnwanted)
		earlier = append(earlier, piece)
	}
	require.Greater(t, len(earlier), 12)
	require.NoError(t, j.Finish())
	require.ErrorIs(t, errorOf(j.AddHeader(w.miner.Tip(ct.Root), w.miner.Now)), chain.ErrUnwanted)
}

func TestAMoveFetchesOnlyWhatIsNew(t *testing.T) {
	from := chain.Scope{Hold: ct.At(2, 2)}
	w := newPruneWorld(t, 13, from)
	for range 14 {
		w.round()
	}
	w.settle()
	for to, shared := range map[shard.Position][]string{ct.At(2, 3): {"0/0", "1/1"}, ct.At(2, 0): {"0/0"}} {
		scope := chain.Scope{Hold: to}
		fresh, all := joined(t, scope, nil, w.miner)
		for _, old := range []*ct.Node{w.twins[0].pruned, w.twins[0].whole} {
			n, asked := joined(t, scope, old.Store.Values, w.miner)
			for _, b := range w.miner.Blocks { // since a move keeps the stale blocks that it had
				_, _ = n.AddBlock(b, n.Now)
				_, _ = fresh.AddBlock(b, n.Now)
			}
			addSpares(t, n)
			require.Equal(t, lastingRecords(fresh), lastingRecords(n))
			require.Len(t, n.Store.Values, len(fresh.Store.Values))
			require.Less(t, len(asked), len(all))
			for _, p := range shared {
				require.NotContains(t, fmt.Sprint(asked), "of shard "+p)
			}
			kept := w.miner.Peer(chain.Config{Scope: scope})
			kept.Add(w.miner.Blocks...)
			w.compare(twins{kept, n})
		}
	}
}

func TestASlowJoinAimsAgain(t *testing.T) {
	scope := chain.Scope{Hold: ct.At(2, 0)}
	w := newPruneWorld(t, 17, chain.Scope{})
	for range 10 {
		w.round()
	}
	peer, n, config := w.twins[0].pruned, w.miner.Peer(pruning(scope)), pruning(scope)
	config.Storage = n.Store
	j := ct.Must(ct.Aim(peer, config))
	for range 9 {
		r := j.Requests()[0]
		require.NoError(t, j.Add(r, ct.Must(peer.Serve(r))))
	}
	for range 4 {
		w.round()
	}
	require.ErrorIs(t, errorOf(ct.FetchPieces(j, peer)), chain.ErrPruned)
	require.ErrorIs(t, n.Restart(), chain.ErrJoining)
	asked := ct.Must(ct.FetchPieces(ct.Must(ct.Aim(peer, config)), peer))
	require.NotContains(t, fmt.Sprint(asked), "coins from 0 of shard 0/0")
	catchUp(t, n, peer)
	fresh, _ := joined(t, scope, nil, peer)
	require.Equal(t, lastingRecords(fresh), lastingRecords(n))
}

func TestJoiningAYoungChainLeavesAnEmptyOne(t *testing.T) {
	whole, _ := prunedNetwork(t)
	whole.MineRounds(3)
	n, asked := joined(t, chain.Scope{}, nil, whole)
	require.Empty(t, asked)
	require.Nil(t, n.Horizon())
	require.Equal(t, whole.Tips(), n.Tips())
	require.NoError(t, n.Restart())
}

func TestJoinAndServeRefuseWhatTheyCannotDo(t *testing.T) {
	whole, _ := prunedNetwork(t)
	whole.MineRounds(5)
	other := ct.New(t, hbs.Concurrent, 3)
	before := maps.Clone(other.Store.Values)
	require.ErrorIs(t, errorOf(chain.Join(other.Rules(), chain.Config{})), hbs.ErrParams)
	require.ErrorIs(t, errorOf(chain.Join(whole.Rules(), chain.Config{Storage: other.Store})), chain.ErrMismatch)
	require.Equal(t, before, other.Store.Values)

	j := ct.Must(chain.Join(whole.Rules(), chain.Config{}))
	require.ErrorIs(t, j.Finish(), chain.ErrJoining)
	r := ct.Must(ct.Aim(whole, chain.Config{})).Requests()[0]
	require.ErrorIs(t, j.Add(r, ct.Must(whole.Serve(r))), chain.ErrUnwanted)
	require.ErrorIs(t, errorOf(other.Serve(r)), hbs.ErrParams)
	require.ErrorIs(t, errorOf(whole.Peer(light).Serve(r)), chain.ErrNotHeld)
	require.ErrorIs(t, errorOf(whole.Peer(chain.Config{}).Serve(r)), chain.ErrNotFound)
}

// snapshotSeeds returns a network, and before each piece of a join its request and the storage.
func snapshotSeeds(f *testing.F) (peer *ct.Node, requests []chain.Request, records []map[string][]byte) {
	w := newPruneWorld(f, 1, chain.Scope{})
	for range 8 {
		w.round()
	}
	peer = w.twins[0].pruned
	store := &ct.Store{Values: map[string][]byte{}}
	for j := ct.Must(ct.Aim(peer, chain.Config{Storage: store})); len(j.Requests()) > 0; {
		r := j.Requests()[0]
		requests, records = append(requests, r), append(records, maps.Clone(store.Values))
		require.NoError(f, j.Add(r, ct.Must(peer.Serve(r))))
	}
	return peer, requests, records
}

func FuzzRequest(f *testing.F) {
	peer, requests, _ := snapshotSeeds(f)
	for _, r := range requests {
		f.Add(r.Encode())
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		r, err := chain.DecodeRequest(data)
		if err != nil {
			require.ErrorIs(t, err, hbs.ErrEncoding)
			return
		}
		require.Equal(t, data, r.Encode())
		require.LessOrEqual(t, len(data), chain.MaxRequestBytes)
		_, err = peer.Serve(r)
		require.NotErrorIs(t, err, chain.ErrStorage)
	})
}

func FuzzPiece(f *testing.F) {
	peer, requests, records := snapshotSeeds(f)
	for i, r := range requests {
		f.Add(uint(i), ct.Must(peer.Serve(r)))
	}
	f.Fuzz(func(t *testing.T, i uint, piece []byte) {
		i %= uint(len(requests))
		j := ct.Must(ct.Aim(peer, chain.Config{Storage: &ct.Store{Values: maps.Clone(records[i])}}))
		if err := j.Add(requests[i], piece); err != nil {
			require.ErrorIs(t, err, chain.ErrPiece)
		} else {
			require.Equal(t, ct.Must(peer.Serve(requests[i])), piece)
		}
	})
}

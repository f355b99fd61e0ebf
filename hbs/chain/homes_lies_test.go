package chain_test

import (
	"strings"
	"testing"

	"github.com/btcsuite/btcd/chaincfg/chainhash"
	"github.com/btcsuite/btcd/wire"
	"github.com/stretchr/testify/require"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain"
	"github.com/hbslib/go-hbs/hbs/mempool"
	ct "github.com/hbslib/go-hbs/internal/chaintest"
	"github.com/hbslib/go-hbs/internal/codec"
	"github.com/hbslib/go-hbs/internal/merklelog"
	"github.com/hbslib/go-hbs/segment"
)

// The two leaves of a network of two levels. No honest node holds the second.
var heldLeaf, unheldLeaf = ct.At(1, 0), ct.At(1, 1)

// lyingHeader returns the next block of the unheld leaf, with logs of the miner's choice.
func lyingHeader(n *ct.Node, edit func(*hbs.MergedHeader)) *hbs.Block {
	b := n.Forge(unheldLeaf)
	b.Merged.Logs = hbs.Logs{}
	edit(b.Merged)
	return ct.Remine(b)
}

func logOfOne(log hbs.Log, coin hbs.Coin) func(*hbs.MergedHeader) {
	return func(m *hbs.MergedHeader) { m.Logs[log] = hbs.LogHead{Size: 1, Root: merklelog.Leaf(log.Entry(coin))} }
}

// forgedCoin has the unheld leaf log a coin, and returns an honest node whose first root block covers it.
func forgedCoin(t *testing.T, coin hbs.Coin) (*ct.Node, *hbs.Proof) {
	n := ct.NewHome(t, 2)
	bad, honest := lyingHeader(n, logOfOne(hbs.CoinLog, coin)), n.Peer(chain.Config{Scope: chain.Scope{Hold: heldLeaf}})
	honest.Add(bad)
	top := honest.Mine(ct.Root)
	return honest, ct.Must(hbs.NewCoinProof(hbs.Opening{Log: hbs.CoinLog, Coin: coin}, []hbs.Outline{bad.Outline(), top.Outline()}))
}

func TestForgedFeesHaltNoMinerAndNoPayout(t *testing.T) {
	coin := hbs.Coin{OutPoint: wire.OutPoint{Hash: [32]byte{1}}, Value: segment.MaxValue, Toll: hbs.MaxToll, Script: ct.Anyone(), Departs: true}
	n, proof := forgedCoin(t, coin)
	arrival := ct.Must(ct.Must(n.Rules().NewArrival(unheldLeaf, coin)).WithProofs(proof))
	n.Mine(ct.Root, arrival)

	lavish := n.Send(ct.Output(arrival), ct.Root, ct.Paying(segment.MaxValue-1300*segment.BTC))
	_, _, err := ct.Must(mempool.New(n.Chain, mempool.Config{})).Add(lavish)
	require.ErrorIs(t, err, hbs.ErrAmount)
	b := ct.Must(n.Round().Assemble(n.Lineage(ct.Root), hbs.Contents{Txs: []*hbs.Tx{n.Proved(lavish)}, Fees: 1300 * segment.BTC, Time: n.Now}))
	n.Refuses(ct.Solve(b), hbs.ErrReward)
}

// joinOverLies joins the whole tree from a node that has only the unheld leaf's headers. Its
// miner serves the outlines, and the only entry of one log.
func joinOverLies(t *testing.T, honest *ct.Node, entry []byte) (*ct.Node, error) {
	joined := honest.Peer(chain.Config{})
	j := ct.Must(ct.Aim(honest, chain.Config{Storage: joined.Store}))
	for requests := j.Requests(); len(requests) > 0; requests = j.Requests() {
		for _, r := range requests {
			piece, err := honest.Serve(r)
			switch {
			case err == nil:
			case strings.Contains(r.String(), "outlines"):
				for h := j.Horizon(); h != nil; h = honest.Header(h.Base.PrevBlock) {
					one := []byte{0}
					if tip := honest.Header(h.Tip(1)); tip != nil {
						one = codec.AppendSized([]byte{1}, tip.Outline().Encode())
					}
					piece = append(one, piece...)
				}
			case strings.Contains(r.String(), "unpaid"):
				piece = hbs.Stretch{Rewards: []hbs.Coin{ct.Must(hbs.RewardLog.Coin(entry))}}.Encode()
			case strings.Contains(r.String(), "rewards"):
				piece = codec.AppendHashes(nil, []chainhash.Hash{merklelog.Leaf(entry)})
			default:
				piece = codec.AppendHashes(codec.AppendSized(nil, entry), nil)
			}
			if err := j.Add(r, piece); err != nil {
				return nil, err
			}
		}
	}
	require.NoError(t, j.Finish())
	require.NoError(t, joined.Restart())
	for ref := range honest.After(joined.Locator()) {
		joined.Add(ct.Must(honest.Block(ref.Hash)))
	}
	return joined, nil
}

// bury mines root blocks until a snapshot has all before them.
func bury(n *ct.Node) {
	for range 8 {
		n.Mine(ct.Root)
	}
}

func TestABuriedFalsePaidCrashesNoMiner(t *testing.T) {
	n := ct.NewHome(t, 2, func(p *hbs.Params) { p.DisputeDepth, p.Maturity = 2, 12 })
	n.Mine(unheldLeaf)
	n.Mine(unheldLeaf)
	bury(n)
	honest := n.Peer(chain.Config{Scope: chain.Scope{Hold: heldLeaf}})
	honest.Add(append(n.Blocks, lyingHeader(n, func(m *hbs.MergedHeader) { m.Paid = 1 }))...)
	honest.Now = n.Now
	bury(honest)
	joined, err := joinOverLies(t, honest, nil)
	require.NoError(t, err)
	require.NotPanics(t, func() { _, err = joined.Draft(unheldLeaf) })
	require.NoError(t, err)
}

func TestABuriedRewardThatNoPayoutCanHaveHaltsNoMiner(t *testing.T) {
	marker := ct.Must(hbs.ShardMarker{}.Output()).PkScript
	for name, reward := range map[string]hbs.Coin{
		"to a marker":              {Value: 1, Script: marker},
		"at a coinbase's outpoint": {Value: 1, Script: ct.Anyone(), OutPoint: wire.OutPoint{Index: wire.MaxPrevOutIndex}},
	} {
		t.Run(name, func(t *testing.T) {
			n := ct.NewHome(t, 2, func(p *hbs.Params) { p.DisputeDepth = 2 })
			honest := n.Peer(chain.Config{Scope: chain.Scope{Hold: heldLeaf}})
			honest.Add(lyingHeader(n, logOfOne(hbs.RewardLog, reward)))
			bury(honest)
			joined, err := joinOverLies(t, honest, hbs.RewardLog.Entry(reward))
			require.NoError(t, err)
			joined.Now = honest.Now
			require.Len(t, joined.Mine(unheldLeaf).Txs, 1)
		})
	}
}

func TestABadShardsLogSpendsNoOtherShardsCoin(t *testing.T) {
	n := ct.NewHome(t, 2, func(p *hbs.Params) { p.DisputeDepth = 2 })
	victim := n.CoinAt(ct.Root)
	honest := n.Peer(chain.Config{Scope: chain.Scope{Hold: heldLeaf}})
	honest.Add(lyingHeader(n, logOfOne(hbs.SpentLog, victim)))
	bury(honest)
	joined, err := joinOverLies(t, honest, hbs.SpentLog.Entry(victim))
	require.NoError(t, err)
	require.Equal(t, ct.Must(honest.CoinStatus(victim.OutPoint, nil)), ct.Must(joined.CoinStatus(victim.OutPoint, nil)))
}

func TestAProofFromAnotherShardShowsNoUnspentCoin(t *testing.T) {
	coin := hbs.Coin{OutPoint: wire.OutPoint{Hash: [32]byte{1}}, Value: segment.BTC, Script: ct.Anyone()} // it "stays" on the root
	n, proof := forgedCoin(t, coin)
	_, err := n.CheckTx(n.Send(coin, ct.Root), ct.Root, nil)
	require.ErrorIs(t, err, hbs.ErrMissingCoin)
	require.NotEqual(t, chain.CoinUnspent, ct.Must(n.CoinStatus(coin.OutPoint, proof)).State)
}

func TestAReleasedNetworksSnapshotHasNoEntryOfVersionThree(t *testing.T) {
	n := ct.New(t, hbs.Merged, 2, func(p *hbs.Params) { p.DisputeDepth = 2 })
	coin := hbs.Coin{OutPoint: wire.OutPoint{Hash: [32]byte{1}}, Value: segment.BTC, Script: ct.Anyone(), Home: 1, Shard: 1}
	honest := n.Peer(chain.Config{Scope: chain.Scope{Hold: heldLeaf}})
	honest.Add(lyingHeader(n, logOfOne(hbs.CoinLog, coin)))
	bury(honest)
	_, err := joinOverLies(t, honest, hbs.CoinLog.Entry(coin))
	require.ErrorIs(t, err, chain.ErrPiece)
}

// A released node cannot decode a dossier of version 3, and drops the peer that gives one.
func TestAReleasedNetworkTakesNoEvidenceOfVersionThree(t *testing.T) {
	n := ct.New(t, hbs.Merged, 2)
	first := n.Mine(heldLeaf)
	bad := withCoinbase(n.Forge(heldLeaf), ct.Paying(1000*segment.BTC))
	d := n.Convicts(bad, hbs.ErrReward)
	d.Rewards = &hbs.Stretch{Rewards: first.Logged(hbs.RewardLog)}
	require.Equal(t, chain.Unusable, n.Judge(d).Verdict)

	bad.Merged.HomeShard = true
	_, err := n.Accuse(n.PathTo(&ct.Remine(bad).Header), nil, nil)
	require.ErrorIs(t, err, chain.ErrUnusable)
}

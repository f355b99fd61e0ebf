package chain_test

import (
	"bytes"
	"math"
	"testing"

	"github.com/btcsuite/btcd/chaincfg/chainhash"
	"github.com/btcsuite/btcd/txscript"
	"github.com/btcsuite/btcd/wire"
	"github.com/stretchr/testify/require"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain"
	ct "github.com/hbslib/go-hbs/internal/chaintest"
	"github.com/hbslib/go-hbs/shard"
)

func TestWhatGoesInComesOut(t *testing.T) {
	everywhere(t, func(t *testing.T, n *ct.Node, p shard.Position) {
		coin := n.CoinAt(p)
		tx := spendAt(p, coin)
		require.False(t, ct.Must(n.Spent(coin.OutPoint)))
		b := n.Mine(p, tx)
		n.Refuses(b, chain.ErrKnown)

		require.Equal(t, &b.Header, n.Header(b.Hash()))
		require.Equal(t, ct.Must(b.Encode()), ct.Must(ct.Must(n.Block(b.Hash())).Encode()))
		require.Equal(t, tx.Encode(), ct.Must(n.Tx(tx.ID())).Encode())
		require.True(t, ct.Must(n.Spent(coin.OutPoint)))
		for _, coin := range []hbs.Coin{coin, ct.Output(tx), ct.Output(b.Txs[0])} {
			require.Equal(t, coin, ct.Must(n.Coin(coin.OutPoint)))
		}
	})
}

func TestUnsoundConfigsAreRefused(t *testing.T) {
	rules := ct.Rules(t, hbs.Tree, 3)
	require.ErrorContains(t, errorOf(chain.Open(new(hbs.Rules), chain.Config{})), "want rules from hbs.NewRules")
	for _, err := range []error{
		errorOf(chain.Open(nil, chain.Config{})),
		errorOf(chain.Open(rules, holding(ct.At(3, 0)))),
		errorOf(chain.Open(rules, holding(ct.Plain))),
		errorOf(chain.Open(rules, chain.Config{Scope: chain.Scope{Mode: -1}})),
		errorOf(chain.Open(rules, chain.Config{Scope: chain.Scope{Mode: 3}})),
		errorOf(chain.Open(rules, chain.Config{MaxOrphans: -1})),
		errorOf(chain.Open(rules, chain.Config{MaxOrphanBytes: -1})),
	} {
		require.ErrorIs(t, err, hbs.ErrParams)
	}
	require.Equal(t, "all-headers Mode(3)", chain.AllHeaders.String()+" "+chain.Mode(3).String())
}

func TestBadValuesGetErrors(t *testing.T) {
	ct.ForEach(t, func(t *testing.T, structure hbs.Structure) {
		n := ct.New(t, structure, 2)
		tx := n.Payment(ct.Root)
		for _, p := range []shard.Position{ct.At(-2, 0), ct.At(-1, 1), ct.At(2, 0), ct.At(1, -1), ct.At(math.MaxInt, math.MaxInt), ct.At(math.MinInt, 0)} {
			require.False(t, n.Holds(p) || n.Follows(p) || n.Ready(p))
			require.Nil(t, n.Tip(p))
			require.ErrorIs(t, errorOf(n.Draft(p)), chain.ErrNotReady)
			require.Error(t, errorOf(n.CheckTx(tx, p, nil)))
			n.Refuses(&hbs.Block{Header: hbs.Header{Position: p}}, hbs.ErrPosition)
		}
		for _, tx := range []*hbs.Tx{nil, {}} {
			require.ErrorIs(t, errorOf(n.CheckTx(tx, ct.Root, nil)), hbs.ErrTxForm)
			require.ErrorIs(t, ct.Must(n.Draft(n.Leaf())).Add(tx), hbs.ErrTxForm)
			require.ErrorIs(t, errorOf(n.AttachProofs(tx)), hbs.ErrTxForm)
		}
		n.Refuses(nil, hbs.ErrEncoding)
		n.Refuses(new(hbs.Block), chain.ErrNeedBody)
		n.Refuses(&hbs.Block{Txs: []*hbs.Tx{nil}}, hbs.ErrCommitment)
		require.ErrorIs(t, errorOf(n.AddHeader(nil, n.Now)), hbs.ErrEncoding)
		require.ErrorIs(t, errorOf(n.VerifyProof(nil)), hbs.ErrProof)
		require.ErrorIs(t, errorOf(n.VerifyProof(new(hbs.Proof))), hbs.ErrProofRoot)

		for _, hash := range []chainhash.Hash{{}, n.Rules().Genesis()} {
			require.Nil(t, n.Header(hash))
			for _, err := range []error{errorOf(n.Block(hash)), errorOf(n.Tx(hash)), errorOf(n.Prove(hash)), errorOf(n.Coin(wire.OutPoint{Hash: hash}))} {
				require.ErrorIs(t, err, chain.ErrNotFound)
			}
		}
	})
}

func TestADraftStaysValidWhileTheChainMovesOn(t *testing.T) {
	everywhere(t, func(t *testing.T, n *ct.Node, p shard.Position) {
		draft, tx := ct.Must(n.Draft(p)), n.Payment(p)
		n.Mine(p, tx)
		n.MineRounds(2)

		room := draft.Room()
		require.NoError(t, draft.Add(tx), "its own fork has not spent the coin")
		require.ErrorIs(t, draft.Add(tx), hbs.ErrDoubleSpend)
		require.Equal(t, room-tx.Weight(), draft.Room())
		stale := ct.Solve(ct.Must(draft.Block(ct.Anyone(), [32]byte{}, n.Now)))
		require.Equal(t, chain.Update{Accepted: refs(stale)}, n.Add(stale))
	})
}

func TestADraftRefusesAPayoutThatWouldSpoilTheBlock(t *testing.T) {
	n := ct.New(t, hbs.Stack, 1, func(p *hbs.Params) { p.MaxWeight, p.MaxSigOps = 4000, 4 })
	draft := ct.Must(n.Draft(ct.Root))
	require.ErrorIs(t, errorOf(draft.Block(make([]byte, 1000), [32]byte{}, n.Now)), hbs.ErrWeight)
	require.ErrorIs(t, errorOf(draft.Block(bytes.Repeat([]byte{txscript.OP_CHECKSIG}, 2), [32]byte{}, n.Now)), hbs.ErrSigOps)
}

func TestCheckTxSeesUnconfirmedCoins(t *testing.T) {
	n := ct.New(t, hbs.Tree, 2)
	parent := paymentTo(n, n.Leaf())
	fee, err := n.CheckTx(ct.Spend(ct.Output(parent)), n.Leaf(), func(outpoint wire.OutPoint) (hbs.Coin, bool) {
		return parent.Coin(outpoint.Index)
	})
	require.NoError(t, err)
	require.Equal(t, ct.Fee, fee)
}

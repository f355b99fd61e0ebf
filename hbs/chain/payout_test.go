package chain_test

import (
	"bytes"
	"testing"

	"github.com/btcsuite/btcd/chaincfg/chainhash"
	"github.com/btcsuite/btcd/txscript"
	"github.com/btcsuite/btcd/wire"
	"github.com/stretchr/testify/require"

	"github.com/hbslib/go-hbs/hbs"
	ct "github.com/hbslib/go-hbs/internal/chaintest"
	"github.com/hbslib/go-hbs/internal/merklelog"
	"github.com/hbslib/go-hbs/segment"
	"github.com/hbslib/go-hbs/shard"
)

// payday mines five rounds, with two miners in turn. The test network pays every four root
// blocks, at a maturity of two, so the first four rewards of each shard are then due.
func payday(t ct.T) *ct.Node {
	n := ct.NewHome(t, 3)
	for round := range 5 {
		n.PayTo = []byte{txscript.OP_1 + byte(round%2)}
		n.MineRound()
	}
	return n
}

func TestAPayoutGivesEachScriptTheSumOfItsMatureRewards(t *testing.T) {
	n := payday(t)
	var earned [2]segment.Satoshi
	for _, b := range n.Blocks {
		require.Len(t, b.Txs, 1, "nothing is due before")
		if b.Position == shops && b.Height <= 4 {
			earned[(b.Height-1)%2] += b.Txs[0].Sample().Value
		}
	}
	rival, b := n.Build(shops), n.Mine(shops)
	payout := b.Txs[1]
	require.Equal(t, []hbs.Coin{
		{OutPoint: wire.OutPoint{Hash: payout.ID(), Index: 0}, Value: earned[0], Script: []byte{txscript.OP_1}, Home: 2, Shard: 3},
		{OutPoint: wire.OutPoint{Hash: payout.ID(), Index: 1}, Value: earned[1], Script: []byte{txscript.OP_2}, Home: 2, Shard: 3},
	}, payout.Coins())
	require.EqualValues(t, 4, b.Paid())
	require.Len(t, ct.Must(n.Unpaid(shops)), 2)
	require.Equal(t, payout.ID(), rival.Txs[1].ID(), "so a stale block kills no payment from it")
	require.Len(t, n.Mine(shops, n.Pay(payout.Coins(), []shard.Position{shops})).Txs, 2, "its coins need not mature again")

	_, err := n.CheckTx(n.Build(payers).Txs[1], payers, nil)
	require.ErrorIs(t, err, hbs.ErrPayout, "no mempool takes one")
}

func TestFalsePayoutsAreRefusedAndProved(t *testing.T) {
	// of returns the payout of some places, with the proof of the last under the root block of a height.
	of := func(n *ct.Node, from, to, height int64) *hbs.Tx {
		var rewards []hbs.Coin
		var leaves []chainhash.Hash
		var up []hbs.Outline
		for _, b := range n.Blocks {
			if b.Position == shops && b.Height <= height {
				rewards, leaves = append(rewards, b.Logged(hbs.RewardLog)...), append(leaves, b.Leaves(hbs.RewardLog)...)
			}
			if b.Height == height && n.Tree.Contains(b.Position, shops) {
				up = append(up, b.Outline())
			}
		}
		_, hashes := merklelog.Append(nil, 0, leaves)
		path := ct.Must(merklelog.Reader(func(i int64) (chainhash.Hash, error) { return hashes[i], nil }).Path(height, to-1))
		proof := ct.Must(hbs.NewCoinProof(hbs.Opening{Log: hbs.RewardLog, Place: to - 1, Coin: rewards[to-1], Path: path}, up))
		return ct.Must(ct.Must(n.Rules().NewPayout(shops, from, rewards[from:to])).WithProofs(proof))
	}
	edited := func(edit ct.Edit) func(*ct.Node) *hbs.Block {
		return func(n *ct.Node) *hbs.Block {
			payout := of(n, 0, 4, 4)
			return n.Forge(shops, ct.Must(ct.Edited(payout, edit).WithProofs(payout.Proof(0))))
		}
	}
	n := payday(t)
	n.Add(n.Forge(shops, of(n, 0, 4, 4)))

	for name, c := range map[string]struct {
		forge func(*ct.Node) *hbs.Block
		want  error
	}{
		"too much":                 {edited(ct.Paying(segment.BTC * 1000)), hbs.ErrPayout},
		"too little":               {edited(ct.Paying(1)), hbs.ErrPayout},
		"to another script":        {edited(ct.To([]byte{txscript.OP_3})), hbs.ErrPayout},
		"with another ID":          {edited(ct.Variant(1)), hbs.ErrPayout},
		"a part":                   {func(n *ct.Node) *hbs.Block { return n.Forge(shops, of(n, 0, 3, 4)) }, hbs.ErrPayout},
		"leaving one out":          {func(n *ct.Node) *hbs.Block { return n.Forge(shops, of(n, 1, 4, 4)) }, hbs.ErrPayout},
		"not yet due":              {func(n *ct.Node) *hbs.Block { return n.Forge(shops, of(n, 0, 5, 5)) }, hbs.ErrPayout},
		"under a later root block": {func(n *ct.Node) *hbs.Block { return n.Forge(shops, of(n, 0, 4, 5)) }, hbs.ErrPayout},
		"without a proof":          {func(n *ct.Node) *hbs.Block { return n.Forge(shops, ct.Must(of(n, 0, 4, 4).WithProofs())) }, hbs.ErrMissingCoin},
		"after a payment":          {func(n *ct.Node) *hbs.Block { return n.Forge(shops, n.Payment(shops), of(n, 0, 4, 4)) }, hbs.ErrPayout},
		"of another shard's rewards": {func(n *ct.Node) *hbs.Block {
			theirs := n.Build(payers).Txs[1]
			return n.Forge(shops, ct.Must(ct.Must(n.Rules().NewPayout(shops, 0, ct.Must(n.Unpaid(payers))[:4])).WithProofs(theirs.Proof(0))))
		}, hbs.ErrPayout},
		"twice": {func(n *ct.Node) *hbs.Block { return n.Forge(shops, n.Mine(shops).Txs[1]) }, hbs.ErrPayout},
		"before maturity": {func(n *ct.Node) *hbs.Block {
			n.MineRounds(3)
			return n.Forge(shops, of(n, 4, 8, 8))
		}, hbs.ErrPayout},
		"that the header forgets": {func(n *ct.Node) *hbs.Block {
			b := n.Build(shops)
			b.Merged.Paid = 0
			return ct.Remine(b)
		}, hbs.ErrPayout},
		"in the header alone": {func(n *ct.Node) *hbs.Block {
			b := n.Forge(shops)
			b.Merged.Paid = 4
			return ct.Remine(b)
		}, hbs.ErrPayout},
		"a reward spent as a coin": {func(n *ct.Node) *hbs.Block {
			proof := of(n, 0, 4, 4).Proof(0)
			reward := ct.Must(n.Unpaid(shops))[3]
			reward.Home, reward.Shard = shops.Level, shops.Index
			return n.Forge(shops, ct.Must(n.Send(reward, shops).WithProofs(proof)))
		}, hbs.ErrHome},
	} {
		t.Run(name, func(t *testing.T) {
			n := payday(t)
			n.Refuses(c.forge(n), c.want)
		})
	}
}

func TestNoRewardsCanHaltAShard(t *testing.T) {
	n := ct.NewHome(t, 2, func(p *hbs.Params) { p.MaxWeight, p.MaxSigOps, p.Pace[1] = 40_000, 4000, 128 })
	for i := range 128 {
		// Each is another script of the greatest length, with 3,120 signature operations.
		n.PayTo = append(bytes.Repeat([]byte{txscript.OP_CHECKMULTISIG}, 38), txscript.OP_DATA_1, byte(i))
		n.Mine(n.Leaf())
	}
	n.PayTo = []byte{txscript.OP_RETURN}
	for range 5 {
		n.Mine(ct.Root)
	}
	var paid []int64
	for range 3 {
		paid = append(paid, n.Mine(n.Leaf(), n.Payment(n.Leaf())).Paid())
	}
	require.Equal(t, []int64{102, 128, 128}, paid, "(40,000 − 20,000) / 196 in a block")
}

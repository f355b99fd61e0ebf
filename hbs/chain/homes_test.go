package chain_test

import (
	"bytes"
	"testing"

	"github.com/btcsuite/btcd/txscript"
	"github.com/btcsuite/btcd/wire"
	"github.com/stretchr/testify/require"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain"
	ct "github.com/hbslib/go-hbs/internal/chaintest"
	"github.com/hbslib/go-hbs/internal/merklelog"
	"github.com/hbslib/go-hbs/shard"
)

// Three leaves of a home-shard network of three levels.
var payers, shops, strangers = ct.At(2, 0), ct.At(2, 3), ct.At(2, 2)

func coinsAt(t ct.T, n *ct.Node, p shard.Position) (coins []hbs.Coin) {
	for coin, err := range n.CoinsAt(p, nil) {
		require.NoError(t, err)
		coins = append(coins, coin)
	}
	return coins
}

// depart makes a coin for the shops in the payers' shard, under a root block.
func depart(n *ct.Node) hbs.Coin {
	tx := n.Send(n.CoinAt(payers), shops)
	n.MineRound(tx)
	return ct.Output(tx)
}

// proving gives the only input of tx the proof of a coin, whatever is wrong with that.
func proving(n *ct.Node, tx *hbs.Tx) *hbs.Tx {
	return ct.Must(tx.WithProofs(ct.Must(n.ProveCoin(tx.Msg().TxIn[0].PreviousOutPoint))))
}

func TestAPaymentSpendsManyCoinsOfOneShardAndNeedsNoProofs(t *testing.T) {
	n := ct.NewHome(t, 3)
	split := n.Pay([]hbs.Coin{n.CoinAt(payers)}, []shard.Position{payers, payers, payers})
	n.Mine(payers, split)
	sweep := n.Pay(append(split.Coins(), n.CoinAt(payers)), []shard.Position{payers})
	b := n.Mine(payers, sweep)

	require.Nil(t, sweep.Proof(0))
	place, cited := b.Txs[1].Proof(2).Citation()
	require.True(t, cited)
	require.EqualValues(t, 2, place)
	require.Equal(t, 2*ct.CoinValue-2*ct.Fee, ct.Output(sweep).Value)
	require.Len(t, coinsAt(t, n, payers), 8-2+1)
}

func TestACoinArrivesOnceARootBlockCoversIt(t *testing.T) {
	n := ct.NewHome(t, 3)
	tx := n.Send(n.CoinAt(payers), shops)
	n.Mine(payers, tx)
	departed := ct.Output(tx)
	bare := ct.Must(n.Rules().NewArrival(payers, departed))
	_, err := n.AttachProofs(bare)
	require.ErrorIs(t, err, chain.ErrNotCovered)
	require.Empty(t, n.Due())

	n.MineRound()
	d := chain.Departure{Source: payers, Place: 0, Home: shops, Arrival: bare.ID()}
	require.Equal(t, []chain.Departure{d}, n.Due())
	require.Equal(t, chain.CoinElsewhere, ct.Must(n.CoinStatus(departed.OutPoint, nil)).State)

	// The shop's node has never seen the payer's shard.
	shop := n.Peer(chain.Config{Scope: chain.Scope{Hold: shops}})
	shop.Add(n.Blocks...)
	require.False(t, ct.Must(shop.Arrived(d)))
	arrival := ct.Must(hbs.DecodeTx(ct.Must(n.Arrival(d)).Encode()))
	b := shop.Mine(shops, arrival, shop.Send(ct.Output(arrival), shops))
	require.True(t, ct.Must(shop.Arrived(d)))
	require.Equal(t, hbs.Coin{
		OutPoint: wire.OutPoint{Hash: d.Arrival}, Value: ct.CoinValue - ct.Fee - ct.Toll, Script: ct.Anyone(), Home: 2, Shard: 3,
	}, ct.Output(arrival))
	require.Equal(t, n.Round().Subsidy(shops, n.Tip(shops).Minted)+ct.Toll+ct.Fee, b.Txs[0].Sample().Value)
	require.EqualValues(t, 1, b.Tally[0].Transactions, "an arrival is no payment")
	require.EqualValues(t, 1, b.Merged.Logs[hbs.SpentLog].Size, "and spends nothing")

	n.Add(b)
	require.Equal(t, chain.CoinSpent, ct.Must(n.CoinStatus(departed.OutPoint, nil)).State)
}

func TestACoinIsOfferedAtAgesThatDouble(t *testing.T) {
	n := ct.NewHome(t, 3)
	n = ct.Open(t, n.Rules(), chain.Config{PruneDepth: 12})
	n.MineRound()
	depart(n)
	var ages []int
	for age := range 35 {
		if due := n.Due(); len(due) > 0 {
			ages = append(ages, age)
			_, err := n.CheckTx(ct.Must(n.Arrival(due[0])), shops, nil)
			require.NoError(t, err)
		}
		n.Mine(ct.Root)
	}
	require.Equal(t, []int{0, 1, 2, 4, 8, 16, 32}, ages)

	count := func(rounds int64) (due int) {
		for range n.Departures(n.Round().Height() - rounds) {
			due++
		}
		return due
	}
	require.Equal(t, []int{0, 0, 1, 1}, []int{count(0), count(3), count(4), count(1000)}, "its age is 35")
}

func TestACoinWithTooLowATollIsNotOffered(t *testing.T) {
	n := ct.NewHome(t, 3)
	n.MineRound(n.Send(n.CoinAt(payers), shops, func(msg *wire.MsgTx) {
		msg.TxOut[1] = ct.Must(hbs.ShardMarker{Network: n.Rules().Network(), Position: payers, Homes: []hbs.Home{{Position: shops, Toll: 1}}}.Output())
	}))
	require.Empty(t, n.Due())
}

func TestBlocksThatBreakTheHomeShardRuleAreRefusedAndProved(t *testing.T) {
	remarked := func(m hbs.ShardMarker) ct.Edit {
		return func(msg *wire.MsgTx) { msg.TxOut[len(msg.TxOut)-1] = ct.Must(m.Output()) }
	}
	// spentAt is a payment that claims a coin for a shard.
	spentAt := func(n *ct.Node, p shard.Position, coin hbs.Coin) *hbs.Tx {
		coin.Home, coin.Shard = p.Level, p.Index
		return n.Send(coin, p)
	}
	editedArrival := func(edit ct.Edit) func(*ct.Node) *hbs.Block {
		return func(n *ct.Node) *hbs.Block {
			return n.Forge(shops, proving(n, ct.Edited(n.ArrivalOf(payers, depart(n)), edit)))
		}
	}
	for name, c := range map[string]struct {
		forge func(*ct.Node) *hbs.Block
		want  error
	}{
		"a payment without a marker": {func(n *ct.Node) *hbs.Block { return n.Forge(shops, n.Payment(shops, ct.Unmarked)) }, hbs.ErrMarker},
		"with the released marker":   {func(n *ct.Node) *hbs.Block { return n.Forge(shops, ct.Spend(n.CoinAt(shops))) }, hbs.ErrMarker},
		"of another network": {func(n *ct.Node) *hbs.Block {
			other := ct.NewHome(t, 3, func(p *hbs.Params) { p.Name = "other" })
			return n.Forge(shops, other.Payment(shops))
		}, hbs.ErrNetwork},
		"of another shard": {func(n *ct.Node) *hbs.Block { return n.Forge(shops, n.Payment(payers)) }, hbs.ErrShard},
		"to a shard that is not in the tree": {func(n *ct.Node) *hbs.Block {
			return n.Forge(shops, n.Send(n.CoinAt(shops), ct.At(2, 4)))
		}, hbs.ErrMarker},
		"of another shard's genesis coin": {func(n *ct.Node) *hbs.Block { return n.Forge(shops, spentAt(n, shops, n.CoinAt(payers))) }, hbs.ErrHome},
		"of another shard's coin, by its proof": {func(n *ct.Node) *hbs.Block {
			tx := n.Payment(payers)
			n.MineRound(tx)
			return n.Forge(shops, proving(n, spentAt(n, shops, ct.Output(tx))))
		}, hbs.ErrHome},
		"of a departed coin at its home":   {func(n *ct.Node) *hbs.Block { return n.Forge(shops, proving(n, n.Send(depart(n), shops))) }, hbs.ErrHome},
		"of a departed coin at its source": {func(n *ct.Node) *hbs.Block { return n.Forge(payers, spentAt(n, payers, depart(n))) }, hbs.ErrHome},
		"of a coin that departs in its block": {func(n *ct.Node) *hbs.Block {
			tx := n.Send(n.CoinAt(payers), shops)
			return n.Forge(payers, tx, spentAt(n, payers, ct.Output(tx)))
		}, hbs.ErrHome},
		"of a departed coin, cited as one that stays": {func(n *ct.Node) *hbs.Block {
			coin := depart(n)
			coin.Shard, coin.Departs, coin.Toll = payers.Index, false, 0
			return n.Forge(payers, ct.Must(n.Send(coin, payers).WithProofs(ct.Must(hbs.Cite(coin, 0)))))
		}, hbs.ErrMissingCoin},
		"of a coin that it locks for longer than it has been home": {func(n *ct.Node) *hbs.Block {
			arrival := n.ArrivalOf(payers, depart(n))
			n.MineRounds(3)
			n.MineRound(arrival)
			return n.Forge(shops, n.Send(ct.Output(arrival), shops, ct.Sequence(2)))
		}, hbs.ErrSequenceLock},

		"an arrival twice in a block": {func(n *ct.Node) *hbs.Block {
			arrival := n.ArrivalOf(payers, depart(n))
			return n.Forge(shops, arrival, n.Payment(shops), arrival)
		}, hbs.ErrDoubleSpend},
		"again, after its coin is spent": {func(n *ct.Node) *hbs.Block {
			arrival := n.ArrivalOf(payers, depart(n))
			n.MineRound(arrival, n.Send(ct.Output(arrival), shops))
			return n.Forge(shops, arrival)
		}, hbs.ErrDoubleSpend},
		"without a proof": {func(n *ct.Node) *hbs.Block {
			return n.Forge(shops, ct.Must(n.Rules().NewArrival(payers, depart(n))))
		}, hbs.ErrMissingCoin},
		"with a citation": {func(n *ct.Node) *hbs.Block {
			coin := depart(n)
			return n.Forge(shops, ct.Must(ct.Must(n.Rules().NewArrival(payers, coin)).WithProofs(ct.Must(hbs.Cite(coin, 0)))))
		}, hbs.ErrMissingCoin},
		"under a root block after its anchor": {func(n *ct.Node) *hbs.Block {
			n.MineRound()
			round, l, tx := n.Round(), n.Lineage(shops), n.Send(n.CoinAt(payers), shops)
			n.Mine(payers, tx)
			n.Mine(ct.At(1, 0))
			n.Mine(ct.Root)
			return n.Assemble(round, l, shops, n.ArrivalOf(payers, ct.Output(tx)))
		}, hbs.ErrProofRoot},
		"that names another source": {func(n *ct.Node) *hbs.Block {
			return n.Forge(shops, proving(n, ct.Must(n.Rules().NewArrival(strangers, depart(n)))))
		}, hbs.ErrArrival},
		"in another shard than its home": {func(n *ct.Node) *hbs.Block {
			coin := depart(n)
			coin.Shard = strangers.Index
			return n.Forge(strangers, proving(n, ct.Must(n.Rules().NewArrival(payers, coin))))
		}, hbs.ErrArrival},
		"of a coin that stayed": {func(n *ct.Node) *hbs.Block {
			tx := n.Payment(payers)
			n.MineRound(tx)
			coin := ct.Output(tx)
			coin.Shard, coin.Departs, coin.Toll = shops.Index, true, ct.Toll
			return n.Forge(shops, proving(n, ct.Must(n.Rules().NewArrival(payers, coin))))
		}, hbs.ErrArrival},
		"to another script": {editedArrival(ct.To([]byte{txscript.OP_2})), hbs.ErrArrival},
		"of another value":  {editedArrival(ct.Paying(1)), hbs.ErrArrival},
		"with another ID":   {editedArrival(ct.Variant(1)), hbs.ErrArrival},
		"with a witness":    {editedArrival(ct.Witness([]byte{1})), hbs.ErrArrival},
		"marked as a payment": {func(n *ct.Node) *hbs.Block {
			return editedArrival(remarked(hbs.ShardMarker{Network: n.Rules().Network(), Position: shops, Homes: []hbs.Home{{Position: shops}}}))(n)
		}, hbs.ErrHome},

		"a header of the released rule": {func(n *ct.Node) *hbs.Block {
			b := n.Forge(shops)
			b.Merged.HomeShard, b.Txs[0] = false, ct.Edited(b.Txs[0], ct.Unmarked)
			return ct.Remine(b)
		}, hbs.ErrFormat},
		"a coinbase without a marker": {func(n *ct.Node) *hbs.Block { return withCoinbase(n.Forge(shops), ct.Unmarked) }, hbs.ErrCoinbase},
		"with a long script": {func(n *ct.Node) *hbs.Block {
			return withCoinbase(n.Forge(shops), ct.To(bytes.Repeat(ct.Anyone(), 41)))
		}, hbs.ErrCoinbase},
		"with two rewards": {func(n *ct.Node) *hbs.Block {
			return withCoinbase(n.Forge(shops), func(msg *wire.MsgTx) { msg.TxOut = append([]*wire.TxOut{{}}, msg.TxOut...) })
		}, hbs.ErrCoinbase},
	} {
		t.Run(name, func(t *testing.T) {
			n := ct.NewHome(t, 3)
			n.Refuses(c.forge(n), c.want)
		})
	}
}

func withCoinbase(b *hbs.Block, edit ct.Edit) *hbs.Block {
	b.Txs[0] = ct.Edited(b.Txs[0], edit)
	return ct.Remine(b)
}

func TestTheReleasedRulesRefuseWhatOnlyTheHomeShardRuleHas(t *testing.T) {
	home, n := ct.NewHome(t, 3), ct.New(t, hbs.Merged, 3)
	_, err := n.CheckTx(home.Payment(ct.Root), ct.Root, nil)
	require.ErrorIs(t, err, hbs.ErrMarker)

	coin := n.CoinAt(n.Leaf())
	tx := ct.Spend(coin)
	coin.Shard = 1
	_, err = n.CheckTx(ct.Must(tx.WithProofs(ct.Must(hbs.Cite(coin, 0)))), n.Leaf(), nil)
	require.ErrorIs(t, err, hbs.ErrProof)

	b := n.Forge(n.Leaf())
	b.Merged.HomeShard = true
	_, err = n.AddBlock(ct.Remine(b), n.Now)
	require.ErrorIs(t, err, hbs.ErrFormat)
}

// A shard without an honest holder logs the outpoint of another's coin as its own. Under the
// home-level rule it could then spend that outpoint in the victim's shard.
func TestABadShardTouchesOnlyCoinsThatItMade(t *testing.T) {
	n := ct.NewHome(t, 3)
	tx := n.Send(n.CoinAt(payers), shops)
	n.Mine(payers, tx)
	twin := n.Send(n.CoinAt(strangers), shops, ct.Paying(2*ct.Toll))
	bad := n.Forge(strangers, twin)
	forged := ct.Output(twin)
	forged.OutPoint = ct.Output(tx).OutPoint
	bad.Merged.Logs[hbs.CoinLog].Root = merklelog.Leaf(hbs.CoinLog.Entry(forged))
	bad = ct.Remine(bad)

	shop := n.Peer(chain.Config{Scope: chain.Scope{Hold: shops}})
	n.Mine(ct.At(1, 0))
	shop.Add(append(n.Blocks, bad)...)
	middle, top := shop.Mine(ct.At(1, 1)), shop.Mine(ct.Root)
	arrivalFrom := func(source shard.Position, coin hbs.Coin, up ...hbs.Outline) *hbs.Tx {
		proof := ct.Must(hbs.NewCoinProof(hbs.Opening{Log: hbs.CoinLog, Coin: coin}, up))
		return ct.Must(ct.Must(n.Rules().NewArrival(source, coin)).WithProofs(proof))
	}
	shop.Mine(shops, arrivalFrom(strangers, forged, bad.Outline(), middle.Outline(), top.Outline()))
	genuine := arrivalFrom(payers, ct.Output(tx), n.Tip(payers).Outline(), n.Tip(ct.At(1, 0)).Outline(), top.Outline())
	shop.Mine(shops, genuine)
	require.Contains(t, coinsAt(t, shop, shops), ct.Output(genuine))
}

func TestADeepShardHasNoSubsidyAndReportsNoWork(t *testing.T) {
	n := ct.NewHome(t, 3, func(p *hbs.Params) { p.MintLevels = 2 })
	idle := func(p shard.Position) bool { return ct.Must(n.Draft(p)).Idle() }
	require.Equal(t, []bool{false, false, true}, []bool{idle(ct.Root), idle(ct.At(1, 0)), idle(payers)})
	round := n.Round()
	all := round.Subsidy(ct.Root, 0) + 4*(round.Subsidy(ct.At(1, 0), 0)+round.Subsidy(ct.At(1, 1), 0))
	require.InDelta(t, 50e8, float64(all), 8, "the last level that mints has the parts of those below")

	tx := n.Payment(payers)
	require.Equal(t, ct.Fee, n.Mine(payers, tx).Txs[0].Sample().Value)
	require.False(t, ct.Must(n.Settlement(tx.ID())).Settled(0))
	n.Mine(ct.At(1, 0))
	require.True(t, ct.Must(n.Settlement(tx.ID())).Settled(0))
	require.EqualValues(t, 1, n.Mine(payers).Merged.Logs[hbs.RewardLog].Size, "a reward of zero is not logged")
}

package apitest

import (
	"math/big"
	"math/rand/v2"
	"net/netip"
	"reflect"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/hbslib/go-hbs/difficulty"
	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain"
	"github.com/hbslib/go-hbs/hbs/mempool"
	"github.com/hbslib/go-hbs/hbs/mining"
	"github.com/hbslib/go-hbs/hbs/wallet"
	ct "github.com/hbslib/go-hbs/internal/chaintest"
	"github.com/hbslib/go-hbs/pow"
	"github.com/hbslib/go-hbs/reward"
	"github.com/hbslib/go-hbs/routing"
	"github.com/hbslib/go-hbs/segment"
	"github.com/hbslib/go-hbs/shard"
)

var functions = []any{
	shard.NewTree, shard.NewSet, shard.KeyOf, shard.NewBeacon, shard.BestLevels,
	segment.Between, segment.Quantile, segment.Rounded, segment.Uniform, segment.FitLogNormal,
	pow.Check, pow.SumEach, pow.Backends, pow.Best, pow.ParseBackend, pow.MerkleBranch, pow.MerkleFold,
	pow.MerkleRoot, pow.Search, pow.NewTarget, pow.NewWork,
	difficulty.BlockSecurity, difficulty.FlatTimeInvestment, difficulty.HashRate, difficulty.Retarget,
	difficulty.NewEstimate, difficulty.Ratio, difficulty.Reduce, difficulty.CountBlock,
	reward.FairFee, reward.Portion, reward.RelativeFees, reward.Revenue, reward.Split, reward.Bitcoin,
	routing.DefaultHold, routing.MissProbability, routing.PeersNeeded,
	hbs.BitcoinParams, hbs.TestParams, hbs.NewRules, hbs.NewTx, hbs.NewPlainBlock, hbs.NewProof, hbs.CoinKey,
	hbs.DecodeTx, hbs.DecodeHeader, hbs.DecodeBlock, hbs.DecodeProof,
	chain.Open, mempool.New, wallet.New, wallet.At,
	mining.Solve, mining.EachBlock, mining.WholeMultiBlock, mining.Grouped,
}

var generics = map[string]any{"routing.NewTable": routing.NewTable[int], "routing.NewRouter": routing.NewRouter[int]}

// madeByConstructor lists the types whose zero value is documented as useless.
// A nil pointer to one is still tried as an argument.
var madeByConstructor = map[reflect.Type]bool{
	reflect.TypeFor[*hbs.Round]():           true,
	reflect.TypeFor[*chain.Chain]():         true,
	reflect.TypeFor[*chain.Draft]():         true,
	reflect.TypeFor[*mempool.Pool]():        true,
	reflect.TypeFor[*routing.Table[int]]():  true,
	reflect.TypeFor[*routing.Router[int]](): true,
}

// moreValues lets a package's own file add to soundValues, as it may to the lists above.
var moreValues []func(*testing.T) []any

// soundValues returns at least one good value of each type that has methods.
func soundValues(t *testing.T) []any {
	tree := ct.Must(shard.NewTree(2, 3))
	sample := segment.Sample{Value: 1000, Size: 250}
	samples := []segment.Sample{sample, {Value: segment.BTC, Size: 200}}
	bands := ct.Must(segment.Uniform(samples, 2))
	totals := difficulty.CountBlock(samples)

	peer := routing.Peer[int]{ID: 1, Addr: netip.MustParseAddr("127.0.0.1"), Hold: ct.At(2, 0)}
	tableConfig := routing.TableConfig{Tree: tree, AllowLocal: true}
	table := ct.Must(routing.NewTable(routing.Peer[int]{}, tableConfig))
	require.NoError(t, table.Add(peer))

	payer := ct.Must(wallet.New([32]byte{1}))
	coin := ct.GenesisCoin(1000, 2, segment.BTC, payer.Script())

	values := []any{
		tree, ct.Root, ct.At(2, 0), ct.Plain, shard.Beacon{}, shard.Shuffle{}, shard.NewSet(ct.At(2, 3)), new(shard.Set),
		sample, samples, sample.Value, sample.Size, bands, bands.Stats(samples)[0], segment.FitLogNormal(samples),
		pow.Best(), difficulty.Easiest, pow.NewWork(9), pow.NewWork(9).Target(), new(pow.Header), big.NewInt(-1), big.NewInt(9),
		totals, totals.Beta, difficulty.Tally{totals}, difficulty.Whole, difficulty.Effort{}, difficulty.Electricity{},
		ct.Must(difficulty.NewEstimate(bands.Stats(samples), 1, time.Minute)), difficulty.Window{Tally: difficulty.Tally{totals, totals, totals}},
		reward.Bitcoin(), reward.Rate(1), reward.Tariff{PerBTC: 1},
		peer, tableConfig, table, ct.Must(routing.NewRouter(table, rand.NewPCG(1, 1), routing.Config{})), routing.Data,
		hbs.ErrWork, new(hbs.Structure), hbs.Tree, hbs.Marker{}, chain.Light, chain.Scope{}, chain.Config{}, new(chain.Memory),
		payer, coin, wallet.Payment{From: []hbs.Coin{coin}, To: []wallet.Output{{Script: coin.Script, Value: 1}}}, mining.WholeMultiBlock(),
	}
	for _, structure := range ct.Structures {
		n := ct.New(t, structure, 3)
		tx := n.Payment(n.Leaf())
		blocks := n.MineRound(tx)
		leaf, top, params := blocks[0], blocks[len(blocks)-1], n.Rules().Params()
		next := n.Build(n.Leaf(), n.Payment(n.Leaf()))
		values = append(values,
			params, params.Policy, params.Schedule, n.Rules(), n.Round(), n.Rules().FirstRound(), n.Now,
			tx, tx.ID(), tx.Msg(), n.Payment(n.Leaf()), n.Lineage(n.Leaf()), n.Lineage(ct.Root), hbs.Contents{Position: n.Leaf()},
			leaf.Hash(), *leaf, *top, *next, leaf.Header, top.Header, next.Header,
			ct.Clone(leaf), ct.Clone(top), &ct.Clone(leaf).Header, &ct.Clone(top).Header,
			ct.Must(n.Prove(tx.ID())), ct.Must(n.Settlement(tx.ID())), n.Chain, ct.Must(n.Draft(n.Leaf())),
			ct.Must(n.Appraise(n.Payment(n.Leaf()), n.Leaf(), nil)),
			ct.Must(mempool.New(n.Chain, mempool.Config{})), &mining.Miner{Chain: n.Chain},
		)
	}
	for _, more := range moreValues {
		values = append(values, more(t)...)
	}
	return values
}

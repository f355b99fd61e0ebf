package hbs_test

import (
	"encoding/json"
	"slices"
	"testing"
	"time"

	"github.com/btcsuite/btcd/chaincfg/chainhash"
	"github.com/stretchr/testify/require"

	"github.com/hbslib/go-hbs/difficulty"
	"github.com/hbslib/go-hbs/hbs"
	ct "github.com/hbslib/go-hbs/internal/chaintest"
	"github.com/hbslib/go-hbs/reward"
	"github.com/hbslib/go-hbs/segment"
	"github.com/hbslib/go-hbs/shard"
)

var presets = map[string]func(hbs.Structure, int) (hbs.Params, error){"bitcoin": hbs.BitcoinParams, "test": hbs.TestParams}

func TestPresetsAreSoundAtEveryDepth(t *testing.T) {
	for _, preset := range presets {
		for _, structure := range ct.Structures {
			for levels := 1; levels <= shard.MaxLevels; levels += 5 {
				require.Equal(t, levels, ct.Must(hbs.NewRules(ct.Must(preset(structure, levels)))).FirstRound().Levels())
			}
			for _, levels := range []int{-1, 0, shard.MaxLevels + 1} {
				require.ErrorIs(t, errorOf(preset(structure, levels)), hbs.ErrParams)
				require.ErrorIs(t, errorOf(preset(structure, levels)), shard.ErrShape)
			}
		}
		require.ErrorIs(t, errorOf(preset(5, 3)), hbs.ErrParams)
	}
}

func TestUnsoundParametersAreRefusedWithTheReason(t *testing.T) {
	adaptive := func(p *hbs.Params) { p.Policy.MinBlockTime = time.Second }
	for _, c := range []struct {
		structure hbs.Structure
		change    ct.Option
		reason    string
	}{
		{hbs.Tree, func(p *hbs.Params) { p.Structure = -1 }, "unknown Structure(-1)"},
		{hbs.Tree, ct.Spending(3), "unknown spend rule"},
		{hbs.Tree, func(p *hbs.Params) { *p = hbs.Params{} }, "no levels"},
		{hbs.Stack, ct.Arity(2), "a stack has arity 1"},
		{hbs.Tree, ct.Arity(1), "arity 1 is a stack"},
		{hbs.Concurrent, ct.Spending(hbs.AnyLevel), "need the home-level rule"},
		{hbs.Hybrid, ct.Spending(hbs.HomeLevel), "needs the any-level rule"},
		{hbs.Tree, func(p *hbs.Params) { p.Pace = []int{1, 1, 1} }, "a pace is for concurrent chains"},
		{hbs.Concurrent, func(p *hbs.Params) { p.Pace = nil }, "pace []"},
		{hbs.Concurrent, func(p *hbs.Params) { p.Pace[0] = 2 }, "the first 1"},
		{hbs.Concurrent, func(p *hbs.Params) { p.Pace[1] = 0 }, "pace [1 0 8]"},
		{hbs.Concurrent, func(p *hbs.Params) { p.Pace[1] = hbs.MaxPace + 1 }, "pace [1 65537 8]"},
		{hbs.Tree, func(p *hbs.Params) { p.Policy.Window = 0 }, "window of 0"},
		{hbs.Tree, func(p *hbs.Params) { p.Schedule.Shares[0]++ }, "add up"},
		{hbs.Tree, func(p *hbs.Params) { p.Schedule.Shares = []difficulty.Share{difficulty.Whole} }, "uses 1 of 3 levels"},
		{hbs.Tree, func(p *hbs.Params) { p.Schedule.Beta = make([]difficulty.Fixed, 4) }, "uses 3 of 4 levels"},
		{hbs.Tree, func(p *hbs.Params) { p.Schedule.Lambda /= 2 }, "only a hybrid"},
		{hbs.Hybrid, func(p *hbs.Params) { p.Schedule.Lambda = difficulty.Whole }, "only a hybrid"},
		{hbs.Tree, adaptive, "would strand its coins"},
		{hbs.Stack, func(p *hbs.Params) { *p = ct.Params(t, hbs.Stack, 17, adaptive) }, "adapt up to 16"},
		{hbs.Tree, func(p *hbs.Params) { p.Emission.Initial *= 2 }, "21 million"},
		{hbs.Tree, func(p *hbs.Params) { p.Maturity = 0 }, "maturity 0"},
		{hbs.Tree, func(p *hbs.Params) { p.MaxWeight = 3999 }, "weight limit"},
		{hbs.Tree, func(p *hbs.Params) { p.MaxWeight++ }, "weight limit"},
		{hbs.Tree, func(p *hbs.Params) { p.MaxSigOps = 0 }, "signature operations"},
		{hbs.Tree, func(p *hbs.Params) { p.MaxSigOps++ }, "signature operations"},
		{hbs.Tree, func(p *hbs.Params) { p.MaxFuture = 0 }, "at least a second"},
		{hbs.Tree, func(p *hbs.Params) { p.Genesis.Height = -1 }, "genesis height"},
		{hbs.Tree, func(p *hbs.Params) { p.Genesis.Height = 500_000_000 }, "genesis height"},
		{hbs.Tree, func(p *hbs.Params) { p.Genesis.Time = time.Time{} }, "genesis time"},
		{hbs.Tree, func(p *hbs.Params) { p.Genesis.Time = time.Unix(1<<32, 0) }, "genesis time"},
		{hbs.Tree, ct.Coins(ct.GenesisCoin(0, 0, 1, nil)), "given twice"},
		{hbs.Tree, ct.Coins(ct.GenesisCoin(999, 0, -1, nil)), "outside 0 to 21 million"},
		{hbs.Tree, ct.Coins(ct.GenesisCoin(999, 0, segment.MaxValue, nil)), "outside 0 to 21 million"},
		{hbs.Tree, ct.Coins(ct.GenesisCoin(999, 3, 1, nil)), "level 3 of 3"},
		{hbs.Tree, func(p *hbs.Params) { p.Genesis.Coins[0].Coinbase = true }, "marked as a coinbase"},
	} {
		_, err := hbs.NewRules(ct.Params(t, c.structure, 3, c.change))
		require.ErrorIs(t, err, hbs.ErrParams, c.reason)
		require.ErrorContains(t, err, c.reason)
	}
}

func TestEveryConsensusParameterMakesAnotherNetwork(t *testing.T) {
	genesis := func(structure hbs.Structure, options ...ct.Option) chainhash.Hash {
		return ct.Rules(t, structure, 3, options...).Genesis()
	}
	seen := []chainhash.Hash{
		genesis(hbs.Concurrent), genesis(hbs.Tree), genesis(hbs.Stack), genesis(hbs.Stack, ct.Spending(hbs.HomeLevel)),
		genesis(hbs.Stack, func(p *hbs.Params) { p.Policy.MinBlockTime = 1 }),
	}
	for _, change := range []ct.Option{
		ct.Arity(3),
		func(p *hbs.Params) { p.Pace[1]++ },
		func(p *hbs.Params) { p.Policy.Interval += time.Second },
		func(p *hbs.Params) { p.Policy.Window++ },
		func(p *hbs.Params) { p.Policy.Limit-- },
		func(p *hbs.Params) { p.Policy.Floor++ },
		func(p *hbs.Params) { p.Policy.RootFloor++ },
		func(p *hbs.Params) { p.Schedule.Target-- },
		func(p *hbs.Params) { p.Emission.Initial-- },
		func(p *hbs.Params) { p.Emission.Halving-- },
		func(p *hbs.Params) { p.Genesis.Time = p.Genesis.Time.Add(time.Second) },
		func(p *hbs.Params) { p.Genesis.Height++ },
		func(p *hbs.Params) { p.Genesis.Coins[0].OutPoint.Index++ },
		func(p *hbs.Params) { p.Genesis.Coins[0].Value++ },
		func(p *hbs.Params) { p.Genesis.Coins[0].Home++ },
		func(p *hbs.Params) { p.Genesis.Coins[0].Script[0]++ },
		func(p *hbs.Params) { p.Maturity++ },
		func(p *hbs.Params) { p.MaxWeight-- },
		func(p *hbs.Params) { p.MaxSigOps-- },
		func(p *hbs.Params) { p.MaxFuture += time.Second },
	} {
		seen = append(seen, genesis(hbs.Concurrent, change))
	}
	for i, hash := range seen {
		require.Equal(t, i, slices.Index(seen, hash))
	}
	require.Equal(t, seen[0], genesis(hbs.Concurrent, func(p *hbs.Params) { p.Bands, p.Tariff = segment.Bands{}, reward.Tariff{} }))
}

func TestRulesKeepTheirOwnCopy(t *testing.T) {
	p := ct.Params(t, hbs.Concurrent, 3)
	rules := ct.Must(hbs.NewRules(p))
	p.Pace[1]++
	p.Schedule.Shares[0]++
	p.Schedule.Beta[0].Lo++
	p.Genesis.Coins[0].Script[0]++
	p.Genesis.Coins[1].Value++
	rules.FirstRound().Schedule().Shares[0]++
	require.Equal(t, ct.Rules(t, hbs.Concurrent, 3), rules)
}

func TestStructuresGoByName(t *testing.T) {
	text := ct.Must(json.Marshal(ct.Structures))
	require.JSONEq(t, `["stack", "hybrid", "tree", "concurrent", "merged"]`, string(text))
	var structures []hbs.Structure
	require.NoError(t, json.Unmarshal(text, &structures))
	require.Equal(t, ct.Structures, structures)
	require.ErrorIs(t, new(hbs.Structure).UnmarshalText([]byte("heap")), hbs.ErrParams)
}

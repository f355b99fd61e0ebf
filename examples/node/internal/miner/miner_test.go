package miner_test

import (
	"context"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/hbslib/go-hbs/examples/node/internal/metrics"
	"github.com/hbslib/go-hbs/examples/node/internal/miner"
	nt "github.com/hbslib/go-hbs/examples/node/internal/nodetest"
	"github.com/hbslib/go-hbs/examples/node/internal/testnet"
	"github.com/hbslib/go-hbs/examples/node/internal/work"
	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/mining"
	"github.com/hbslib/go-hbs/shard"
)

func TestEachShardOfABranchGetsItsPace(t *testing.T) {
	for _, structure := range []hbs.Structure{hbs.Concurrent, hbs.Merged} {
		t.Run(structure.String(), func(t *testing.T) { checkPace(t, nt.Spec(structure)) })
	}
}

func checkPace(t *testing.T, spec testnet.Spec) {
	spec.Work = 1 << 14
	l, mined := nt.Ledger(spec, nt.At(2, 1)), make(map[shard.Position]float64)
	ctx, stop := context.WithCancel(nt.Context(t))
	// The blocks are only counted, so the targets stay as they are.
	count := func(e mining.Earnings) error {
		for _, b := range e.Blocks {
			require.NoError(t, b.CheckWork())
			if mined[b.Position]++; mined[nt.At(0, 0)] == 40 {
				stop()
			}
		}
		return nil
	}
	miner.Miner{Work: &work.Source{Ledger: l, Synced: l.Synced, Mined: count}, PayTo: nt.Wallet(1).Script(), Rate: 500_000, Hashes: metrics.New().Hashes, Log: nt.Quiet}.Run(ctx)
	// A miner of one branch in four makes a quarter of the root blocks, half of
	// the 2 on level 1, and all 4 of its leaf.
	require.Len(t, mined, 3)
	require.InEpsilon(t, 4, mined[nt.At(1, 0)]/mined[nt.At(0, 0)], 0.9)
	require.InEpsilon(t, 4, mined[nt.At(2, 1)]/mined[nt.At(1, 0)], 0.5)
}

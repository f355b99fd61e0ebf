package miner

import (
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/hbslib/go-hbs/examples/node/internal/work"
)

func TestASliceIsAFifthOfABlocksTimeWithinLimits(t *testing.T) {
	// Five blocks take 50,000 hashes.
	openings := []work.Opening{{Blocks: 1, Work: 30_000}, {Blocks: 4, Work: 5_000}}
	for rate, want := range map[uint64]time.Duration{
		0: 40 * time.Millisecond, 1: 200 * time.Millisecond, 16_000: 125 * time.Millisecond, 1e9: 40 * time.Millisecond,
	} {
		require.Equal(t, want, sliceFor(openings, rate), "%d hashes a second", rate)
	}
	require.Equal(t, 40*time.Millisecond, sliceFor(nil, 16_000))
}

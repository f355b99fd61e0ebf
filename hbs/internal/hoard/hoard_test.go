package hoard_test

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/hbslib/go-hbs/hbs/internal/hoard"
)

func TestALargeMessageUnderWayWeighsLessThanSmallOnesThatAreKept(t *testing.T) {
	var clock hoard.Clock
	var busy hoard.Share
	flood := make([]hoard.Share, 128)
	for i := range flood {
		clock.Set(&flood[i], 2<<20)
		clock.Set(&busy, i%2<<20)
	}
	for bytes := 1 << 20; bytes <= 20<<20; bytes += 1 << 20 {
		clock.Set(&busy, bytes)
	}
	require.Greater(t, clock.Weight(flood[10]), clock.Weight(busy))
	clock.Set(&flood[0], 0)
	require.Zero(t, clock.Weight(flood[0]))
}

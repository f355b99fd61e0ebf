package sim

import (
	"fmt"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/hbslib/go-hbs/hbs"
)

func BenchmarkRun(b *testing.B) {
	// Large blocks, from each of which many coins are proved.
	busy := Default()
	busy.Structure, busy.Levels, busy.Nodes, busy.TPS, busy.Rounds, busy.Trials = hbs.Tree, 2, 2, 3, 4, 0

	for name, c := range map[string]Config{"default": Default(), "busy": busy} {
		b.Run(name, func(b *testing.B) {
			for range b.N {
				if _, err := Run(c, nil); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}

// BenchmarkRaceAfterCover is that of an attacker with a tenth of the hash rate, under the home-shard rule.
func BenchmarkRaceAfterCover(b *testing.B) {
	d, err := newDuel(planOf(b, homed(8)), 7, true)
	require.NoError(b, err)
	race(b, d, 0.1)
}

func race(b *testing.B, d *duel, share float64) {
	wins := 0
	for b.Loop() {
		won, err := d.fight(share)
		if require.NoError(b, err); won {
			wins++
		}
	}
	b.ReportMetric(100*float64(wins)/float64(b.N), "%won")
	b.ReportMetric(100*nakamoto(d.contestedShare(share)), "%formula")
}

// BenchmarkMergedRace gives the odds of the weak attackers more closely than a run can
// afford to. Each iteration is a race, so set their number with -benchtime.
func BenchmarkMergedRace(b *testing.B) {
	for _, r := range []struct {
		level int
		share float64
	}{{7, 0.001}, {2, 0.03}, {1, 0.1}} {
		b.Run(fmt.Sprintf("level=%d/share=%g", r.level, r.share), func(b *testing.B) {
			d, err := newDuel(planOf(b, small(hbs.Merged, 8)), r.level, false)
			require.NoError(b, err)
			race(b, d, r.share)
		})
	}
}

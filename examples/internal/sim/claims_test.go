package sim

import (
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/hbslib/go-hbs/hbs"
)

func assertRange(t *testing.T, low, high float64, r Range) {
	t.Helper()
	assert.InDeltaSlice(t, []float64{low, high}, []float64{float64(r.Low), float64(r.High)}, 1e-4)
}

func TestMargins(t *testing.T) {
	// Newcombe's examples of Wilson's interval, in Statistics in Medicine 17, 857.
	assertRange(t, 0.2553, 0.3662, chanceRange(81, 263))
	assertRange(t, 0, 0.1611, chanceRange(0, 20))
	assertRange(t, 0.0061, 0.1718, chanceRange(1, 29))

	var ranks []float64
	for rank := range 100 {
		ranks = append(ranks, float64(rank))
	}
	assertRange(t, 40, 59, medianRange(ranks, 100))
	assertRange(t, 25, 74, medianRange(ranks, 16))
	assert.Equal(t, undecided, medianRange(ranks, 3).atMost(1000))

	mean, margin := meanRange([]float64{4, 6})
	assert.Equal(t, Figure(5), mean)
	assertRange(t, 5-1.96, 5+1.96, margin)
}

func verdictOn(t *testing.T, r *Result, words string) Verdict {
	t.Helper()
	claims := r.claims()
	i := slices.IndexFunc(claims, func(c Claim) bool { return strings.Contains(c.Claim, words) })
	require.GreaterOrEqual(t, i, 0, words)
	return claims[i].Verdict
}

func TestTheReportOpensWithWhatFails(t *testing.T) {
	r := &Result{Config: Default(), Network: Network{Levels: []Level{{}}, PaymentsAtRisk: 26, ReversedPayments: 17}}
	first := r.claims()[0]
	assert.Equal(t, fails, first.Verdict)
	assert.Contains(t, first.Figure, "lost 17 of 26")
	assert.Equal(t, holds, verdictOn(t, r, "two spends"))
}

func TestFewRacesDecideNothing(t *testing.T) {
	for _, c := range []struct {
		wins, trials int
		want         Verdict
	}{{5, 100, undecided}, {31, 1000, holds}, {20, 100, fails}} {
		r := &Result{Config: Default(), Network: Network{Levels: []Level{{}}, AfterCover: []Odds{{Share: 0.1, Range: chanceRange(c.wins, c.trials)}}}}
		assert.Equal(t, c.want, verdictOn(t, r, "After root cover"))
	}
}

// The observer stops at an invalid block. Those who go on without it store more than it does.
func TestStorageIsNotComparedWithAnObserverThatIsLeftBehind(t *testing.T) {
	c := cheated(hbs.Concurrent, faultInvalid)
	c.Attacker, c.Rounds, c.Seed = 0.5, 4, 2
	n := playBriefly(t, c)
	require.Positive(t, n.Disputes.BadBlocksSettled)
	assert.Less(t, n.NodesAgreeing, n.Nodes)
	assert.False(t, n.StoredFraction.known(), n.StoredFraction)
	assert.Contains(t, n.Unconfirmed, "that the observer refuses")
}

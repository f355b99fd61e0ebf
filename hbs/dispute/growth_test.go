package dispute

import (
	"math/rand/v2"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain"
	ct "github.com/hbslib/go-hbs/internal/chaintest"
)

func TestWaitsAndCreditFollowTheOpenLevels(t *testing.T) {
	params := ct.HomeParams(t, 2, 4, func(p *hbs.Params) {
		p.Policy.Interval, p.Policy.Window, p.Pace = 1600*time.Second, 4, []int{1, 100, 100, 200}
	})
	n := ct.Open(t, ct.Must(hbs.NewRules(params)), chain.Config{})
	w := ct.Must(New[int](n.Peer(chain.Config{}).Chain, Config{Random: rand.NewPCG(1, 1), Patience: 10 * time.Second}, n.Now))
	w.Join(0, chain.Scope{})
	require.Equal(t, 10*time.Second+11*time.Second, w.waits.Climb(1))
	require.InDelta(t, 32<<10, w.peers[0].credit.Tokens(w.now), 0)
	require.Equal(t, w.view.Threshold(1), w.view.Threshold(2), "a rival fork may have opened it")

	n.Votes = true
	for range 8 {
		ct.Must(w.AddBlock(n.Mine(ct.Root), n.Now))
	}
	require.Equal(t, 10*time.Second+12*time.Second+11*time.Second, w.waits.Climb(1))
	require.InDelta(t, 150*301, w.peers[0].credit.Tokens(w.now), 0)
}

package sim

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/peer"
)

// A node downloads the blocks that others mine, and here has up to 15 peers that could each send them.
func TestEachBlockIsDownloadedAboutOnce(t *testing.T) {
	c := calm(small(hbs.Merged, 1))
	c.Nodes, c.TPS, c.Rounds = 16, 0.001, 20
	_, n := play(t, c)
	assert.InDelta(t, 1.1, float64(n.Levels[0].Downloaded/n.Levels[0].Stored), 0.25)
	assert.Positive(t, n.Traffic.Upkeep)
}

func TestTheSlowestLinksStillCarryANetwork(t *testing.T) {
	c := small(hbs.Merged, 2)
	c.Nodes, c.Rounds, c.Latency, c.Bandwidth = 4, 1, 10*time.Second, 0.1
	_, n := play(t, c)
	assertSettled(t, n)
}

func TestABanAmongHonestNodesEndsTheRun(t *testing.T) {
	w, err := newWorld(planOf(t, calm(small(hbs.Stack, 1))))
	require.NoError(t, err)
	w.after(time.Second, func() {
		n := w.nodes[0]
		w.send(n.pipes[n.neighbours[0].name], peer.Message{Kind: peer.Body, Data: []byte("garbage")})
	})
	assert.ErrorContains(t, w.run(func(int64, int64) {}), "bans node 0")
}

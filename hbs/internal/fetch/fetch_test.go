package fetch_test

import (
	"math"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/hbslib/go-hbs/hbs/internal/fetch"
)

type peer struct {
	fetch.Record
	nearness int
}

type job = fetch.Job[*peer, struct{}]

var start = time.Unix(1000, 0)

func newJob(lenient bool, peers int) (*job, []*peer) {
	all := make([]*peer, peers)
	for i := range all {
		all[i] = new(peer)
	}
	return &job{Pace: &fetch.Pace{Waves: []int{1, 2, math.MaxInt}, Hedge: time.Second, Silence: 8 * time.Second, Total: time.Minute, Lenient: lenient}}, all
}

func TestWavesGrowUntilAllHaveFailed(t *testing.T) {
	for lenient, strikes := range map[bool]int{false: 2, true: 0} {
		j, peers := newJob(lenient, 9)
		asked, now := make(map[time.Duration]int), start
		for {
			j.Expire(now)
			calls, failed := j.Wave(now, peers)
			if failed {
				break
			}
			if len(calls) > 0 {
				asked[now.Sub(start)] = len(calls)
			}
			now = j.Deadline()
		}
		assert.Equal(t, map[time.Duration]int{0: 1, time.Second: 2, 2 * time.Second: 6}, asked)
		assert.Equal(t, 10*time.Second, now.Sub(start))
		assert.Equal(t, fetch.Record{Strikes: strikes}, peers[0].Record)
	}
}

func TestOnlyAPeerThatWasOvertakenRanksBehindAFartherOne(t *testing.T) {
	j, peers := newJob(true, 3)
	peers[0].nearness, peers[1].nearness = 2, 1
	j.Wave(start, peers)
	j.Expire(j.Deadline())
	j.Wave(start.Add(time.Second), peers)
	j.Expire(j.Deadline())
	j.Answered(j.CallTo(peers[2]))
	j.Stop()

	want := []*peer{peers[1], peers[2], peers[0]}
	for i, p := range fetch.Rank(peers, rand.New(rand.NewPCG(1, 1)), func(p *peer) int { return p.nearness }) {
		assert.Same(t, want[i], p)
	}
}

func TestAJobWaitsForABusyPeer(t *testing.T) {
	j, peers := newJob(false, 2)
	j.Pace.MaxCalls, peers[0].Calls = 4, 4
	calls, failed := j.Wave(start, peers)
	assert.Empty(t, calls)
	assert.False(t, failed)
}

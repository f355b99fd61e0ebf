package routing

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math/rand/v2"
	"net/netip"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/hbslib/go-hbs/shard"
)

// A population is a large network of minimal full nodes on a binary tree.
type population struct {
	tree  shard.Tree
	peers []Peer[int] // sorted by hold; the ID is the index
	start []int       // of each leaf's nodes in peers, and then the end
	dead  []bool
}

func newPopulation(tb testing.TB, nodes, levels int, deadShare float64) *population {
	random := rand.New(rand.NewPCG(2404, 14958))
	p := &population{tree: newTree(tb, 2, levels), peers: make([]Peer[int], nodes), dead: make([]bool, nodes)}
	for i := range p.peers {
		addr := [4]byte{byte(1 + random.IntN(223)), byte(random.Uint32()), byte(random.Uint32()), 1}
		p.peers[i] = Peer[int]{Addr: netip.AddrFrom4(addr), Hold: DefaultHold(p.tree, binary.BigEndian.AppendUint32(nil, uint32(i)))}
	}
	slices.SortStableFunc(p.peers, func(a, b Peer[int]) int { return a.Hold.Compare(b.Hold) })
	p.start = make([]int, p.tree.Width(levels-1)+1)
	for i := range p.peers {
		p.peers[i].ID = i
		p.start[p.peers[i].Hold.Index+1]++
	}
	for leaf := range len(p.start) - 1 {
		p.start[leaf+1] += p.start[leaf]
	}
	for _, id := range random.Perm(nodes)[:int(deadShare*float64(nodes))] {
		p.dead[id] = true
	}
	return p
}

// table offers each bucket of a node 16 random nodes of its subtree, dead or
// alive. It gives the same table every time.
func (p *population) table(tb testing.TB, id int) *Table[int] {
	table, err := NewTable(p.peers[id], TableConfig{Tree: p.tree})
	require.NoError(tb, err)
	random := rand.New(rand.NewPCG(7, uint64(id)))
	for _, vacancy := range table.Vacancies()[1:] { // nobody holds more than a branch
		leaves := p.tree.Width(p.tree.Levels() - 1 - vacancy.Level)
		nodes := p.peers[p.start[vacancy.Index*leaves]:p.start[(vacancy.Index+1)*leaves]]
		for range min(16, len(nodes)) {
			if peer := nodes[random.IntN(len(nodes))]; peer.ID != id {
				if err := table.Add(peer); err != nil && !errors.Is(err, ErrRangeFull) {
					tb.Fatal(err)
				}
			}
		}
	}
	return table
}

// A survey sums up messages from random live nodes to random leaves.
type survey struct {
	messages, arrived, confirmed, firstTry float64
	firstHops, data, all                   float64
	maxHops, maxTable                      int
	medianTime                             time.Duration
}

// survey forgets all routers after each message. That keeps memory small, and
// no table ever learns who is dead.
func (p *population) survey(tb testing.TB, messages int, config Config, acks int) survey {
	s := survey{messages: float64(messages)}
	random := rand.New(rand.NewPCG(3, 5))
	net := newNetwork(tb, func(id int) *Router[int] {
		table := p.table(tb, id)
		s.maxTable = max(s.maxTable, table.Len())
		router, err := NewRouter(table, random, config)
		require.NoError(tb, err)
		return router
	})
	net.lose = func(_ int, m Message[int]) bool { return p.dead[m.To] }
	var times []time.Duration
	for range messages {
		origin := random.IntN(len(p.peers))
		for p.dead[origin] {
			origin = random.IntN(len(p.peers))
		}
		target := at(p.tree.Levels()-1, random.IntN(len(p.start)-1))
		trip := net.send(origin, target, acks)
		clear(net.routers)

		for _, id := range trip.reached {
			require.Equal(tb, target, p.peers[id].Hold)
		}
		if len(trip.reached) > 0 {
			s.arrived++
			s.firstHops += float64(trip.hops[0])
			s.maxHops = max(s.maxHops, slices.Max(trip.hops))
		}
		if trip.Err == nil {
			s.confirmed++
			times = append(times, trip.took)
			if trip.Attempts == 1 {
				s.firstTry++
			}
		}
		s.data += float64(trip.sent[Data])
		s.all += float64(trip.sent[Data] + trip.sent[Receipt] + trip.sent[Ack])
	}
	require.NotEmpty(tb, times)
	slices.Sort(times)
	s.medianTime = times[len(times)/2]
	return s
}

func TestHundredThousandNodesWithThirtyPercentDead(t *testing.T) {
	const levels = 11
	// No loss in 3,000 puts the rate above 99.9% with 95% confidence.
	nodes, messages := 100_000, 3000
	if testing.Short() {
		nodes, messages = 30_000, 300
	}
	s := newPopulation(t, nodes, levels, 0.3).survey(t, messages, Config{}, 3)
	t.Logf("%d nodes, %d messages: %.0f arrived, %.0f confirmed by 3 nodes (%.0f at the first attempt, median %v)",
		nodes, messages, s.arrived, s.confirmed, s.firstTry, s.medianTime)
	t.Logf("hops: %.2f to the first holder, at most %d to any; per delivery %.1f data messages, %.1f in all; largest table %d",
		s.firstHops/s.arrived, s.maxHops, s.data/s.arrived, s.all/s.arrived, s.maxTable)

	require.GreaterOrEqual(t, s.arrived/s.messages, 0.999)
	require.GreaterOrEqual(t, s.confirmed/s.messages, 0.999)
	require.LessOrEqual(t, s.maxHops, levels)
	require.LessOrEqual(t, s.maxTable, 20*levels)
	require.Less(t, s.data/s.arrived, 3.0*levels, "traffic is paths times hops")
}

func TestSameSeedGivesTheSameRun(t *testing.T) {
	p := newPopulation(t, 2000, 7, 0.5)
	require.Equal(t, p.survey(t, 50, Config{}, 3), p.survey(t, 50, Config{}, 3))
}

// BenchmarkNetwork shows what redundancy buys and costs among 100,000 nodes.
func BenchmarkNetwork(b *testing.B) {
	for _, c := range []struct{ dead, paths, acks int }{{0, 3, 3}, {30, 1, 1}, {30, 1, 3}, {30, 3, 3}, {30, 5, 3}, {30, 3, 8}, {60, 3, 3}} {
		b.Run(fmt.Sprintf("dead=%d/paths=%d/acks=%d", c.dead, c.paths, c.acks), func(b *testing.B) {
			p := newPopulation(b, 100_000, 11, float64(c.dead)/100)
			b.ResetTimer()
			s := p.survey(b, b.N, Config{Redundancy: c.paths}, c.acks)
			b.ReportMetric(100*s.arrived/s.messages, "%arrived")
			b.ReportMetric(100*s.confirmed/s.messages, "%confirmed")
			b.ReportMetric(100*s.firstTry/s.messages, "%first-try")
			b.ReportMetric(s.firstHops/s.arrived, "hops")
			b.ReportMetric(s.data/s.arrived, "data/delivery")
			b.ReportMetric(s.all/s.arrived, "messages/delivery")
			b.ReportMetric(s.medianTime.Seconds(), "median-virtual-s")
		})
	}
}

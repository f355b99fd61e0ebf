package peer_test

import (
	"fmt"
	"io"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain"
	"github.com/hbslib/go-hbs/hbs/peer"
	ct "github.com/hbslib/go-hbs/internal/chaintest"
	"github.com/hbslib/go-hbs/shard"
)

// With a dispute depth of 4, a cost is known after 5 rounds, and a notice lasts for 6.
const settling = 16

func quickDisputes(p *hbs.Params) { p.DisputeDepth = 4 }

// tight is a budget that not even one branch fits.
func tight(branch shard.Position) peer.Config {
	return peer.Config{Budget: peer.Budget{BytesPerDay: 1, Branch: branch}}
}

// mesh adds nodes that are each connected to all before them.
func (net *network) mesh(configs ...peer.Config) []*node {
	for _, config := range configs {
		net.add(config, net.nodes...)
	}
	net.run(time.Second)
	return net.nodes[len(net.nodes)-len(configs):]
}

// turn is one of [network.rounds], in which the miner goes by the height.
func (net *network) turn(miners ...*node) {
	first := int(miners[0].height()) % len(miners)
	net.rounds(1, slices.Concat(miners[first:], miners[:first])...)
}

func (n *node) awaitNotice(miners ...*node) {
	for i := 0; n.Mined() == n.Scope(); i++ {
		require.Less(n.net, i, settling)
		n.net.turn(miners...)
	}
}

func (net *network) holdersOf(p shard.Position) (count int) {
	for _, n := range net.nodes {
		if n.Engine != nil && n.Chain().Holds(p) {
			count++
		}
	}
	return count
}

func TestANodeNarrowsToTheWidestHoldThatFitsAndGoesOn(t *testing.T) {
	net := newHomeNetwork(t, 3, quickDisputes)
	miners := net.mesh(peer.Config{}, peer.Config{}, holding(left))
	net.rounds(6, miners...)
	whole, half := miners[0].Load().BytesPerDay, miners[2].Load().BytesPerDay
	require.Less(t, miners[2].Load().BranchBytesPerDay, half)

	// Three quarters of this budget lie between the two, with room for polls to grow with the locator.
	config := pruning(shard.Position{})
	config.Budget = peer.Budget{BytesPerDay: (7*whole + half) / 8 * 4 / 3, Branch: source}
	n := net.add(peer.Config{}, miners...)
	net.rounds(1, miners...)
	n.stop()
	n.start(config, miners...)
	net.rounds(5, miners...)
	require.Equal(t, [2]shard.Position{{}, left}, [2]shard.Position{n.Scope().Hold, n.Mined().Hold}, "it gives notice first")
	require.Contains(t, n.Load().Obstacle, "keeps shard 1/1 until round")

	waiting, _ := n.send(ct.At(2, 1), source)
	for i := 0; n.Scope().Hold != left; i++ {
		require.Less(t, i, settling)
		net.run(roundEvery)
		for _, p := range []shard.Position{source, ct.At(2, 2), home, left, right, {}} {
			miners[i%2].mine(p)
			net.run(5 * latency)
		}
		miners[i%2].give(ct.Solve(ct.Must(ct.Must(miners[i%2].Chain().Draft(ct.At(2, 1))).Block(ct.Anyone(), [32]byte{}, net.now))))
	}
	queued, _ := n.Pool().Tx(waiting.ID())
	require.NotNil(t, queued, "the mempool of a kept shard stays")
	require.Empty(t, n.Load().Obstacle)
	net.run(time.Second)
	require.Equal(t, left, miners[0].Status().Peers[2].Scope.Hold)

	_, arrivals := n.send(home, source)
	net.rounds(settling, miners...)
	require.True(t, n.Chain().Includes(arrivals[0]))
	n.stop()
	n.start(config, miners...)
	net.rounds(2, miners...)
	require.Equal(t, left, n.Scope().Hold)
	net.requireAgreement(net.nodes...)
}

// In a quiet network most of the download is polls.
func TestTheCostIsNearWhatNodesDownload(t *testing.T) {
	const interval, rounds = 20 * time.Second, 4
	net := newHomeNetwork(t, 3, quickDisputes, func(p *hbs.Params) { p.Policy.Interval, p.PayoutInterval = interval, 144 })
	nodes := net.mesh(holding(ct.At(2, 0)), holding(ct.At(2, 1)), holding(ct.At(2, 2)), holding(ct.At(2, 3)))
	run := func() (bytes int) {
		net.tamper = func(l *letter) bool {
			bytes += len(l.Data)
			return true
		}
		for range rounds {
			net.run(interval - roundEvery)
			net.rounds(1, nodes...)
		}
		return bytes
	}
	for range 3 { // until the locator grows slowly
		run()
	}
	perDay := float64(run()) / float64(len(nodes)) * float64(24*time.Hour/(rounds*interval))
	require.InEpsilon(t, perDay, nodes[0].Load().BytesPerDay, 0.3)
}

func TestNodesThatCountOnEachOtherDoNotAllLeave(t *testing.T) {
	for _, slow := range []bool{false, true} {
		t.Run(fmt.Sprint("slow ", slow), func(t *testing.T) {
			net := newHomeNetwork(t, 2, quickDisputes)
			nodes := net.mesh(slices.Repeat([]peer.Config{tight(left)}, 4)...)
			net.rounds(5, nodes...)
			for round := range 2 * settling {
				// Nobody hears of the others' wishes or notices, and their old pledges still count.
				net.tamper = func(l *letter) bool {
					if slow && round < 4 && isRequest(l.Message, "pledges") {
						l.Data = []byte(`{"method":"unknown"}`)
					}
					return true
				}
				net.turn(nodes...)
				require.GreaterOrEqual(t, net.holdersOf(right), 2)
			}
			require.Equal(t, 2, net.holdersOf(right))
			for _, n := range nodes {
				if n.Chain().Holds(right) {
					require.Equal(t, "fewer than 2 other miners will keep shard 1/1", n.Load().Obstacle)
					require.Contains(t, n.events, peer.OverBudget)
					require.Equal(t, n.Scope(), n.Mined())
				}
			}
		})
	}
}

func TestPledgesComeFromBeyondANodesPeers(t *testing.T) {
	net := newHomeNetwork(t, 2, quickDisputes)
	n := net.add(tight(left))
	relay := net.add(peer.Config{}, n)
	miners := []*node{net.add(peer.Config{}, relay), net.add(holding(right), relay)}
	net.run(time.Second)
	net.rounds(settling, miners...)
	require.Equal(t, left, n.Scope().Hold)
	require.Empty(t, n.Thin(3))
	require.Equal(t, "[{1/0 3} {1/1 3}]", fmt.Sprint(n.Thin(4)))
}

func TestWhatKeepsANodeFromNarrowing(t *testing.T) {
	start := func(t *testing.T, config peer.Config, others ...peer.Config) (*network, *node, []*node) {
		net := networkOf(t, ct.Open(t, ct.Must(hbs.NewRules(ct.HomeParams(t, 2, 3, everySecond, quickDisputes))), chain.Config{}))
		nodes := net.mesh(append([]peer.Config{config}, others...)...)
		return net, nodes[0], nodes[1:]
	}
	stays := func(n *node, obstacle string) {
		require.Equal(n.net, shard.Position{}, n.Scope().Hold)
		require.Contains(n.net, n.Load().Obstacle, obstacle)
	}
	t.Run("holders that do not mine", func(t *testing.T) {
		net, n, others := start(t, tight(source), peer.Config{}, peer.Config{})
		net.rounds(settling, others[0])
		stays(n, "fewer than 2 other miners")
	})
	t.Run("holders of only a part of the levels to come", func(t *testing.T) {
		net, n, _ := start(t, tight(source), holding(home), holding(home))
		net.rounds(settling, net.nodes...)
		stays(n, "fewer than 2 other miners will keep shard 1/1")
	})
	t.Run("miners that only say so", func(t *testing.T) {
		for _, mintLevels := range []int{2, 0} { // the second is the default
			params := ct.HomeParams(t, 2, 3, everySecond, quickDisputes, func(p *hbs.Params) { p.MintLevels = mintLevels })
			net := networkOf(t, ct.Open(t, ct.Must(hbs.NewRules(params)), chain.Config{}))
			nodes := net.mesh(tight(source), peer.Config{}, peer.Config{})
			for i := range settling {
				nodes[1+i%2].mine(left)
				net.rounds(1, nodes[0])
			}
			stays(nodes[0], "nobody else mines shard 1/1")
		}
	})
	t.Run("a holder that leaves during the notice", func(t *testing.T) {
		net, n, others := start(t, tight(source), peer.Config{}, peer.Config{})
		n.awaitNotice(others...)
		others[1].stop()
		net.rounds(settling, others[0])
		stays(n, "fewer than 2 other miners")
		require.Equal(t, n.Scope(), n.Mined())
	})
	t.Run("a wallet's coins", func(t *testing.T) {
		config, coins := tight(source), []shard.Position{right}
		config.Budget.Needs = func() []shard.Position { return coins }
		net, n, others := start(t, config, peer.Config{}, peer.Config{})
		net.rounds(settling, others...)
		stays(n, "a wallet has coins or rewards in shard 1/1")
		coins = nil
		net.turn(others...)
		require.Equal(t, left, n.Scope().Hold)
		require.ErrorIs(t, n.Keep(home), chain.ErrNotHeld)
	})
	t.Run("a second branch", func(t *testing.T) {
		net, n, others := start(t, tight(source), peer.Config{}, peer.Config{})
		require.NoError(t, n.Keep(home))
		net.rounds(settling, others...)
		stays(n, "what it must keep for itself")
	})
	t.Run("a dispute", func(t *testing.T) {
		net, n, others := start(t, tight(source), peer.Config{}, peer.Config{})
		n.awaitNotice(others...)
		net.rounds(4, others...)
		bad := n.build(right)
		bad.Merged.Logs[hbs.CoinLog].Size++
		_, _ = n.AddBlock(net.now, ct.Remine(bad))
		require.Len(t, n.Chain().Disputes(), 1)
		net.rounds(3, others...)
		stays(n, "a dispute in shard 1/1 is open")
		net.rounds(3, others...)
		require.Equal(t, left, n.Scope().Hold)
		_, err := n.Chain().Dossier(n.Chain().Disputes()[0].Hash)
		require.NoError(t, err)
	})
}

func TestANoticeOutlastsAShortLullButNoLongOne(t *testing.T) {
	net := newHomeNetwork(t, 2, quickDisputes)
	nodes := net.mesh(tight(left), peer.Config{}, peer.Config{})
	n := nodes[0]
	n.awaitNotice(nodes[1:]...)
	var mined []shard.Position
	for i := range 10 {
		nodes[1+i%2].mine(ct.Root)
		net.run(roundEvery)
		mined = append(mined, n.Mined().Hold)
	}
	require.Equal(t, [3]shard.Position{left, {}, {}}, [3]shard.Position{mined[6], mined[9], n.Scope().Hold})
}

func TestANodeNarrowsBeforeALevelOpensThatWouldNotFit(t *testing.T) {
	const window = 16
	params := ct.HomeParams(t, 2, 3, everySecond, quickDisputes, func(p *hbs.Params) { p.Policy.Window, p.Pace = window, []int{1, 1, 1} })
	net := networkOf(t, ct.Open(t, ct.Must(hbs.NewRules(params)), chain.Config{}))
	miners := net.mesh(peer.Config{}, peer.Config{})
	miners[0].votes, miners[1].votes = true, true
	net.rounds(6, miners...)
	// A round has three blocks, and will have seven, of which a half of the tree follows five.
	// Polls are a part of the cost, and grow less.
	budget := miners[0].Load().BytesPerDay * 7 / 4 * 4 / 3
	n := net.add(peer.Config{Budget: peer.Budget{BytesPerDay: budget, Branch: source}}, miners...)
	net.rounds(window-7, miners...)
	require.Equal(t, shard.Position{}, n.Load().Fits)
	net.rounds(window, miners...)
	require.Equal(t, [2]any{2, left}, [2]any{n.Chain().Round().Levels(), n.Scope().Hold})
	miners[0].votes, miners[1].votes = false, false
	net.rounds(8, miners...)
	require.Equal(t, [2]any{3, left}, [2]any{n.Chain().Round().Levels(), n.Load().Fits})
	require.NotContains(t, n.events, peer.OverBudget)
	net.requireAgreement(net.nodes...)
}

func TestANewcomerNeedsNoPeersForWhatDoesNotFit(t *testing.T) {
	for _, snapshot := range []bool{false, true} {
		net := newHomeNetwork(t, 3, quickDisputes)
		miners := net.mesh(holding(left), holding(right))
		net.rounds(10, miners...)
		config := tight(source)
		config.Snapshot = snapshot
		n := net.add(config, miners[0])
		net.rounds(5, miners...)
		require.Equal(t, source, n.Scope().Hold)
		net.requireAgreement(net.nodes...)
	}
}

func TestANewcomerKeepsWhatItsCallerNeeds(t *testing.T) {
	for _, snapshot := range []bool{false, true} {
		net := newHomeNetwork(t, 3, quickDisputes)
		miners := net.mesh(peer.Config{}, peer.Config{})
		net.rounds(10, miners...)
		config := tight(source)
		config.Snapshot, config.Budget.Needs = snapshot, func() []shard.Position { return []shard.Position{{}, source, ct.At(2, 1)} }
		n := net.add(config, miners...)
		net.rounds(2, miners...)
		require.Equal(t, left, n.Scope().Hold)
	}
}

// A program may record the scope, to open the storage with it the next time.
func TestAFailedNarrowingLeavesAScopeThatOpens(t *testing.T) {
	net := newHomeNetwork(t, 2, quickDisputes)
	config := tight(left)
	config.Budget.Needs = func() []shard.Position { // the last thing before a drop
		net.nodes[0].store.FailWrite = io.ErrShortWrite
		return nil
	}
	nodes := net.mesh(config, peer.Config{}, peer.Config{})
	n := nodes[0]
	net.tamper = func(l *letter) bool {
		if l.to != n {
			return true
		}
		out := n.Receive(net.now, l.from.name, l.Message)
		if n.paused = out.Err != nil; !n.paused {
			n.handle(out)
		}
		return false
	}
	net.rounds(settling, nodes[1:]...)
	require.True(t, n.paused)
	n.store.FailWrite, config = nil, n.config
	config.Chain.Scope = n.Scope()
	_, err := peer.Open(net.rules, config, net.now)
	require.NoError(t, err)
}

func TestANewcomerForeseesThePaymentsBeforeItsSnapshot(t *testing.T) {
	net := newHomeNetwork(t, 2, quickDisputes)
	miners := net.mesh(peer.Config{}, peer.Config{})
	net.rounds(6, miners...)
	quiet, coin := miners[0].Load().BytesPerDay, net.model.CoinAt(right)
	for range 8 {
		for range 40 {
			tx := net.model.Pay([]hbs.Coin{coin}, []shard.Position{right})
			miners[0].handle(ct.Must(miners[0].AddTx(net.now, tx)))
			coin = tx.Coins()[0]
		}
		net.rounds(1, miners...)
	}
	require.Greater(t, miners[0].Load().BytesPerDay, 3*quiet)

	n := net.add(peer.Config{Snapshot: true, Budget: peer.Budget{BytesPerDay: 3 * quiet, Branch: left}}, miners...)
	net.run(time.Second)
	require.Equal(t, left, n.Scope().Hold)
	require.Less(t, slices.Index(n.events, peer.Narrowed), slices.Index(n.events, peer.SnapshotEnded))
}

func TestTheAutomaticVote(t *testing.T) {
	const window = 8
	start := func(t *testing.T, nodes int, small int64) *network {
		params := ct.HomeParams(t, 2, 4, everySecond, quickDisputes, func(p *hbs.Params) { p.Policy.Window, p.Pace = window, []int{1, 1, 1, 1} })
		net := networkOf(t, ct.Open(t, ct.Must(hbs.NewRules(params)), chain.Config{}))
		net.mesh(slices.Repeat([]peer.Config{{Budget: peer.Budget{Small: small}}}, nodes)...)
		return net
	}
	run := func(net *network, rounds int, busy bool) (votes string) {
		n, coin := net.nodes[0], net.model.CoinAt(left)
		for range rounds {
			for i := 0; busy && i < 20; i++ {
				tx := net.model.Pay([]hbs.Coin{coin}, []shard.Position{left})
				n.handle(ct.Must(n.AddTx(net.now, tx)))
				coin = tx.Coins()[0]
			}
			net.run(5 * latency)
			for _, m := range net.nodes {
				m.votes = m.Vote()
			}
			votes += map[bool]string{false: "-", true: "y"}[n.votes]
			net.rounds(1, net.nodes...)
		}
		return votes
	}
	require.NotContains(t, run(start(t, 4, 1), window, false), "y", "a level would only add headers")
	require.NotContains(t, run(start(t, 4, 1e15), window, true), "y", "a small node copes")
	require.NotContains(t, run(start(t, 3, 1), window, true), "y", "three nodes for four leaves")
	// The cost is known too late for the first window, and the second carries the vote. It rests
	// until the level is a window old.
	net := start(t, 8, 1)
	require.Equal(t, "-----yyy"+"yyyyyyyy"+"--------"+"--------", run(net, 4*window, true))
	require.Equal(t, 3, net.nodes[0].Chain().Round().Levels())
}

func TestABudgetThatCannotWorkIsRefused(t *testing.T) {
	rules := ct.NewHome(t, 3).Rules()
	for name, edit := range map[string]func(*peer.Config){
		"negative":         func(c *peer.Config) { c.Budget.BytesPerDay = -1 },
		"light":            func(c *peer.Config) { c.Chain.Mode = chain.Light },
		"outside the hold": func(c *peer.Config) { c.Chain.Hold = right },
		"outside the tree": func(c *peer.Config) { c.Budget.Branch = ct.At(3, 0) },
		"nothing deletes":  func(c *peer.Config) { c.Chain.Storage = struct{ chain.Storage }{new(chain.Memory)} },
	} {
		config := tight(source)
		config.Name, config.Random = "n", newHomeNetwork(t, 2).random
		edit(&config)
		_, err := peer.Open(rules, config, time.Time{})
		require.ErrorIs(t, err, hbs.ErrParams, name)
	}
}

func TestAMalformedPledgeCostsThePeerItsConnection(t *testing.T) {
	net := newHomeNetwork(t, 2, quickDisputes)
	nodes := net.mesh(peer.Config{}, peer.Config{})
	var asked uint64
	net.tamper = func(l *letter) bool {
		if l.from == nodes[0] && isRequest(l.Message, "pledges") {
			asked = l.Serial
		} else if l.to == nodes[0] && l.Kind == peer.Reply && l.Serial == asked && len(l.Data) > 0 {
			l.Data = append(l.Data[:len(l.Data)-1], 7) // a shard that the level lacks
		}
		return true
	}
	net.rounds(2, nodes[0])
	require.Len(t, nodes[0].drops, 1)
	require.ErrorIs(t, nodes[0].drops[0].Reason, peer.ErrPeer)
}

package chaos

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/btcsuite/btcd/chaincfg/chainhash"
	"github.com/btcsuite/btcd/txscript"
	"github.com/btcsuite/btcd/wire"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain"
	"github.com/hbslib/go-hbs/hbs/peer"
	"github.com/hbslib/go-hbs/pow"
	"github.com/hbslib/go-hbs/segment"
	"github.com/hbslib/go-hbs/shard"
)

const (
	interval     = 4 * time.Second
	disputeDepth = 6
	pruneDepth   = 2 * disputeDepth
	firstWork    = 512 // hashes for a root block, until the first retarget

	faultsEnd = 40 * interval
	// recovery is how long the nodes then have to agree.
	recovery = 60 * interval

	maxNodes  = 6
	maxSkew   = 2 * interval
	coinValue = segment.BTC / 100
	fee       = 5000
)

var root shard.Position

// Anyone can spend these. They tell the payers' coins from the miners' and the attacker's.
var walletScript, minerScript, lootScript = []byte{txscript.OP_1}, []byte{txscript.OP_2}, []byte{txscript.OP_3}

// A scenario is all that a seed decides before the run.
type scenario struct {
	tree      shard.Tree
	window    int
	founders  []setup
	vacant    *shard.Position // a leaf that no founder holds
	attack    attack
	share     float64 // the attacker's, of all hashes
	incidents []incident
	homes     *homeRule // nil under the home-level rule
}

// A setup is what an operator chooses for a node.
type setup struct {
	chain.Scope
	prunes, snapshot bool
	weight           float64 // its part in the honest hashes
	budget           peer.Budget
}

func (s setup) String() string {
	text := fmt.Sprintf("holds %v", s.Hold)
	if s.Without.Len() > 0 {
		text += fmt.Sprintf(" without %v", s.Without)
	}
	if s.Mode != chain.Minimal {
		text += fmt.Sprintf(" (%v)", s.Mode)
	}
	if s.budget.BytesPerDay > 0 {
		text += fmt.Sprintf(", narrows to %d bytes a day around %v", s.budget.BytesPerDay, s.budget.Branch)
	}
	if s.prunes {
		text += ", prunes"
	}
	if s.snapshot {
		text += ", asks for a snapshot"
	}
	return text
}

// dice are the source of all chance in a run.
type dice struct{ *rand.Rand }

func (d dice) oneIn(n int) bool { return d.IntN(n) == 0 }

func (d dice) between(least, most time.Duration) time.Duration {
	return least + time.Duration(d.Int64N(int64(most-least)+1))
}

// wait returns the time to the next of some events that come at random.
func (d dice) wait(mean time.Duration) time.Duration {
	return time.Duration(d.ExpFloat64() * float64(mean))
}

func (d dice) Read(p []byte) (int, error) {
	for i := range p {
		p[i] = byte(d.Uint32())
	}
	return len(p), nil
}

func pick[T any](d dice, among []T) T { return among[d.IntN(len(among))] }

// drawSpend has dice of its own, so that the rest of a seed is the same if a rule is given.
func drawSpend(seed uint64) hbs.SpendRule {
	return pick(dice{rand.New(rand.NewPCG(seed, 1))}, []hbs.SpendRule{hbs.HomeLevel, hbs.HomeShard})
}

func drawScenario(d dice, spend hbs.SpendRule) (s scenario) {
	depths := []int{2, 2, 2, 3}
	if spend == hbs.HomeShard {
		depths = []int{2, 3}
	}
	s.tree, _ = shard.NewTree(2, pick(d, depths)) // both are sound
	s.window = pick(d, []int{8, 16})
	if d.oneIn(2) {
		s.attack, s.share = pick(d, attacks), pick(d, []float64{0.15, 0.3, 0.4, 0.4})
	}
	leaves := s.leavesOf(chain.Scope{})
	if s.attack == confessions || (s.attack == "" && d.oneIn(5)) {
		i := d.IntN(len(leaves))
		s.vacant = &shard.Position{Level: leaves[i].Level, Index: leaves[i].Index}
		leaves = slices.Delete(leaves, i, i+1)
	}
	for _, leaf := range leaves {
		s.founders = append(s.founders, drawSetup(d, chain.Scope{Hold: leaf}))
	}
	for extra := d.IntN(5 - s.tree.Levels()); extra > 0 || len(s.founders) < 2; extra-- {
		if founder := drawSetup(d, s.drawScope(d)); s.vacant == nil || !founder.Holds(s.tree, *s.vacant) {
			s.founders = append(s.founders, founder)
		}
	}
	if s.attack == lateForks { // which takes many hashes, and a node that can still accept the fork
		s.share, s.founders[0].prunes = 0.4, false
	}

	// Each run has only some kinds of fault, so that the rare ones get room to meet.
	kinds := slices.DeleteFunc(slices.Clone(incidentKinds), func(incidentKind) bool { return d.oneIn(3) })
	for i := 4 + d.IntN(9); i > 0 && len(kinds) > 0; i-- {
		s.incidents = append(s.incidents, incident{pick(d, kinds), d.between(interval, faultsEnd-2*interval)})
	}
	if spend == hbs.HomeShard {
		s.drawHomeRule(d)
		s.drawBudgets(d)
	}
	return s
}

func drawSetup(d dice, scope chain.Scope) setup {
	s := setup{Scope: scope, prunes: !d.oneIn(5), weight: 1 + d.Float64()}
	if d.oneIn(10) {
		s.Mode = chain.AllHeaders
	}
	return s
}

func (s *scenario) shards() []shard.Position { return slices.Collect(s.tree.LeavesFirst()) }

func (s *scenario) drawShard(d dice) shard.Position { return pick(d, s.shards()) }

// drawScope leaves a shard out of some.
func (s *scenario) drawScope(d dice) chain.Scope {
	scope := chain.Scope{Hold: s.drawShard(d), Without: shard.NewSet(s.drawShard(d))}
	if scope.Check(s.tree) != nil {
		scope.Without = shard.Set{}
	}
	return scope
}

func (s *scenario) leavesOf(scope chain.Scope) []shard.Position {
	return slices.Collect(scope.Held(s.tree, s.tree.Levels()-1))
}

func (s *scenario) rules() (*hbs.Rules, error) {
	levels := s.tree.Levels()
	p, err := s.baseParams()
	if err != nil {
		return nil, err
	}
	p.Policy.Interval, p.Policy.Window, p.DisputeDepth = interval, s.window, disputeDepth
	p.Schedule.Target = pow.NewWork(firstWork).Target().Compact()
	for level := range p.Pace {
		p.Pace[level] = 1
	}
	for i := range 24 {
		coin := hbs.Coin{OutPoint: wire.OutPoint{Hash: chainhash.Hash{31: byte(i + 1)}}, Value: coinValue, Script: walletScript, Home: i % levels}
		p.Genesis.Coins = append(p.Genesis.Coins, coin)
	}
	s.placeGenesis(p.Genesis.Coins)
	return hbs.NewRules(p)
}

// settleDepth is the number of root confirmations after which nothing may undo a payment.
// Where a shard has no honest holder, a dispute can reach as far back as pruning allows.
func (s *scenario) settleDepth() int64 {
	if s.attack == confessions {
		return pruneDepth
	}
	return disputeDepth
}

func (s *scenario) String() string {
	text := fmt.Sprintf("%d levels, a retarget every %d root blocks", s.tree.Levels(), s.window)
	if s.homes != nil {
		text += fmt.Sprint(", ", s.homes)
	}
	if s.vacant != nil {
		text += fmt.Sprintf(", no holder of %v", *s.vacant)
	}
	if s.attack != "" {
		text += fmt.Sprintf(", an attacker with %.0f%% of the hashes: %s", 100*s.share, s.attack)
	}
	return text
}

package sim

import (
	"cmp"
	"math"
	"math/rand/v2"

	"github.com/btcsuite/btcd/wire"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain"
	"github.com/hbslib/go-hbs/hbs/dispute"
	"github.com/hbslib/go-hbs/segment"
	"github.com/hbslib/go-hbs/shard"
)

// attackerShares are the parts of all hash rate for which the odds are measured.
var attackerShares = []float64{0.001, 0.01, 0.03, 0.1, 0.3}

// A duel is a double spend between two chains, the seller's and the attacker's,
// with no network between them. A run has room for a few attempts only; duels
// are cheap enough to give the odds.
//
// Forks are chosen shard by shard, so a duel needs one branch alone. It runs on
// a tree of arity 1, with the block times and the work of the real one. Merged
// targets follow from the arity, so there it runs on a branch of the real tree.
type duel struct {
	*plan
	branch   *hbs.Rules
	path     []shard.Position // by level
	level    int
	covered  bool // the seller waits for a root block, not for one of the shard
	payment  *hbs.Tx
	conflict *hbs.Tx
	scripts  chain.ScriptCache
	random   *rand.Rand
}

// odds measures the success of a double spend at a level, for each share.
func (p *plan) odds(level int, covered bool) ([]Odds, error) {
	if p.Trials == 0 {
		return []Odds{}, nil
	}
	d, err := newDuel(p, level, covered)
	if err != nil {
		return nil, err
	}
	var all []Odds
	for _, share := range attackerShares {
		wins := 0
		for range p.Trials {
			won, err := d.fight(share)
			if err != nil {
				return nil, err
			}
			if won {
				wins++
			}
		}
		contested := d.contestedShare(share)
		all = append(all, Odds{share, Figure(contested), ratio(wins, p.Trials), chanceRange(wins, p.Trials), Figure(nakamoto(contested))})
	}
	return all, nil
}

func newDuel(p *plan, level int, covered bool) (*duel, error) {
	stream := uint64(streamDuels + 2*level)
	if covered {
		stream++
	}
	d := &duel{plan: p, level: level, covered: covered, random: newRandom(p.Seed, stream)}
	coin := hbs.Coin{OutPoint: wire.OutPoint{Index: 1}, Value: segment.BTC + p.leastCoin(level), Script: p.users.Script(), Home: level}
	coin.OutPoint.Hash[0] = 1
	coin = p.settle(coin)
	params := p.params
	if params.Genesis.Coins = []hbs.Coin{coin}; params.Structure == hbs.Tree {
		params.Structure = hbs.Stack
	}
	var err, other error
	if !p.merged() {
		if params.Tree, err = shard.NewTree(1, p.Levels); err != nil {
			return nil, err
		}
	}
	d.path = params.Tree.Branch(params.Tree.Leaf(hbs.CoinKey(coin.OutPoint)))
	if d.branch, err = hbs.NewRules(params); err != nil {
		return nil, err
	}
	d.payment, err = p.pay(d.branch.FirstRound(), coin, order{level: level}, 0)
	d.conflict, other = p.pay(d.branch.FirstRound(), coin, order{level: level}, 1)
	return d, cmp.Or(err, other)
}

// A side is one of the two chains. After an error it does nothing.
type side struct {
	*duel
	chain   *chain.Chain
	own     *hbs.Tx // for its first block at the duel's level
	drafted bool    // that block
	err     error

	// In a merged duel:
	watch *dispute.Watch[int] // nil in the attacker, and without disputes
	cover int                 // the highest level that covers its transaction; one past the last if none does
	heard int                 // how many of the public blocks it has had
}

func (d *duel) newSide(tx *hbs.Tx, hold shard.Position) *side {
	c, err := chain.Open(d.branch, chain.Config{Scope: chain.Scope{Hold: hold}, Scripts: &d.scripts, AssumeWork: true})
	return &side{duel: d, chain: c, own: tx, cover: d.Levels, err: err}
}

// mine adds a block at one level alone.
func (s *side) mine(level int) *hbs.Block {
	b := s.build(level)
	s.add(b)
	return b
}

func (s *side) build(level int) (b *hbs.Block) {
	at := shard.Position{Level: level}
	if level >= 0 {
		at = s.path[level]
	}
	if s.err == nil {
		b, s.err = s.draft(at)
	}
	return b
}

// draft returns nil for an idle shard, whose slot a miner leaves empty.
func (s *side) draft(at shard.Position) (*hbs.Block, error) {
	draft, err := s.chain.Draft(at)
	if err == nil && at.Level == s.level && !s.drafted {
		err, s.drafted = draft.Add(s.own), true
	}
	if err != nil || draft.Idle() {
		return nil, err
	}
	return s.finish(draft, s.random, 0)
}

func (s *side) add(b *hbs.Block) {
	if s.err == nil {
		_, s.err = s.chain.AddBlock(b, s.params.Genesis.Time)
	}
}

// next returns the level on which a side works.
func (s *side) next() int {
	if !s.lockstep() {
		return s.contested()
	}
	level := s.Levels - 1
	for level > s.top() && !s.chain.Ready(shard.Position{Level: level}) {
		level--
	}
	return level
}

// contested returns the level of the block for which the seller waits.
func (d *duel) contested() int {
	if d.covered {
		return 0
	}
	return d.level
}

func (s *side) height() int { return s.heightAt(s.contested()) }

func (s *side) heightAt(level int) int { return height(s.chain.Tip(s.path[level])) }

// fight runs one attempt, and reports whether the seller's chain, having had the
// payment, ends with the conflict.
func (d *duel) fight(share float64) (won bool, err error) {
	seller, attacker := d.newSide(d.payment, d.path[d.Levels-1]), d.newSide(d.conflict, d.path[d.Levels-1])
	if err = cmp.Or(seller.err, attacker.err); err != nil {
		return false, err
	}
	if d.merged() {
		return d.fightMerged(share, seller, attacker)
	}
	// The race begins with the block for which the seller waits. Below it, both
	// sides have theirs.
	var private []*hbs.Block
	for level := d.Levels - 1; level > d.contested(); level-- {
		if level <= d.level {
			seller.mine(level)
			private = append(private, attacker.mine(level))
		} else if d.lockstep() {
			attacker.add(seller.mine(level))
		}
	}
	for seller.err == nil && attacker.err == nil {
		honest, rival, parent := d.honestRate(seller.next(), share), d.attackerRate(attacker, share), 0.0
		accepted := seller.height() > 0
		if !accepted && attacker.height() >= 2 {
			rival = 0 // it has enough, and waits
		}
		if accepted && !d.lockstep() && d.contested() > 0 {
			parent = d.honestRate(d.level-1, share)
		}
		switch draw := d.random.Float64() * (honest + rival + parent); {
		case draw < honest:
			seller.mine(seller.next())
		case draw < honest+rival:
			private = append(private, attacker.mine(attacker.next()))
		default:
			seller.mine(d.level - 1)
		}
		if seller.height() == 0 {
			continue
		}
		for _, b := range private {
			seller.add(b)
		}
		if private, won = nil, seller.chain.Includes(d.conflict.ID()); won || d.lost(seller, attacker) {
			break
		}
	}
	return won, cmp.Or(seller.err, attacker.err)
}

// lost reports whether the attacker gives up. Short of root cover, it does when
// more blocks of the kind that it mines could change nothing.
func (d *duel) lost(seller, attacker *side) bool {
	if d.contested() > 0 {
		final := shard.Position{}
		if !d.lockstep() {
			final.Level = d.level - 1
		}
		if seller.chain.Tip(final) != nil {
			return true
		}
	}
	return seller.height()-attacker.height() >= giveUp
}

// honestRate returns the blocks per second of the other miners in a shard.
func (d *duel) honestRate(level int, share float64) float64 {
	if d.merged() {
		return (1 - share) * d.honestPart(level) * hashRate / d.work(level)
	}
	return (1 - share) / d.miningTime(level).Seconds()
}

// attackerRate returns the blocks per second of an attacker who puts all its
// hashes into one. In lockstep it can use the honest blocks beside its branch in
// the first round only, and after that must mine every shard.
func (d *duel) attackerRate(attacker *side, share float64) float64 {
	level := attacker.next()
	work := d.work(level)
	if d.lockstep() && attacker.chain.Tip(shard.Position{}) != nil {
		work *= float64(d.width(level))
	}
	return share * hashRate / work
}

// contestedShare returns the attacker's part of the blocks of the contested chain.
func (d *duel) contestedShare(share float64) float64 {
	level := d.contested()
	honest, rival := d.honestRate(level, share), share*hashRate/d.work(level)
	if d.lockstep() && level == 0 {
		honest, rival = 1-share, share*d.stretch // each root block takes a whole round
	}
	return rival / (honest + rival)
}

// nakamoto returns the chance that an attacker who finds a part q of a single
// chain's blocks gets ahead of it after one confirmation, and before falling
// giveUp behind. It is the gambler's ruin of the Bitcoin paper's section 11, with
// the attacker's head start counted exactly, and a tie as no win.
func nakamoto(q float64) float64 {
	p := 1 - q
	catchUp := func(behind float64) float64 {
		if math.Abs(p-q) < 1e-9 {
			return (giveUp - behind) / (giveUp + 1)
		}
		return (1 - math.Pow(p/q, giveUp-behind)) / (1 - math.Pow(p/q, giveUp+1))
	}
	return p*catchUp(1) + p*q*catchUp(0) + q*q
}

package sim

import (
	"cmp"
	"slices"
	"time"

	"github.com/hbslib/go-hbs/examples/internal/simnet"
	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain"
	"github.com/hbslib/go-hbs/hbs/dispute"
	"github.com/hbslib/go-hbs/shard"
)

// An audience is the honest nodes of a merged duel. Most miners of the upper levels hold
// another branch. They see less than the seller, and wait before they name what they do not hold.
type audience struct {
	*duel
	now       time.Duration
	public    []publication
	seller    *side
	strangers []*side // by the last level that they hold of the seller's branch; nil until they mine
}

type publication struct {
	*hbs.Block
	at time.Duration
}

// fightMerged is [duel.fight] where each hash works for a whole branch. The
// attacker forks every level at once, and wins by whichever gets ahead first.
// It gives up only when the root covers the payment and is far ahead.
func (d *duel) fightMerged(share float64, seller, attacker *side) (won bool, err error) {
	a := &audience{duel: d, seller: seller.watching(), strangers: make([]*side, d.Levels)}
	var private []*hbs.Block
	if d.covered { // both have their blocks below the root, as in the other structures
		for level := d.level; level > 0; level-- {
			honest, rival := seller.build(level), attacker.build(level)
			a.publish(honest)
			attacker.take(rival, 0)
			private = append(private, rival)
		}
	}
	accepted := false
	for !won && seller.err == nil && attacker.err == nil && seller.heightAt(0)-attacker.heightAt(0) < giveUp {
		// Below the highest level that covers the payment only the next matters: its race
		// decides whether the attacker's blocks are held back.
		front := min(seller.cover+1, d.level)
		lowest := min(max(front, attacker.cover-1), d.level)
		if d.covered {
			front, lowest = 0, 0
		}
		if level, honest := a.nextMiner(share, front, lowest); honest {
			for _, b := range a.mine(level, front) {
				// The attacker builds on all that does not cover the payment.
				if b.Position.Level < d.level && attacker.canTake(b) {
					attacker.take(b, a.now)
				}
			}
		} else {
			for _, b := range attacker.strike(level) {
				private = append(private, b)
				attacker.take(b, a.now)
			}
		}
		// To show blocks that cannot win would only let the other miners name them.
		if accepted = accepted || seller.cover <= d.contested(); accepted && attacker.outdoes(seller) {
			a.publish(private...)
			private = nil
		}
		won = accepted && seller.cover == d.Levels && seller.chain.Includes(d.conflict.ID())
	}
	return won, cmp.Or(seller.err, attacker.err)
}

// nextMiner lets the time pass until the next hash that matters. It returns who finds
// that, and the last level of the branch that it works for. An honest miner's own branch
// may part from it anywhere.
func (a *audience) nextMiner(share float64, front, lowest int) (level int, honest bool) {
	level, total, below := lowest, share/a.work(lowest), 0.0
	for l := front; l >= 0; l-- {
		power := (1 - share) * a.honestPart(l)
		rate := (power - below) / a.work(l)
		if total, below = total+rate, power; a.random.Float64()*total < rate {
			level, honest = l, true
		}
	}
	a.now += wait(a.random, total*hashRate)
	return level, honest
}

// mine publishes the blocks of an honest hash. Those who work down to the front see
// all that matters, as the seller does.
func (a *audience) mine(level, front int) []*hbs.Block {
	miner := a.seller
	if level < front {
		if a.strangers[level] == nil {
			beside := shard.Position{Level: level + 1, Index: a.path[level+1].Index ^ 1}
			a.strangers[level] = a.newSide(nil, beside).watching()
		}
		miner = a.strangers[level]
		a.inform(miner)
	}
	if miner.watch != nil {
		miner.watch.Alert(a.params.Genesis.Time.Add(a.now)) // tells it the time
	}
	blocks := miner.strike(level)
	a.seller.err = cmp.Or(a.seller.err, miner.err)
	a.publish(blocks...)
	return blocks
}

func (a *audience) publish(blocks ...*hbs.Block) {
	for _, b := range blocks {
		a.public = append(a.public, publication{b, a.now})
	}
	a.inform(a.seller)
}

// inform gives a side the public blocks that it lacks, each at the time that it came out.
func (a *audience) inform(s *side) {
	for ; s.err == nil && s.heard < len(a.public); s.heard++ {
		if p := a.public[s.heard]; s.chain.Follows(p.Position) {
			s.take(p.Block, p.at)
		}
	}
}

// watching gives a side the waits of an honest node.
func (s *side) watching() *side {
	if s.err == nil && s.watched() {
		s.watch, s.err = dispute.New[int](s.chain, dispute.Config{Random: s.random, Assume: simnet.DrawnHash}, s.params.Genesis.Time)
	}
	return s
}

// honestPart returns the part of the honest hash rate that works for one merged shard.
func (d *duel) honestPart(level int) float64 {
	if level > d.shallowLevel() {
		return (1 - d.Shallow) * d.tree.MinerFraction(level)
	}
	return d.tree.MinerFraction(level)
}

// strike returns the blocks of one hash that meets a level's target.
func (s *side) strike(level int) (blocks []*hbs.Block) {
	if s.err == nil {
		blocks, s.err = s.earn(s.path[level], s.random, s.draft)
	}
	return blocks
}

// take adds a block to a merged side.
func (s *side) take(b *hbs.Block, at time.Duration) {
	if s.err != nil {
		return
	}
	add := s.chain.AddBlock
	if s.watch != nil {
		add = s.watch.AddBlock
	}
	var update chain.Update
	update, s.err = add(b, s.params.Genesis.Time.Add(at))
	// To find the cover reads a block, so it looks only if the answer can have changed.
	higher := func(ref chain.Ref) bool { return ref.Position.Level < s.cover }
	if s.own != nil && (len(update.Disconnected) > 0 || slices.ContainsFunc(update.Connected, higher)) {
		s.cover = s.Levels
		if settlement, err := s.chain.Settlement(s.own.ID()); err == nil {
			s.cover = settlement.CoverLevel
		}
	}
}

// canTake reports whether the chain has all that a block builds on.
func (s *side) canTake(b *hbs.Block) bool {
	lacks := func(link hbs.Link) bool { return link != hbs.Link{} && !s.chain.Has(link.Tip) }
	return !slices.ContainsFunc(append(slices.Clip(b.Children), hbs.Link{Tip: b.Anchor}, hbs.Link{Tip: b.Base.PrevBlock}), lacks)
}

// outdoes reports whether the attacker is ahead at a level at which it covers the
// conflict, and above which the seller's chain does not cover the payment.
func (s *side) outdoes(seller *side) bool {
	for level := s.cover; level <= min(s.level, seller.cover); level++ {
		if s.heightAt(level) > seller.heightAt(level) {
			return true
		}
	}
	return false
}

package peer

import (
	"cmp"
	"crypto/sha256"
	"encoding/binary"
	"iter"
	"math"
	"slices"

	"github.com/hbslib/go-hbs/internal/codec"
	"github.com/hbslib/go-hbs/shard"
)

// A node's peers are too few to say who holds a shard. So under the home-shard rule each node
// pledges its hold once a round, and asks its peers for the pledges that they have heard.

const (
	// Of holds that overlap its own a node keeps so many pledges, and more for each of its leaves.
	leastNear, nearPerLeaf, maxNear = 64, 8, 4096
	// Those of others serve only [Engine.Thin], and last longer because they spread slowly.
	maxFar, farLives = 512, 4
	// nearPolls is how many peers are asked for more than their own pledge in a round.
	nearPolls      = 8
	maxPledgeBytes = 40
)

// A reach says whose pledges are asked for.
type reach int

const (
	ownPledge   reach = iota
	nearPledges       // also those of holds that overlap the asker's
	allPledges
)

// A holderID is the start of the hash of a node's name. It also ranks those who want to drop a shard.
type holderID uint64

func holderOf(name string) holderID {
	sum := sha256.Sum256([]byte(name))
	return holderID(binary.LittleEndian.Uint64(sum[:]))
}

// A pledge says that a node holds a subtree, and has given no notice of dropping any of it.
type pledge struct {
	holder holderID
	height int64 // of the highest round that the holder has seen
	mines  bool
	keeps  shard.Position
	wants  shard.Position // what would fit its budget
}

func (p pledge) appendTo(data []byte) []byte {
	data = codec.AppendBool(binary.LittleEndian.AppendUint64(data, uint64(p.holder)), p.mines)
	return codec.AppendUvarints(data, uint64(p.height), uint64(p.keeps.Level), uint64(p.keeps.Index), uint64(p.wants.Level), uint64(p.wants.Index))
}

func readPledge(r *codec.Reader, tree shard.Tree) (p pledge) {
	var holder [8]byte
	copy(holder[:], r.Bytes(len(holder)))
	p.holder, p.mines, p.height = holderID(binary.LittleEndian.Uint64(holder[:])), r.Bool(), int64(r.Uvarint(math.MaxInt64))
	for _, hold := range []*shard.Position{&p.keeps, &p.wants} {
		hold.Level, hold.Index = int(r.Uvarint(shard.MaxLevels)), int(r.Uvarint(shard.MaxLeaves))
	}
	if r.Err() == nil && !tree.Contains(p.keeps, p.wants) {
		r.Failf("a pledge of %v that wants %v", p.keeps, p.wants)
	}
	return p
}

// The roster has the latest pledge of each other node.
type roster map[holderID]pledge

// since yields those that were made at a height or later, in no order.
func (r roster) since(height int64) iter.Seq[pledge] {
	return func(yield func(pledge) bool) {
		for _, p := range r {
			if p.height >= height && !yield(p) {
				return
			}
		}
	}
}

// pledgeLife is the number of rounds for which one counts.
func (e *Engine) pledgeLife() int64 { return int64(max(4, e.params.DisputeDepth)) }

// pledgesFor returns those that are of most use to a hold: fresh ones, of miners, and of
// narrow holds, since a crowd of wide ones says the same of every shard.
func (e *Engine) pledgesFor(hold shard.Position, r reach) (chosen []pledge) {
	if r == ownPledge {
		return nil
	}
	hold = e.openHold(hold)
	fresh := e.tenure.clock - e.pledgeLife()
	counts := func(p pledge) int {
		if p.mines && p.height >= fresh {
			return 1
		}
		return 0
	}
	near, far := min(maxNear, leastNear+nearPerLeaf*e.tree.Width(e.openLevels()-1-hold.Level)), maxFar
	all := slices.DeleteFunc(slices.Collect(e.roster.since(e.tenure.clock-farLives*e.pledgeLife())), func(p pledge) bool {
		return r == nearPledges && (p.height < fresh || !e.tree.OnBranch(hold, p.keeps))
	})
	slices.SortFunc(all, func(a, b pledge) int {
		return cmp.Or(counts(b)-counts(a), b.keeps.Level-a.keeps.Level, cmp.Compare(a.holder, b.holder))
	})
	for _, p := range all {
		room := &far
		if p.height >= fresh && e.tree.OnBranch(hold, p.keeps) {
			room = &near
		}
		if *room--; *room >= 0 {
			chosen = append(chosen, p)
		}
	}
	return chosen
}

// callRoll forgets the pledges for which there is no room, and asks for new ones.
func (e *Engine) callRoll() {
	kept := e.pledgesFor(e.scope.Hold, allPledges)
	clear(e.roster)
	for _, p := range kept {
		e.roster[p.holder] = p
	}
	peers, near := e.sources(), nearPolls
	e.random.Shuffle(len(peers), func(i, j int) { peers[i], peers[j] = peers[j], peers[i] })
	for i, p := range peers {
		r := ownPledge
		if i == 0 {
			r = allPledges
		} else if near > 0 && e.tree.OnBranch(e.openHold(e.scope.Hold), p.Scope.Hold) {
			r, near = nearPledges, near-1
		}
		if !p.polled.busy() {
			p.polled = e.fetch(&job{request: request{Method: askPledges, Reach: r}, only: p, errand: rollCall{r}})
		}
	}
}

// servePledges gives the node's own only while it is synced, since it is of no use as a holder otherwise.
func (e *Engine) servePledges(a *answer) {
	const pledgesPerUnit = 32
	var data []byte
	if t := &e.tenure; e.progress.state == Synced && t.clock > 0 {
		own := pledge{holderOf(e.config.Name), t.clock, e.mines(), e.holdAt(t.pledged), e.holdAt(max(t.fits, t.pledged))}
		if e.scope.Without.Len() > 0 {
			own.keeps = widestWhole(e.tree, e.scope)
			own.wants = own.keeps
		}
		data, t.newcomer = own.appendTo(nil), false
	}
	for _, p := range e.pledgesFor(a.asker.Hold, a.Reach) {
		data = p.appendTo(data)
	}
	e.server.work += work(len(e.roster) / pledgesPerUnit)
	if a.whole = true; len(data) > 0 {
		a.add(data)
	}
}

// A rollCall is a request for pledges.
type rollCall struct{ reach }

func (c rollCall) answered(e *Engine, from *remote, frames [][]byte) error {
	// Hearsay never overrides what a node says itself.
	direct, sender := map[holderID]bool{holderOf(e.config.Name): true}, holderOf(from.ID)
	if c.reach != ownPledge {
		for name := range e.byID {
			direct[holderOf(name)] = true
		}
	}
	for r := codec.NewReader(slices.Concat(frames...)); len(r.Rest()) > 0; {
		p := readPledge(r, e.tree)
		if r.Err() != nil {
			return invalid("%w", r.Err())
		}
		old, known := e.roster[p.holder]
		hearsay := c.reach != ownPledge && !direct[p.holder] && p.height > old.height && (known || len(e.roster) < 2*(maxNear+maxFar))
		if (p.holder == sender || hearsay) && p.height <= e.tenure.clock+1 {
			e.roster[p.holder] = p
		}
	}
	return nil
}

func (rollCall) failed(*Engine) {}

// shortOfHolders returns a shard at or below p, down to a level, that too few of some holds reach
// into, if there is one. It descends only where holds differ.
func (e *Engine) shortOfHolders(p shard.Position, level int, holds []shard.Position) (shard.Position, bool) {
	holds = slices.DeleteFunc(slices.Clone(holds), func(hold shard.Position) bool { return !e.tree.OnBranch(hold, p) })
	whole := 0
	for _, hold := range holds {
		if hold.Level <= p.Level {
			whole++
		}
	}
	if enough := e.config.Budget.Holders; len(holds) < enough || whole >= enough || p.Level >= level {
		return p, len(holds) < enough
	}
	for _, child := range e.tree.Children(p) {
		if short, ok := e.shortOfHolders(child, level, holds); ok {
			return short, true
		}
	}
	return p, false
}

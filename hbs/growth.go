package hbs

import (
	"slices"

	"github.com/btcsuite/btcd/chaincfg/chainhash"

	"github.com/hbslib/go-hbs/difficulty"
)

// Under the home-shard rule a tree may start with fewer levels than it has, since each
// shard needs an honest holder. Root blocks vote for the next one. Levels never close.

// A ballot is the state of that vote.
type ballot struct {
	votes   int  // in this window so far
	carried bool // in the window before, so the level opens when this one ends
}

// close ends a window, and reports whether a level opens.
func (b *ballot) close(window int, room bool) (opens bool) {
	opens = b.carried
	*b = ballot{carried: room && !opens && 4*b.votes >= 3*window}
	return opens
}

// A Growth says how near the next level is to opening.
type Growth struct {
	// Votes counts those for it in this window, and Blocks all of the window's root blocks so
	// far. It takes three quarters of a whole window.
	Votes, Blocks int
	// OpensAt is the height of its first round once the vote is carried, and otherwise zero.
	OpensAt int64
}

// Growth returns the state of the vote on the level after [Round.Levels].
func (r *Round) Growth() Growth {
	p := &r.rules.params
	g := Growth{Votes: r.ballot.votes, Blocks: int((r.height - 1 - p.Genesis.Height) % int64(p.Policy.Window))}
	if r.ballot.carried {
		g.OpensAt = r.height + int64(p.Policy.Window-g.Blocks)
	}
	return g
}

// Pace returns the blocks that one shard of a level makes in this round, or zero if it is
// not in use. The last open level of a growing tree has the pace of the tree's last.
func (r *Round) Pace(level int) int {
	pace := r.rules.params.Pace
	switch {
	case level < 0 || level >= r.Levels():
		return 0
	case level == 0 || len(pace) == 0:
		return 1
	case level == r.Levels()-1:
		return pace[len(pace)-1]
	}
	return pace[level]
}

// checkClosedLevels wants zeros for them, also where a node cannot see the children.
func (r *Round) checkClosedLevels(h *Header) error {
	open := r.Levels() - h.Position.Level
	switch {
	case r.rules.params.Spend != HomeShard:
	case open == 1 && slices.ContainsFunc(h.Children, func(link Link) bool { return link.Tip != chainhash.Hash{} }):
		return ErrLink.with("level %d is not open", r.Levels())
	case slices.ContainsFunc(h.Tally[open:], func(t difficulty.Totals) bool { return t != difficulty.Totals{} }):
		return ErrTally.with("it counts blocks of a level that is not open")
	}
	return nil
}

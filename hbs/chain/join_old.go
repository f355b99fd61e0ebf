package chain

import (
	"errors"
	"fmt"
	"slices"
	"sort"

	"github.com/btcsuite/btcd/chaincfg/chainhash"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain/internal/index"
)

// The old chain may go on while a snapshot grows beside it, and a snapshot may lie
// unfinished for any time. So what made it worth taking is checked again at the end.

var errReplaced = errors.New("a snapshot has replaced this chain, so open it again")

// checkReplaceable gives an error if the snapshot would lose what the old chain has.
func (j *Joiner) checkReplaceable() error {
	switch current, err := j.old.blocks.IsCurrent(); {
	case err != nil:
		return err
	case !current:
		return fmt.Errorf("%w: a chain has written to it since the join began, so join again", ErrMismatch)
	case j.isOutweighed():
		return fmt.Errorf("%w: it is of a fork with less work than the stored chain, so abandon it", ErrJoining)
	case j.isMisled():
		return fmt.Errorf("%w: it builds on a block that the stored chain has condemned, so abandon it", ErrJoining)
	case j.isOnOldChain(j.roots.index.Horizon()) && j.roots.index.Horizon().Length() < j.old.index.Horizon().Length():
		return fmt.Errorf("%w: the stored chain has pruned past its block, so aim again", ErrJoining)
	}
	return nil
}

// isOutweighed reports whether the snapshot shuts out an old chain that has more work.
func (j *Joiner) isOutweighed() bool {
	return !j.isOnOldChain(j.roots.index.Horizon()) && j.old.index.Tip().Work.Cmp(j.roots.index.Tip().Work) > 0
}

// isRefuted reports whether the old chain knows that no holder of the joiner's scope accepts a root header.
func (j *Joiner) isRefuted(h *hbs.Header) bool {
	if j.old == nil {
		return false
	}
	return slices.ContainsFunc(slices.Collect(j.old.Obstacles(h)), func(hash chainhash.Hash) bool { return j.old.refutesFor(j.scope, hash) })
}

// isMisled reports whether such a header is best here, since it came before the fault was found.
func (j *Joiner) isMisled() bool {
	for n := j.roots.index.Tip(); n.Header != nil && !j.old.Has(n.Hash); n = n.Prev {
		if j.isRefuted(n.Header) {
			return true
		}
	}
	return false
}

// isOnOldChain reports whether a root block of the joiner's is best there. Nil is.
func (j *Joiner) isOnOldChain(n *index.Node) bool { return n == nil || j.old.IsBest(n.Hash) }

// takeOwnRoots makes the old root chain one of those that the joiner compares.
func (j *Joiner) takeOwnRoots() error {
	if j.old == nil {
		return nil
	}
	trunk := j.old.index.Trunk()
	known := sort.Search(len(trunk), func(depth int) bool { return j.roots.index.Get(trunk[depth].Hash) == nil })
	for _, n := range trunk[known:] {
		h, err := j.old.index.HeaderOf(n)
		if err == nil {
			_, err = j.roots.AddHeader(h, h.Base.Timestamp)
		}
		if errors.Is(err, ErrStorage) {
			return err
		}
		if err != nil && !errors.Is(err, ErrKnown) {
			break // it forks off before the block that an earlier run aimed at
		}
	}
	return nil
}

// replaceOld retires the old chain, whose writes would damage the new one.
func (j *Joiner) replaceOld() error {
	err := j.checkReplaceable()
	if err == nil {
		err = j.end(j.old, j.plan)
	}
	if j.finished {
		j.old.store.Retire(errReplaced)
	}
	return err
}

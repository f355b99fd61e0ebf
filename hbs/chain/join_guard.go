package chain

import (
	"errors"
	"fmt"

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
	case j.isOnOldChain(j.roots.index.Horizon()) && j.roots.index.Horizon().Length() < j.old.index.Horizon().Length():
		return fmt.Errorf("%w: the stored chain has pruned past its block, so aim again", ErrJoining)
	}
	return nil
}

// isOutweighed reports whether the snapshot shuts out an old chain that has more work.
func (j *Joiner) isOutweighed() bool {
	return !j.isOnOldChain(j.roots.index.Horizon()) && j.old.index.Tip().Work.Cmp(j.roots.index.Tip().Work) > 0
}

// isOnOldChain reports whether a root block of the joiner's is best there. Nil is.
func (j *Joiner) isOnOldChain(n *index.Node) bool { return n == nil || j.old.IsBest(n.Hash) }

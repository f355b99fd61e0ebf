package routing

import (
	"fmt"
	"math"

	"github.com/hbslib/go-hbs/shard"
)

// MissProbability returns the paper's p(n) = (1 - c^-level)^n: the chance that
// none of n random peers holds a given shard of a level.
func MissProbability(tree shard.Tree, level int, peers int64) (float64, error) {
	perPeer, err := logMiss(tree, level)
	switch {
	case err != nil:
		return 0, err
	case peers < 0:
		return 0, fmt.Errorf("%w: %d peers, want 0 or more", ErrArgument, peers)
	case peers == 0:
		return 1, nil
	}
	return math.Exp(float64(peers) * perPeer), nil
}

// PeersNeeded returns the paper's n = lg p / lg(1 - c^-level), rounded up: how
// many random peers a node must know for the chance that none of them holds a
// given shard of a level to be at most miss, the paper's p = 1 - q.
func PeersNeeded(tree shard.Tree, level int, miss float64) (int64, error) {
	perPeer, err := logMiss(tree, level)
	switch {
	case err != nil:
		return 0, err
	case !(miss > 0 && miss <= 1):
		return 0, fmt.Errorf("%w: miss probability %v, want above 0 and at most 1", ErrArgument, miss)
	case miss == 1:
		return 0, nil
	}
	// The slack keeps rounding error from adding a peer to a whole quotient.
	const slack = 1 - 1e-14
	return max(1, int64(math.Ceil(math.Log(miss)/perPeer*slack))), nil
}

// logMiss returns ln(1 - c^-level), which is -Inf where a level has one shard.
func logMiss(tree shard.Tree, level int) (float64, error) {
	if tree.Width(level) == 0 {
		return 0, fmt.Errorf("%w: level %d, want one of the tree's %d, from 0", ErrArgument, level, tree.Levels())
	}
	return math.Log1p(-tree.MinerFraction(level)), nil
}

package node

import (
	"fmt"
	"slices"

	"github.com/hbslib/go-hbs/examples/node/internal/testnet"
	"github.com/hbslib/go-hbs/hbs"
)

// A Vote is what a node's miners say to opening the next level of the tree.
type Vote string

// Auto is to leave it to the library's advice.
const (
	Yes  Vote = "yes"
	No   Vote = "no"
	Auto Vote = "auto"
)

// MarshalText returns v.
func (v Vote) MarshalText() ([]byte, error) { return []byte(v), nil }

// UnmarshalText takes one of the three words.
func (v *Vote) UnmarshalText(text []byte) error {
	if *v = Vote(text); !slices.Contains([]Vote{Yes, No, Auto}, *v) {
		return fmt.Errorf("want %s, %s or %s", Yes, No, Auto)
	}
	return nil
}

// Votes reports whether the node's miners vote for the next level now.
func (n *Node) Votes() bool {
	return n.config.Vote == Yes || (n.config.Vote == Auto && n.Ledger.Vote())
}

// Growth is the state of the vote on the next level.
type Growth struct {
	MaxLevels int `json:"max_levels"`
	// Votes are those for it among this window's Blocks so far. It takes Needed of the whole Window.
	Votes  int `json:"votes"`
	Blocks int `json:"blocks"`
	Needed int `json:"needed"`
	Window int `json:"window"`
	// OpensAt is the height of the first root block with the new level, once the vote is carried.
	OpensAt int64 `json:"opens_at,omitempty"`
	// Voting is set if this node's miners vote for it.
	Voting bool `json:"voting"`
}

// growth is nil for a tree that is open in full.
func (n *Node) growth() *Growth {
	round := n.Ledger.Round()
	p, g := round.Rules().Params(), round.Growth()
	if p.Spend != hbs.HomeShard || round.Levels() == p.Tree.Levels() {
		return nil
	}
	return &Growth{p.Tree.Levels(), g.Votes, g.Blocks, (3*p.Policy.Window + 3) / 4, p.Policy.Window, g.OpensAt, n.Votes()}
}

// followGrowth has the network find a level's peers a window before it opens.
func (n *Node) followGrowth() {
	first := n.Ledger.Round()
	for open, carried := first.Levels(), int64(0); ; {
		changed, round := n.Ledger.Changed(), n.Ledger.Round()
		levels, opensAt := testnet.Depth(round), round.Growth().OpensAt
		if round.Levels() > open {
			n.config.Log.Info("a level has opened", "open_levels", round.Levels())
		}
		if opensAt != 0 {
			if levels++; opensAt != carried {
				n.config.Log.Info("the vote for a level is carried", "opens_at", opensAt)
			}
		}
		open, carried = round.Levels(), opensAt
		n.Network.Reach(levels)
		n.recordHold()
		select {
		case <-changed:
		case <-n.ctx.Done():
			return
		}
	}
}

package dispute_test

import (
	"fmt"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain"
	"github.com/hbslib/go-hbs/hbs/dispute"
	ct "github.com/hbslib/go-hbs/internal/chaintest"
)

// A contest is a root chain over a bad leaf block, and a clean one beside it.
type contest struct {
	*miningNetwork
	depth     int
	bad, root *hbs.Block
	attacker  *ct.Node
}

// follower returns a stranger that builds on bad blocks, since it hears of no dispute.
func (w *miningNetwork) follower(bad []*hbs.Block) *ct.Node {
	n := w.whole.Peer(chain.Config{Scope: w.nodes[7].Scope()})
	n.Add(w.whole.Blocks...)
	n.Add(bad...)
	return n
}

// newContest publishes the bad block, or if it is valid its header alone, under one root block.
func newContest(t *testing.T, invalid bool) *contest {
	w := newMiningNetwork(t, 1)
	c := &contest{miningNetwork: w, depth: w.whole.Rules().Params().DisputeDepth, bad: w.whole.Build(leaf)}
	shown := header(c.bad)
	if invalid {
		c.bad = w.forgery()
		shown = c.bad
	}
	blocks := append([]*hbs.Block{shown}, w.cover(c.bad)...)
	c.root, c.attacker = last(blocks), w.follower(blocks)
	w.publish(blocks...)
	return c
}

// extend publishes a miner's next root blocks, and returns the last.
func (c *contest) extend(miner *ct.Node, blocks int) (tip *hbs.Block) {
	for range blocks {
		tip = miner.Mine(ct.Root)
		c.publish(tip)
	}
	return tip
}

// overruling returns the nodes that follow a block which they have in dispute.
func (c *contest) overruling() (leaves []int) {
	for i, n := range c.nodes {
		for _, d := range n.Disputes() {
			if d.Overruled {
				leaves = append(leaves, i)
				break
			}
		}
	}
	return leaves
}

func TestALeadIsGainedLostAndGainedAgain(t *testing.T) {
	t.Parallel()
	for _, invalid := range []bool{true, false} {
		for _, restart := range []bool{false, true} {
			t.Run(fmt.Sprint(invalid, restart), func(t *testing.T) {
				c := newContest(t, invalid)
				c.live(interval / 3)
				settle := func() {
					for i := range c.nodes {
						if restart {
							c.start(i)
						}
					}
					c.live(3 * patience)
				}
				c.extend(c.whole, 1)
				c.extend(c.attacker, c.depth-1)
				settle()
				require.Empty(t, c.following(c.root), "one short of the lead")

				for range 2 {
					tip := c.extend(c.attacker, 1)
					settle()
					require.Equal(t, strangers, c.following(tip))
					require.Equal(t, strangers, c.overruling())

					tip = c.extend(c.whole, 1)
					settle()
					require.Equal(t, everyone, c.following(tip))
					require.Empty(t, c.overruling())
				}
				for _, i := range strangers {
					require.Equal(t, followed[i:i+1], c.nodes[i].shardsOf(dispute.Overruled))
				}
			})
		}
	}
}

// The lead is there before any dossier or alert, which at one more block is not looked into.
func TestAForkThatComesWithItsLeadIsLeftOnceItLosesIt(t *testing.T) {
	t.Parallel()
	for _, invalid := range []bool{true, false} {
		for extra := range 3 {
			t.Run(fmt.Sprint(invalid, extra), func(t *testing.T) {
				c := newContest(t, invalid)
				c.extend(c.attacker, c.depth-1+extra)
				c.live(interval / 3)
				require.Equal(t, strangers, c.following(c.root))
				if invalid || extra == 0 {
					require.Equal(t, strangers, c.overruling())
				}
				tip := c.extend(c.whole, 1+extra)
				c.live(interval / 2)
				require.Equal(t, everyone, c.following(tip))
			})
		}
	}
}

// The holders' alerts have ended by the time that the lead is lost.
func TestABuriedBlockIsDoubtedOnceItsLeadIsLostAndItIsBuiltOn(t *testing.T) {
	c := newContest(t, false)
	c.extend(c.attacker, c.depth)
	c.live(2 * interval)
	tip := c.extend(c.whole, 3)
	c.extend(c.attacker, 1)
	c.live(interval / 2)
	require.Equal(t, everyone, c.following(tip))
}

func TestAnOverruledDoubtEndsWhenTheBlockComes(t *testing.T) {
	c := newContest(t, false)
	c.live(interval / 3)
	tip := c.extend(c.attacker, c.depth-1)
	require.Equal(t, strangers, c.overruling())
	c.gossip(0, c.bad)
	c.live(interval / 2)
	c.extend(c.whole, 1) // which would have ended the lead
	require.Equal(t, everyone, c.following(tip))
	for _, n := range c.nodes {
		require.Empty(t, n.Disputes())
	}
}

// A rival that covers the same block takes nothing from the lead.
func TestOnlyARivalWithoutTheBlockShortensTheLead(t *testing.T) {
	c := newContest(t, true)
	c.live(patience)
	rival := c.attacker.Fork()
	c.extend(rival, c.depth-2)
	require.Empty(t, c.following(c.root))
	tip := c.extend(c.attacker, c.depth-1)
	require.Equal(t, strangers, c.following(tip))
	require.Equal(t, everyone, c.following(c.extend(c.whole, 1)))
}

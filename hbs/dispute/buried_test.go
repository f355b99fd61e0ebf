package dispute_test

import (
	"slices"
	"testing"
	"time"

	"github.com/btcsuite/btcd/chaincfg/chainhash"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/auxpow"
	"github.com/hbslib/go-hbs/hbs/chain"
	"github.com/hbslib/go-hbs/hbs/dispute"
	ct "github.com/hbslib/go-hbs/internal/chaintest"
	"github.com/hbslib/go-hbs/pow"
)

// lie has a peer tell a node of the other half of the tree that the first leaf block under
// a block of shard 1/0 is missing.
func (w *network) lie(to *node, top *hbs.Block) {
	const liar = 99
	slots, hash := hbs.Slots{Anchor: to.Round().Anchor()}, top.Hash()
	list := slices.Concat(slots.Anchor[:], []byte{1, 0, 1, 0}, hash[:], []byte{2, 0, 0, 0, 0})
	slots.Leaves[hbs.AlertSlot] = chainhash.DoubleHashH(append([]byte("alert"), list...))
	work := auxpow.Lone(slots.Commitment(), [auxpow.ExtraNonceSize]byte{}, pow.Header{})
	for target, _ := to.Round().Target(1); pow.Check(work.Hash(), target) != nil; {
		work.Parent.SetNonce(work.Parent.Nonce() + 1)
	}
	hash = work.Hash()
	key := append([]byte{1, 0}, hash[:]...)
	to.join(liar, to.Scope())
	to.hear(liar, slices.Concat([]byte{2, alertKind}, key))
	to.hear(liar, slices.Concat([]byte{2, giveVerb*kinds + alertKind}, key, list, slots.Carrier(hbs.AlertSlot, work).Encode()))
	require.NotEmpty(w.t, to.shardsOf(dispute.Heeded))
}

func newPruningNetwork(t *testing.T, depth int) *network {
	return newNetworkOf(t, 2*depth, func(p *hbs.Params) {
		p.Policy.Window, p.DisputeDepth, p.Schedule.Target = 2016, depth, pow.NewWork(1<<8).Target().Compact()
	})
}

// mineLeafToRoot returns a block at each level of the leaf's branch.
func (w *network) mineLeafToRoot() (blocks []*hbs.Block) {
	for level := levels - 1; level >= 0; level-- {
		blocks = append(blocks, w.whole.Mine(ct.At(level, 0)))
	}
	return blocks
}

// A miner with 35% of the hash rate keeps a rival fork within the dispute depth.
func TestAFalseAlertAboutAPrunedBlockUndoesNothing(t *testing.T) {
	const depth, honestRoots, rivalRoots = 24, 50, 27
	for name, condemned := range map[string]bool{"the rival is condemned": true, "the rival is valid and comes late": false} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			w := newPruningNetwork(t, depth)
			attacker := w.whole.Peer(chain.Config{Scope: w.nodes[7].Scope()})
			if condemned {
				bad := w.forgery()
				fork := append([]*hbs.Block{bad}, w.cover(bad)...)
				attacker.Add(fork...)
				w.publish(fork...)
				w.run(patience)
			}
			good := w.mineLeafToRoot()
			w.publish(good...)
			for i := 2; i <= honestRoots; i++ {
				if rival := attacker.Round().Height() - 1; rival*honestRoots < int64(rivalRoots*i) {
					if b := attacker.Mine(ct.Root); condemned {
						w.publish(b)
					}
				}
				w.now = w.whole.Now
				w.publish(w.whole.Mine(ct.Root))
			}
			tip, victim := last(w.whole.Blocks), w.nodes[7]
			_, err := w.nodes[0].Block(good[0].Hash())
			require.ErrorIs(t, err, chain.ErrPruned)
			if !condemned { // a node that keeps more takes a fork that the holder refuses
				victim.Node = w.whole.Peer(chain.Config{Scope: victim.Scope()})
				victim.Add(slices.Concat(w.whole.Blocks, attacker.Blocks)...)
				w.start(7)
			}

			w.lie(victim, good[levels-2])
			w.run(interval / 10)
			assert.Equal(t, everyone, w.following(tip))
			assert.Empty(t, victim.shardsOf(dispute.Doubted))
		})
	}
}

func TestAFalseAlertDuringASyncLeavesNoDoubt(t *testing.T) {
	const depth = 2
	for _, c := range []struct {
		name    string
		stall   time.Duration
		restart bool
	}{{"quick", patience / 2, false}, {"stalled", 2 * patience, false}, {"stalled and restarted", 2 * patience, true}} {
		t.Run(c.name, func(t *testing.T) {
			w := newPruningNetwork(t, depth)
			good, behind := w.mineLeafToRoot(), w.nodes[7]
			w.publish(good...)
			var later []*hbs.Block
			for range 4 * depth {
				later = append(later, w.mineLeafToRoot()...)
			}
			w.now = w.whole.Now
			for _, n := range w.nodes[:7] {
				w.give(n, later...)
			}
			w.lie(behind, good[levels-2])
			if w.run(c.stall); c.restart {
				w.start(7)
			}
			w.give(behind, later...)
			w.run(4 * patience)
			assert.Empty(t, behind.Disputes())
			assert.Equal(t, c.stall > patience, len(behind.shardsOf(dispute.Doubted)) > 0)
		})
	}
}

func TestADoubtThatCameInTimeOutlastsItsOverruling(t *testing.T) {
	c := newContest(t, false)
	c.live(interval / 3)
	c.extend(c.attacker, 2*c.depth)
	c.live(interval)
	assert.Equal(t, strangers, c.overruling())
}

// The forgery is doubted in time. Its miner keeps level with the honest chain until its
// block has the depth of burial, and then gives the body to those who ask.
func TestAForgeryThatLeadsByOneBlockIsNotFollowed(t *testing.T) {
	const depth = 8
	w := newPruningNetwork(t, depth)
	bad := w.forgery()
	above := w.cover(bad)
	attacker := w.whole.Peer(chain.Config{Scope: w.nodes[7].Scope()})
	attacker.Add(above...)
	w.publish(append(above, header(bad))...)
	w.run(interval / 3)
	for range depth + depth/2 {
		w.publish(w.whole.Mine(ct.Root))
		w.now = w.whole.Now
		w.publish(attacker.Mine(ct.Root))
	}
	w.serve(strangers, append(above, bad)...)
	w.run(interval)
	d, _ := w.nodes[0].Dispute(bad.Hash())
	require.True(t, d.Invalid, "the holder has got the body")
	assert.Empty(t, w.following(last(above)))
}

// The fork comes with a lead of just the dispute depth, so its withheld block is not buried yet.
func TestALateDoubtIsRaisedOnceAndEndsWhenItsBlockIsBuried(t *testing.T) {
	const depth = 4
	w := &miningNetwork{network: newPruningNetwork(t, depth)}
	hidden := w.whole.Build(leaf)
	above := w.cover(hidden)
	attacker, stranger := w.follower(above), w.nodes[1]
	for range depth - 1 {
		above = append(above, attacker.Mine(ct.Root))
	}
	w.now = attacker.Now.Add(interval)
	w.publish(append(above, header(hidden))...)
	w.run(interval / 2)
	assert.Len(t, slices.DeleteFunc(stranger.events, func(e dispute.Event) bool { return e.Step != dispute.Doubted }), 1)

	w.publish(attacker.Mine(ct.Root))
	w.run(interval / 2)
	assert.Empty(t, stranger.Disputes())
}

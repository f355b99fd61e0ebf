package growth

import (
	"encoding/binary"
	"slices"

	"github.com/btcsuite/btcd/chaincfg/chainhash"

	"github.com/hbslib/go-hbs/examples/internal/simnet"
	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/mining"
	"github.com/hbslib/go-hbs/pow"
	"github.com/hbslib/go-hbs/shard"
)

// All hashes together are those of a round in each interval. The attacker has its share, and the
// honest nodes equal parts of the rest. Only a hash that earns something is drawn.

// minersScript takes all rewards. Nobody has its key.
var minersScript = append([]byte{0, 20}, make([]byte, 20)...)

// A goal is the targets that a node hashes for, or zero while it does not mine.
type goal struct{ leaf, alert pow.Compact }

// A search ends with a hash that meets its goal, unless another has taken its place.
type search struct {
	goal   goal
	number int
}

func (n *node) goal() goal {
	if !n.ready() {
		return goal{}
	}
	round := n.chain().Round()
	leaf, _ := round.Target(round.Levels() - 1)
	return goal{leaf, n.engine.Alert(n.w.time()).Target}
}

func targetOf(bits pow.Compact) pow.Target {
	target, _ := bits.Target() // those of rounds and alerts are valid
	return target
}

// mine draws when a node next finds something. Hashing has no memory, so it may start afresh at any time.
func (n *node) mine() {
	w := n.w
	n.search = search{n.goal(), n.search.number + 1}
	begun := n.search
	if begun.goal == (goal{}) {
		return
	}
	target, share, finds := targetOf(begun.goal.leaf), (1-w.Attacker)/float64(len(w.nodes)), n.finds
	if alert := begun.goal.alert; alert != 0 && targetOf(alert).Work().Cmp(target.Work()) < 0 {
		target = targetOf(alert)
	}
	if n.hostile {
		share, finds = w.Attacker, w.attacker.finds
	}
	w.after(w.wait(share*roundWork/target.Work().Float64()), func() {
		if n.search == begun {
			finds(simnet.DrawHash(w.random, target))
			n.mine()
		}
	})
}

// earned returns the shards of a leaf's branch whose targets a hash meets, lowest first.
func (n *node) earned(leaf shard.Position, hash chainhash.Hash) (shards []shard.Position) {
	for _, p := range slices.Backward(n.w.tree.Branch(leaf)) {
		if bits, _ := n.chain().Round().Target(p.Level); targetOf(bits).Met(hash) {
			shards = append(shards, p)
		}
	}
	return shards
}

// finds makes the blocks of an honest hash, which was for any of the leaves that the node mines.
// It drafts only those, since the other slots leave no trace. An alert needs one draft for its anchor.
func (n *node) finds(hash chainhash.Hash) {
	w := n.w
	alert := n.engine.Alert(w.time())
	leaf := pick(w.random, slices.Collect(n.engine.Mined().Held(w.tree, n.chain().Round().Levels()-1)))
	shards := n.earned(leaf, hash)
	if len(shards) == 0 {
		shards = append(shards, leaf)
	}
	var drafts []*hbs.Block
	for _, p := range shards {
		b, err := n.draft(p)
		if !w.ok(n.name, err) {
			return
		}
		drafts = append(drafts, b)
	}
	job, err := mining.NewJob(alert, drafts...)
	if !w.ok(n.name, err) {
		return
	}
	earnings := simnet.Assume(job, hash, w.random)
	for _, b := range earnings.Blocks {
		n.publish(b)
	}
	if earnings.Alert != nil {
		n.handle(n.engine.Raise(w.time(), earnings))
	}
}

func (n *node) draft(p shard.Position) (*hbs.Block, error) {
	w := n.w
	draft, err := n.engine.Pool().Template(p)
	if err != nil {
		return nil, err
	}
	draft.Vote(n.hostile || w.Vote == VoteYes || (w.Vote == VoteAuto && n.engine.Vote()))
	return draft.Block(minersScript, w.beaconSeed(), w.time())
}

func (n *node) publish(b *hbs.Block) {
	n.w.record(b)
	out, err := n.engine.AddBlock(n.w.time(), b)
	n.w.ok(n.name+" refuses its own block", err)
	n.handle(out)
}

func (w *world) beaconSeed() (seed [32]byte) {
	binary.LittleEndian.PutUint64(seed[:], w.random.Uint64())
	return seed
}

package chaos

import (
	"bytes"
	"fmt"
	"slices"

	"github.com/btcsuite/btcd/chaincfg/chainhash"

	"github.com/hbslib/go-hbs/examples/internal/simnet"
	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain"
	"github.com/hbslib/go-hbs/hbs/peer"
	"github.com/hbslib/go-hbs/shard"
)

// The attacker has no engine. It sees every block as it is mined, and claims to each node
// that it holds the whole tree. When it is banned it comes back under another name.
type attacker struct {
	*world
	pipes []*pipe
	names int

	shown  map[chainhash.Hash]*block // its blocks, once it has published them
	things map[offer][]byte
	plot   *plot // the latest
}

func (w *world) startAttacker() {
	if w.attack == "" {
		return
	}
	a := &attacker{world: w, shown: make(map[chainhash.Hash]*block), things: make(map[offer][]byte)}
	w.attacker = a
	w.every(interval, a.redial)
	if w.attack == falseAlerts || w.attack == lateForks {
		w.atRandom(interval, a.cryWolf)
	}
}

func (a *attacker) redial() {
	for _, n := range a.nodes {
		if a.faulty() && n.awake() && n.side == 0 && !slices.ContainsFunc(a.pipes, func(p *pipe) bool { return p.Peer == n.name }) {
			a.names++
			a.connect(a, fmt.Sprint("x", a.names), n, n.name)
		}
	}
}

// retire ends its connections under the home-shard rule, where they alone can delay coins.
func (a *attacker) retire() {
	for a != nil && a.homes != nil && len(a.pipes) > 0 {
		a.pipes[0].Close()
	}
}

func (a *attacker) Opened(p *pipe) { a.pipes = append(a.pipes, p) }

func (a *attacker) Closed(p *pipe) {
	a.pipes = slices.DeleteFunc(a.pipes, func(other *pipe) bool { return other == p })
}

func nodeAt(p *pipe) *node { return p.Back.Owner.(*node) }

func (a *attacker) Receive(p *pipe, m peer.Message) {
	if ask, ok := simnet.ReadAsk(m); ok && a.things[offer{ask.Thing, ask.Ref}] != nil {
		a.send(p, ask.Give(a.things[offer{ask.Thing, ask.Ref}]))
	}
	for _, reply := range simnet.Answer(m, func(method string, hashes []chainhash.Hash) [][]byte { return a.frames(nodeAt(p), method, hashes) }) {
		if a.homes != nil && bytes.Contains(m.Data, []byte(`"hello"`)) && len(reply.Data) > 0 {
			// With the genesis it is a node of this release. It is sent offers, and swallows them.
			reply.Data = fmt.Appendf(nil, `{"level":0,"index":0,"genesis":"%v"}`, a.rules.Genesis())
		}
		a.send(p, reply)
	}
}

// frames gives its own blocks alone, and false pieces of snapshots.
func (a *attacker) frames(n *node, method string, hashes []chainhash.Hash) (frames [][]byte) {
	switch method {
	case "blocks":
		for _, hash := range hashes {
			if b := a.shown[hash]; b != nil && (!b.withheld || !n.holds(b.Position)) {
				frames = append(frames, simnet.Gossip(b.Block, n.holds(b.Position)).Data)
			}
		}
	case "roots":
		for _, b := range a.plot.publicRoots() {
			frames = append(frames, simnet.Gossip(b.Block, false).Data)
		}
	case "piece":
		frames = append(frames, make([]byte, 1+a.IntN(100)))
	}
	return frames
}

// publish sends blocks to all who follow them. Holders get only the header of one that is withheld.
func (a *attacker) publish(blocks ...*block) {
	for _, b := range blocks {
		a.shown[b.hash] = b
		for _, p := range a.pipes {
			if n := nodeAt(p); n.Follows(a.tree, b.Position) {
				a.send(p, simnet.Gossip(b.Block, n.holds(b.Position) && !b.withheld))
			}
		}
	}
}

// An offer is that of a dossier or an alert.
type offer struct {
	thing simnet.Thing
	about chain.Ref
}

// offer tells the strangers to a shard of a thing about it.
func (a *attacker) offer(thing simnet.Thing, about chain.Ref, encoded []byte) {
	a.things[offer{thing, about}] = encoded
	for _, p := range a.pipes {
		if n := nodeAt(p); n.Follows(a.tree, about.Position) && !n.holds(about.Position) {
			a.send(p, simnet.Offer(thing, about))
		}
	}
}

// cryWolf mines an alert about a good block that is new, or about to be buried or pruned.
func (a *attacker) cryWolf(view *node) {
	a.cryWolfAt(view.tip, pick(a.dice, []int{0, disputeDepth, pruneDepth, pruneDepth}))
}

// cryWolfAt takes a block that is a little more than so many root blocks old.
func (a *attacker) cryWolfAt(tip *block, age int) {
	p := pick(a.dice, slices.DeleteFunc(a.shards(), func(p shard.Position) bool { return p == root }))
	age += a.IntN(disputeDepth / 2)
	b := tip.at(tip.Height-int64(age)).covered(a.tree, p)
	if b == nil {
		return
	}
	const entries, newHeader, steps = 1, 0, 0
	slots := hbs.Slots{Anchor: tip.hash}
	list := append(simnet.AppendRef(append(slots.Anchor[:], entries, newHeader), b.ref()), steps)
	slots.Leaves[hbs.AlertSlot] = chainhash.DoubleHashH(append([]byte("alert"), list...))
	bits, _ := tip.round.Target(p.Level)
	work := a.grind(slots.Commitment(), bits)
	a.log("the attacker raises a false alert about %v", b)
	a.counts["attacks: "+string(falseAlerts)]++
	a.alerts++
	a.offer(simnet.Alert, chain.Ref{Hash: work.Hash(), Position: p}, append(list, slots.Carrier(hbs.AlertSlot, work).Encode()...))
}

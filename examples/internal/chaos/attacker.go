package chaos

import (
	"encoding/json"
	"fmt"
	"slices"

	"github.com/btcsuite/btcd/chaincfg/chainhash"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain"
	"github.com/hbslib/go-hbs/hbs/peer"
	"github.com/hbslib/go-hbs/internal/codec"
	"github.com/hbslib/go-hbs/shard"
)

// The attacker has no engine. It sees every block as it is mined, claims to each node that
// it holds the whole tree, and writes its messages as docs/peers.md and docs/disputes.md
// lay them out. When it is banned it comes back under another name.
type attacker struct {
	*world
	pipes []*pipe
	names int

	shown  map[chainhash.Hash]*block // its blocks, once it has published them
	things map[string][]byte         // the dossiers and alerts that it has offered, by kind and key
	plot   *plot                     // the latest
}

func (w *world) startAttacker() {
	if w.attack == "" {
		return
	}
	a := &attacker{world: w, shown: make(map[chainhash.Hash]*block), things: make(map[string][]byte)}
	w.attacker = a
	w.every(interval, a.redial)
	if w.attack == falseAlerts {
		w.atRandom(interval, a.cryWolf)
	}
}

func (a *attacker) redial() {
	for _, n := range a.nodes {
		if a.faulty() && n.awake() && n.side == 0 && !slices.ContainsFunc(a.pipes, func(p *pipe) bool { return p.peer == n.name }) {
			a.names++
			a.connect(a, fmt.Sprint("x", a.names), n, n.name)
		}
	}
}

func (a *attacker) opened(p *pipe) { a.pipes = append(a.pipes, p) }

func (a *attacker) closed(p *pipe) {
	a.pipes = slices.DeleteFunc(a.pipes, func(other *pipe) bool { return other == p })
}

func nodeAt(p *pipe) *node { return p.back.owner.(*node) }

func (a *attacker) receive(p *pipe, m peer.Message) {
	switch m.Kind {
	case peer.Request:
		a.answer(p, m)
	case peer.Dispute:
		kind, key := m.Data[1]-askVerb, m.Data[2:]
		if thing := a.things[string(append([]byte{kind}, key...))]; thing != nil {
			a.send(p, peer.Message{Kind: peer.Dispute, Data: slices.Concat([]byte{disputeVersion, giveVerb + kind}, key, thing)})
		}
	default:
	}
}

// answer gives its own blocks alone, and false pieces of snapshots. It refuses questions
// about coins, since no node can tell a holder that leaves one out.
func (a *attacker) answer(p *pipe, m peer.Message) {
	var request struct {
		Method string
		Hashes []chainhash.Hash
	}
	var frames [][]byte
	switch must(0, json.Unmarshal(m.Data, &request)); request.Method {
	case "hello":
		frames = append(frames, []byte(`{"level":0,"index":0}`))
	case "blocks":
		for _, hash := range request.Hashes {
			if b := a.shown[hash]; b != nil && (!b.withheld || !nodeAt(p).holds(b.Position)) {
				frames = append(frames, gossip(b.Block, nodeAt(p).holds(b.Position)).Data)
			}
		}
	case "roots":
		for _, b := range a.plot.publicRoots() {
			frames = append(frames, gossip(b.Block, false).Data)
		}
	case "piece":
		frames = append(frames, make([]byte, 1+a.IntN(100)))
	case "inventory", "mempool":
	default:
		a.send(p, peer.Message{Kind: peer.Refuse, Serial: m.Serial})
		return
	}
	for _, frame := range append(frames, nil) {
		a.send(p, peer.Message{Kind: peer.Reply, Serial: m.Serial, Data: frame})
	}
}

func gossip(b *hbs.Block, whole bool) peer.Message {
	if !whole {
		b = &hbs.Block{Header: b.Header}
	}
	return must(peer.BlockMessage(b))
}

// publish sends blocks to all who follow them. Holders get only the header of one that is withheld.
func (a *attacker) publish(blocks ...*block) {
	for _, b := range blocks {
		a.shown[b.hash] = b
		for _, p := range a.pipes {
			if n := nodeAt(p); n.Follows(a.tree, b.Position) {
				a.send(p, gossip(b.Block, n.holds(b.Position) && !b.withheld))
			}
		}
	}
}

// The second byte of a dispute's message is its verb plus its kind.
const (
	disputeVersion         = 2
	dossierKind, alertKind = 3, 4
	askVerb, giveVerb      = 5, 10
)

// offer tells the strangers to a shard of a dossier or an alert about it.
func (a *attacker) offer(kind byte, about chain.Ref, thing []byte) {
	key := appendRef([]byte{kind}, about)
	a.things[string(key)] = thing
	for _, p := range a.pipes {
		if n := nodeAt(p); n.Follows(a.tree, about.Position) && !n.holds(about.Position) {
			a.send(p, peer.Message{Kind: peer.Dispute, Data: append([]byte{disputeVersion}, key...)})
		}
	}
}

func appendRef(data []byte, ref chain.Ref) []byte {
	return append(codec.AppendUvarints(data, uint64(ref.Position.Level), uint64(ref.Position.Index)), ref.Hash[:]...)
}

// cryWolf mines an alert about a good block that is new, or about to be buried or pruned.
func (a *attacker) cryWolf(view *node) {
	p := pick(a.dice, slices.DeleteFunc(a.shards(), func(p shard.Position) bool { return p == root }))
	age := pick(a.dice, []int{0, disputeDepth, pruneDepth, pruneDepth}) + a.IntN(disputeDepth/2)
	b := view.tip.at(view.tip.Height-int64(age)).covered(a.tree, p)
	if b == nil {
		return
	}
	const entries, newHeader, steps = 1, 0, 0
	slots := hbs.Slots{Anchor: view.tip.hash}
	list := append(appendRef(append(slots.Anchor[:], entries, newHeader), b.ref()), steps)
	slots.Leaves[hbs.AlertSlot] = chainhash.DoubleHashH(append([]byte("alert"), list...))
	bits, _ := view.tip.round.Target(p.Level)
	work := a.grind(slots.Commitment(), bits)
	a.log("the attacker raises a false alert about %v", b)
	a.counts["attacks: "+string(falseAlerts)]++
	a.alerts++
	a.offer(alertKind, chain.Ref{Hash: work.Hash(), Position: p}, append(list, slots.Carrier(hbs.AlertSlot, work).Encode()...))
}

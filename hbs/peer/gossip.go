package peer

import (
	"slices"
	"time"

	"github.com/btcsuite/btcd/chaincfg/chainhash"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain"
)

// A node sends its own blocks and transactions whole, since nobody else has them. What it
// passes on it only announces, or each would come to a node once from every peer.

const (
	// rumourWait is given to the first peer that announces something. Then all others that
	// have are asked, so no number of names can hold it up for longer.
	rumourWait = time.Second
	maxRumours = 4096 // that one peer has begun, and that still wait
	// maxOffered bounds the bytes that a peer may ask for, of those announced to it.
	maxOffered = 8 << 20
)

// A label names an item: its first byte, and its hash.
type label [1 + chainhash.HashSize]byte

func labelOf(tag byte, hash chainhash.Hash) label { return label(append([]byte{tag}, hash[:]...)) }

func (l label) hash() chainhash.Hash { return chainhash.Hash(l[1:]) }

func readLabel(m Message) (label, error) {
	if len(m.Data) != len(label{}) || !slices.Contains([]byte{blockItem, headerItem, txItem}, m.Data[0]) {
		return label{}, invalid("a %v that names no item", m.Kind)
	}
	return label(m.Data), nil
}

// A rumour is an item that peers have announced, and that the first of them has been asked for.
type rumour struct {
	want   Message
	heard  []*remote
	expiry time.Time
}

type rumours struct {
	byLabel map[label]*rumour
	queue   []*rumour // oldest first
}

// publish gossips an item that has come from a peer, or is the node's own.
func (e *Engine) publish(m Message, hash chainhash.Hash, from *remote) {
	e.countItem(from, m)
	name := labelOf(m.Data[0], hash)
	var to []string
	informed, audience := e.announcers(name), false
	for _, p := range e.peers {
		if !p.greeted || p == from || !e.takes(p, m) {
			continue
		}
		if audience = true; from == nil {
			to = append(to, p.ID)
		} else if !slices.Contains(informed, p) {
			p.offered = min(p.offered+len(m.Data), maxOffered)
			e.send(p.ID, Message{Kind: Have, Shard: m.Shard, Data: name[:]})
		}
	}
	if m.Kind == Body || m.Shard.Level > 0 || audience { // only light clients want a root header alone
		e.out.Publish = append(e.out.Publish, Publication{to, m})
	}
}

// takes reports whether gossip is for a peer: a body for a holder, and a header for any other who follows its shard.
func (e *Engine) takes(p *remote, m Message) bool {
	if m.Kind == Body {
		return p.Scope.Holds(e.tree, m.Shard)
	}
	return p.Scope.Follows(e.tree, m.Shard) && !p.Scope.Holds(e.tree, m.Shard)
}

// announcers returns the peers that are known to have an item.
func (e *Engine) announcers(name label) []*remote {
	if r := e.relay.rumours.byLabel[name]; r != nil {
		return r.heard
	}
	return nil
}

func (e *Engine) takeHave(from *remote, m Message) error {
	name, err := readLabel(m)
	if err != nil || e.standsIn() || !e.chain.Follows(m.Shard) || e.knows(name) {
		return err
	}
	m.Kind = Want
	e.hearOf(from, m)
	return nil
}

// hearOf takes an announcement, as the message that asks for its item.
func (e *Engine) hearOf(from *remote, m Message) {
	all, name := &e.relay.rumours, label(m.Data)
	if r := all.byLabel[name]; r != nil {
		if !slices.Contains(r.heard, from) {
			r.heard = append(r.heard, from)
		}
	} else if from.rumours < maxRumours {
		r = &rumour{m, []*remote{from}, e.now.Add(rumourWait + e.config.Lag)}
		all.byLabel[name], all.queue, from.rumours = r, append(all.queue, r), from.rumours+1
		e.send(from.ID, m)
		e.timers[rumourTimer] = all.queue[0].expiry
	}
}

func (e *Engine) knows(name label) bool {
	hash := name.hash()
	if name[0] == wantVerb {
		return e.notices.byArrival[hash] != nil
	}
	if name[0] != txItem {
		return e.chain.Has(hash) || e.chain.Waits(hash) || e.chain.Refutes(hash)
	}
	queued, _ := e.pool.Tx(hash)
	return queued != nil || e.chain.Includes(hash)
}

// expireRumours asks everyone else for the items that have not come.
func (e *Engine) expireRumours() {
	all := &e.relay.rumours
	for ; len(all.queue) > 0 && e.passed(all.queue[0].expiry); all.queue[0], all.queue = nil, all.queue[1:] {
		r := all.queue[0]
		name := label(r.want.Data)
		delete(all.byLabel, name)
		if r.heard[0].rumours--; len(r.heard) == 1 || e.knows(name) {
			continue
		}
		for _, p := range r.heard[1:] {
			if !p.gone {
				e.send(p.ID, r.want)
			}
		}
	}
	if len(all.queue) > 0 {
		e.timers[rumourTimer] = all.queue[0].expiry
	}
}

// takeWant sends a peer about as many bytes as have been announced to it, and no more.
func (e *Engine) takeWant(from *remote, m Message) error {
	name, err := readLabel(m)
	if err != nil || from.offered <= 0 {
		return err
	}
	if item, ok := e.item(name); ok {
		from.offered -= len(item.Data)
		e.send(from.ID, item)
	}
	return nil
}

// item returns the gossip of what the chain or the mempool has.
func (e *Engine) item(name label) (Message, bool) {
	if name[0] == txItem {
		tx, p := e.pool.Tx(name.hash())
		return TxMessage(p, tx), tx != nil
	}
	var b *hbs.Block
	if h := e.chain.Header(name.hash()); h != nil && name[0] == headerItem {
		b = &hbs.Block{Header: *h}
	} else if h != nil && e.chain.Holds(h.Position) {
		var err error
		b, err = e.chain.Block(name.hash())
		_ = e.check(err)
	}
	m, err := BlockMessage(b)
	return m, err == nil
}

// publishBlock gossips the block among the holders of its shard, and the header to those who
// only follow it. Every holder does both, since the miner need not know any of the latter.
func (e *Engine) publishBlock(ref chain.Ref, from *remote) {
	for _, tag := range []byte{blockItem, headerItem} {
		if m, ok := e.item(labelOf(tag, ref.Hash)); ok {
			e.publish(m, ref.Hash, from)
		}
	}
}

package sim

import (
	"fmt"
	"net/netip"
	"slices"

	"github.com/btcsuite/btcd/chaincfg/chainhash"

	"github.com/hbslib/go-hbs/examples/internal/simnet"
	"github.com/hbslib/go-hbs/hbs/peer"
	"github.com/hbslib/go-hbs/internal/codec"
)

// sybils is the number of the cheat's lasting connections to each node that runs disputes.
const sybils = 3

// dial keeps up the cheat's connections with a node, on either side of the partition.
func (c *cheat) dial(n *node) {
	for n.offline && len(c.pipes[n]) > 0 {
		c.pipes[n][0].Close()
	}
	for c.watched() && !n.offline && len(c.pipes[n])+c.barred[n] < sybils {
		c.connect(c, c.node, c.newName(), n)
	}
}

func (c *cheat) newName() string {
	c.named++
	return fmt.Sprint("x", c.named)
}

// Opened implements [simnet.Host].
func (c *cheat) Opened(p *pipe) { c.pipes[p.Link.to] = append(c.pipes[p.Link.to], p) }

// Closed implements [simnet.Host].
func (c *cheat) Closed(p *pipe) {
	n := p.Link.to
	if c.pipes[n] = slices.DeleteFunc(c.pipes[n], func(other *pipe) bool { return other == p }); !n.offline {
		c.barred[n]++
		c.after(c.scaled(reconnect), func() {
			c.barred[n]--
			c.dial(n)
		})
	}
}

// push sends a block to all who follow it, as far as its plot lets them have it. Names are
// free, so it takes a new connection each time, and a ban for an invalid block costs it nothing.
func (c *cheat) push(b *block) {
	name := c.newName()
	gossip := map[bool]peer.Message{false: simnet.Gossip(b.Block, false), true: simnet.Gossip(b.Block, true)}
	parent, _ := c.tree.Parent(b.Position)
	for _, n := range c.holders[parent] {
		whole := n.chain.Holds(b.Position)
		if n.offline || n.chain.Has(b.hash) || !b.flaw.shows(whole) {
			continue
		}
		size := framing + len(gossip[whole].Data)
		c.after(c.upload(c.node, size)+c.latency(c.node, n), func() {
			if !n.offline {
				n.downloaded[b.Position.Level] += int64(size)
				n.handle(n.engine.Connect(c.time(), name, netip.Addr{}))
				n.handle(n.engine.Receive(c.time(), name, gossip[whole]))
				n.handle(n.engine.Disconnect(c.time(), name))
			}
		})
	}
}

// Receive implements [simnet.Host]. The cheat gives what suits its plots, and drops the
// payments that are routed to it.
func (c *cheat) Receive(p *pipe, m peer.Message) {
	n := p.Link.to
	if ask, ok := simnet.ReadAsk(m); ok && c.active() {
		if thing := c.thing(n, ask); thing != nil {
			c.send(p, ask.Give(thing))
		}
	}
	for _, reply := range simnet.Answer(m, func(method string, hashes []chainhash.Hash) (frames [][]byte) {
		for _, hash := range hashes {
			if b := c.blocks[hash]; method == "blocks" && c.active() && b != nil && c.gives(n, b, n.chain.Holds(b.Position)) && b.miner == c.node {
				frames = append(frames, simnet.Gossip(b.Block, n.chain.Holds(b.Position)).Data)
			}
		}
		return frames
	}) {
		c.send(p, reply)
	}
}

// thing returns what a node asks for in a dispute, or nil.
func (c *cheat) thing(n *node, ask simnet.Ask) []byte {
	switch b := c.blocks[ask.Hash]; {
	case ask.Thing == simnet.Dossier || ask.Thing == simnet.Alert:
		return c.lie(ask)
	case b == nil || b.miner != c.node:
	case ask.Thing == simnet.Body && c.gives(n, b, true):
		body, _ := b.EncodeBody() // it was encoded when it was mined
		return body
	case ask.Thing == simnet.Run:
		last := c.blocks[ask.Until]
		run := c.since(b, last)
		if last != nil {
			run = slices.Insert(run, 0, last)
		}
		if !slices.ContainsFunc(run, func(b *block) bool { return !c.gives(n, b, false) }) {
			return encodeRun(run)
		}
	}
	return nil
}

// gives reports whether a node that asks gets a block's body, or its header.
func (c *cheat) gives(n *node, b *block, body bool) bool {
	f := b.flaw
	return f.shows(body) || (f.toStrangers && !n.chain.Holds(b.Position))
}

func encodeRun(run []*block) []byte {
	data := codec.AppendUvarints(nil, uint64(len(run)))
	for _, b := range run {
		header, _ := b.Header.Encode() // it was encoded when it was mined
		data = codec.AppendSized(data, header)
	}
	return data
}

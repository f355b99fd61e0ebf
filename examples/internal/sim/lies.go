package sim

import (
	"slices"
	"time"

	"github.com/btcsuite/btcd/chaincfg/chainhash"

	"github.com/hbslib/go-hbs/examples/internal/simnet"
	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain"
	"github.com/hbslib/go-hbs/internal/codec"
	"github.com/hbslib/go-hbs/shard"
)

const (
	// lieEvery is often enough to spend all the credit that nodes give it.
	lieEvery = 10 * time.Second
	// alertShare is the part of a block's work that nodes want of an alert.
	alertShare = 16
	// lieBytes is about the longest list that nodes take.
	lieBytes = 6000
)

// cryWolf has the cheat's hashes work on a list of good blocks, too. It offers the
// best of each few seconds to every node, for every shard at which it counts. Now
// and then it also offers a dossier of a good block, which costs it a connection.
func (c *cheat) cryWolf() {
	if !c.active() {
		return
	}
	c.after(c.scaled(lieEvery), c.cryWolf)
	if c.view == nil {
		return
	}
	// The best of so many hashes is as small as a waiting time is short.
	hashes := c.power() * c.scaled(lieEvery).Seconds() / max(c.random.ExpFloat64(), 1e-9)
	work := simnet.DrawHash(c.random, workOf(hashes/2).Target())
	about := make(map[shard.Position]bool)
	c.alerts[work] = c.falseAlert(work, about)
	c.after(c.interval(), func() { delete(c.alerts, work) })
	for _, n := range c.nodes {
		pipes := c.pipes[n]
		if len(pipes) == 0 {
			continue
		}
		for _, at := range c.strangeTo(n) {
			if about[at] && hashes >= c.work(at.Level)/alertShare {
				c.send(pipes[c.random.IntN(len(pipes))], simnet.Offer(simnet.Alert, chain.Ref{Hash: work, Position: at}))
			}
		}
		if at := c.strangeTo(n); len(pipes) == sybils && len(at) > 0 {
			if tip := n.chain.Tip(at[c.random.IntN(len(at))]); tip != nil {
				c.send(pipes[sybils-1], simnet.Offer(simnet.Dossier, c.blocks[tip.Hash()].ref()))
			}
		}
	}
}

// falseAlert lists leaf blocks under recent blocks of all levels, since to reach
// a leaf a node must fetch a run of headers at each level on the way. It notes the
// shards that it is about.
func (c *cheat) falseAlert(work chainhash.Hash, about map[shard.Position]bool) []byte {
	anchor := c.round.Anchor()
	var list []byte
	var last *hbs.Header // an entry with the same header has another encoding
	count := 0
	for tries := 0; len(list) < lieBytes && tries < lieBytes; tries++ {
		level := 1 + c.random.IntN(c.Levels-1)
		holder := c.onlineHolder(shard.Position{Level: level, Index: c.random.IntN(c.width(level))}, 0)
		if holder == nil {
			continue
		}
		at, _ := c.tree.Ancestor(holder.hold(), min(level, c.holdLevel))
		if tip := holder.chain.Tip(at); tip != nil && (last == nil || tip.Position != last.Position) {
			list, last, count = c.appendEntry(list, c.blocks[tip.Hash()], about), tip, count+1
		}
	}
	list = slices.Concat(anchor[:], codec.AppendUvarints(nil, uint64(count)), list)

	slots := hbs.Slots{Anchor: anchor}
	slots.Leaves[hbs.AlertSlot] = chainhash.DoubleHashH(append([]byte("alert"), list...))
	carrier := slots.Carrier(hbs.AlertSlot, simnet.Carry(slots.Commitment(), work, c.random))
	return append(list, carrier.Encode()...)
}

// appendEntry appends a random way down from a block.
func (c *cheat) appendEntry(list []byte, top *block, about map[shard.Position]bool) []byte {
	var steps []uint64
	about[top.Position] = true
	for b := top; len(b.Children) > 0; {
		child := c.random.IntN(len(b.Children))
		run := c.since(c.blocks[b.Tip(child)], c.blocks[c.blocks[b.Base.PrevBlock].header().Tip(child)])
		if len(run) == 0 {
			break
		}
		index := c.random.IntN(len(run))
		b, steps = run[index], append(steps, uint64(child), uint64(index))
		about[b.Position] = true
	}
	list = codec.AppendUvarints(simnet.AppendRef(append(list, 0), top.ref()), uint64(len(steps)/2))
	return codec.AppendUvarints(list, steps...)
}

// lie returns the alert or the dossier that a node asks for, if the cheat has offered it.
func (c *cheat) lie(ask simnet.Ask) []byte {
	b := c.blocks[ask.Hash]
	if ask.Thing == simnet.Alert || b == nil || b.miner == c.node {
		return c.alerts[ask.Hash]
	}
	previous := c.blocks[b.Base.PrevBlock]
	d := hbs.Dossier{Path: []*hbs.Header{&b.Header}, Txs: b.Txs, Peaks: c.history.Peaks(previous.id())}
	if previous != nil {
		d.Context = []*hbs.Header{previous.Bare()}
	}
	encoded, _ := d.Encode()
	return encoded
}

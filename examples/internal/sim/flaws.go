package sim

import (
	"slices"
	"time"

	"github.com/hbslib/go-hbs/hbs/chain"
	"github.com/hbslib/go-hbs/hbs/dispute"
	"github.com/hbslib/go-hbs/shard"
)

// A flaw is what is wrong with one of the cheat's blocks, and what has become of it.
// It is judged by the honest nodes' chains alone, never by their disputes.
type flaw struct {
	block                  *block
	invalid                bool
	hidesBody, hidesHeader bool
	toStrangers            bool // all the same, it goes to any who ask and do not hold its shard
	chief                  bool // of its plot; the others are decoys, or the rest of a run
	padding                int  // bytes in its coinbase

	covers          int           // best blocks of honest nodes that are it, or the first of their shard to cover it
	reached         int           // the highest level of any of those
	since, followed time.Duration // when there last came to be any, and for how long in all there were
	confirmations   int
}

// shows reports whether a block's header is there for anyone, or also its body.
func (f *flaw) shows(body bool) bool { return f == nil || (!f.hidesHeader && (!body || !f.hidesBody)) }

// bad reports whether the block is invalid, or no honest holder ever got it.
func (f *flaw) bad() bool { return f != nil && (f.invalid || !f.block.held) }

// noteFlaws finds those that a new block is the first of its shard to cover.
func (w *world) noteFlaws(b *block) {
	previous := w.blocks[b.Base.PrevBlock]
	for i, link := range b.Children {
		for _, named := range w.since(w.blocks[link.Tip], w.blocks[previous.header().Tip(i)]) {
			b.carries = append(b.carries, named.carries...)
		}
	}
	if b.Position.Level == 0 && len(b.carries) > 0 {
		w.cheat.rooted = append(w.cheat.rooted, b)
	}
}

// trackFlaws follows a change of an honest node's best chains.
func (w *world) trackFlaws(n *node, update chain.Update) {
	for _, ref := range update.Disconnected {
		for _, f := range w.blocks[ref.Hash].carries {
			if f.covers--; f.covers == 0 {
				f.followed += w.now - f.since
			}
		}
	}
	for _, ref := range update.Connected {
		for _, f := range w.blocks[ref.Hash].carries {
			if f.covers, f.reached = f.covers+1, min(f.reached, ref.Position.Level); f.covers == 1 {
				f.since = w.now
			}
		}
		if ref.Position.Level > 0 {
			continue
		}
		for _, root := range w.cheat.rooted {
			if n.chain.IsBest(root.hash) {
				for _, f := range root.carries {
					f.confirmations = max(f.confirmations, 1+height(n.chain.Tip(shard.Position{}))-height(&root.Header))
				}
			}
		}
	}
}

// Disputes are what became of the blocks of -fault, and what disputes cost.
type Disputes struct {
	BadBlocks         int `json:"bad_blocks"`         // invalid, or never given to an honest holder
	BadBlocksSettled  int `json:"bad_blocks_settled"` // on or under an honest node's best chains at the end
	MostConfirmations int `json:"most_confirmations"` // root blocks that ever covered one at an honest node
	Refusals
	ByLevel           []LevelRefusals `json:"by_level"`
	GoodBlocksRefused int             `json:"good_blocks_refused"` // in dispute at the end, though they build on nothing bad

	AttackerRootShare Figure     `json:"attacker_root_share"` // of those that were not lost
	AttackerRoots     RootBlocks `json:"attacker_root_blocks"`
	HonestRoots       RootBlocks `json:"honest_root_blocks"`

	Downloaded     Figure               `json:"downloaded_bytes_per_node"` // dispute messages alone
	DownloadFactor Figure               `json:"download_factor"`           // the download over that without them
	WorstFactor    Figure               `json:"download_factor_max"`       // for the worst node
	Steps          map[dispute.Step]int `json:"steps"`

	// What the figures are derived from.
	times                  [][]float64 // in seconds, by level
	nodes                  int
	disputeBytes, allBytes int64
}

// Refusals are the times for which bad blocks fooled some honest node.
type Refusals struct {
	Followed int    `json:"followed"`
	P50      Figure `json:"refused_seconds_p50"`
	P90      Figure `json:"refused_seconds_p90"`
	Max      Figure `json:"refused_seconds_max"`
}

// LevelRefusals are those of the bad blocks whose highest cover was at one level.
type LevelRefusals struct {
	Level int `json:"level"`
	Refusals
}

// RootBlocks count those that were found while the load lasted.
type RootBlocks struct {
	Mined int `json:"mined"`
	Lost  int `json:"lost"` // not on the chain that most honest nodes end with
}

func (w *world) measureDisputes() *Disputes {
	if !w.merged() && w.cheat == nil {
		return nil
	}
	d := &Disputes{GoodBlocksRefused: w.goodBlocksRefused(), Steps: w.steps, times: make([][]float64, w.Levels), nodes: w.Nodes}
	for _, f := range w.cheat.badFlaws() {
		d.BadBlocks, d.MostConfirmations = d.BadBlocks+1, max(d.MostConfirmations, f.confirmations)
		followed := f.followed
		if f.covers > 0 {
			d.BadBlocksSettled, followed = d.BadBlocksSettled+1, followed+max(0, w.stopped-f.since)
		}
		if f.chief && f.reached < w.Levels {
			d.times[f.reached] = append(d.times[f.reached], followed.Seconds())
		}
	}
	w.countRoots(d)
	for _, n := range w.nodes {
		sum := n.download()
		d.disputeBytes, d.allBytes = d.disputeBytes+n.downloaded[disputeTraffic], d.allBytes+sum
		d.WorstFactor = max(d.WorstFactor, ratio(sum, sum-n.downloaded[disputeTraffic]))
	}
	d.derive()
	return d
}

// derive works out the figures that cannot be added up over runs.
func (d *Disputes) derive() {
	d.Refusals, d.ByLevel = refusals(slices.Concat(d.times...)), []LevelRefusals{}
	for level, values := range d.times {
		if len(values) > 0 {
			d.ByLevel = append(d.ByLevel, LevelRefusals{level, refusals(values)})
		}
	}
	kept := d.AttackerRoots.Mined - d.AttackerRoots.Lost
	d.AttackerRootShare = ratio(kept, kept+d.HonestRoots.Mined-d.HonestRoots.Lost)
	d.Downloaded, d.DownloadFactor = ratio(d.disputeBytes, d.nodes), ratio(d.allBytes, d.allBytes-d.disputeBytes)
}

func (c *cheat) badFlaws() []*flaw {
	if c == nil {
		return nil
	}
	return slices.DeleteFunc(slices.Clone(c.flaws), func(f *flaw) bool { return !f.bad() })
}

func refusals(seconds []float64) Refusals {
	p50, p90, _ := summarize(seconds)
	r := Refusals{len(seconds), p50, p90, p90}
	if len(seconds) > 0 {
		r.Max = Figure(slices.Max(seconds))
	}
	return r
}

func (w *world) countRoots(d *Disputes) {
	for _, b := range w.mined {
		if b.Position.Level > 0 || b.found > w.duration() {
			continue
		}
		roots, followers := &d.HonestRoots, 0
		if w.attacks(b.miner) {
			roots = &d.AttackerRoots
		}
		for _, n := range w.nodes {
			if n.chain.IsBest(b.hash) {
				followers++
			}
		}
		if roots.Mined++; 2*followers <= w.Nodes {
			roots.Lost++
		}
	}
}

// goodBlocksRefused counts those that some honest node keeps in dispute, although
// neither they nor any that they build on are bad.
func (w *world) goodBlocksRefused() (count int) {
	tainted := make(map[*block]bool)
	for _, b := range w.mined {
		taints := b.flaw.bad() || tainted[w.blocks[b.Base.PrevBlock]] || tainted[w.blocks[b.Anchor]]
		for _, link := range b.Children {
			taints = taints || tainted[w.blocks[link.Tip]]
		}
		parent, _ := w.tree.Parent(b.Position)
		if taints {
			tainted[b] = true
		} else if slices.ContainsFunc(w.holders[parent], func(n *node) bool { return n.chain.Disputed(b.hash) }) {
			count++
		}
	}
	return count
}

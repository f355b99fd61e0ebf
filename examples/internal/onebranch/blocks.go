package onebranch

import (
	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/internal/merklelog"
	"github.com/hbslib/go-hbs/segment"
	"github.com/hbslib/go-hbs/shard"
)

// A lane is the end of one shard's chain.
type lane struct {
	position shard.Position
	tip      *mined
	run      hbs.Run // that its parent's next block names
	rivals   float64 // that are due
}

// A mined block knows the way down from it, on which coins are proved.
type mined struct {
	header      *hbs.Header
	held, other *mined   // the tips that a held block names
	subtree     *subtree // that a sibling's header stands for
}

func (l *lane) previous() *hbs.Header {
	if l.tip == nil {
		return nil
	}
	return l.tip.header
}

// name returns the run since the last call.
func (l *lane) name() (run hbs.Run) {
	run, l.run = l.run, hbs.Run{Last: l.previous()}
	return run
}

// extend mines a draft as a lane's next block, and sends it. Now and then it mines
// a second, which comes too late.
func (n *network) extend(l *lane, k kind, draft func() (*hbs.Block, error)) (*hbs.Block, error) {
	mine := func(stale bool) (*hbs.Block, error) {
		b, err := draft()
		if err == nil {
			b, err = n.seal(b)
		}
		if err != nil {
			return nil, err
		}
		m, err := blockMessage(k, b, n.time())
		m.stale = stale
		n.sent = append(n.sent, m)
		return b, err
	}
	b, err := mine(false)
	if err != nil {
		return nil, err
	}
	if l.rivals += delay.Seconds() / n.blockTime(l.position.Level).Seconds(); l.rivals >= 1 {
		l.rivals--
		_, err = mine(true)
	}
	if l.tip = (&mined{header: &b.Header}); l.position.Level > 0 {
		l.run.New = append(l.run.New, &b.Header)
	}
	return b, err
}

func (n *network) assemble(p shard.Position, l hbs.Lineage, txs []*hbs.Tx, fees segment.Satoshi) (*hbs.Block, error) {
	return n.round.Assemble(l, hbs.Contents{Position: p, Txs: txs, Fees: fees, PayTo: n.economy.payTo(), Seed: n.hash(), Time: n.time()})
}

// strangerScript returns a P2WPKH script.
func (n *network) strangerScript() []byte {
	key := n.hash()
	return append([]byte{0, 20}, key[:20]...)
}

// A heldShard is one of the node's branch, whose blocks are whole.
type heldShard struct {
	lane
	peaks hbs.Peaks
	queue []*hbs.Tx
	fees  segment.Satoshi
}

func (n *network) mineHeld(s *heldShard) error {
	opening, err := n.economy.opening(s)
	if s.queue = append(opening, s.queue...); err != nil || n.isIdle(s) {
		return err
	}
	lineage := hbs.Lineage{Previous: s.previous(), Peaks: s.peaks}
	var held, other *mined
	if below := s.position.Level + 1; below < n.Levels {
		lineage.Children = make([]hbs.Run, 2)
		for _, child := range []*lane{&n.held[below].lane, &n.siblings[below].lane} {
			lineage.Children[child.position.Index%2] = child.name()
		}
		held, other = n.held[below].tip, n.siblings[below].tip
	}
	b, err := n.extend(&s.lane, blockKind, func() (*hbs.Block, error) { return n.assemble(s.position, lineage, s.queue, s.fees) })
	if err != nil {
		return err
	}
	s.tip.held, s.tip.other, s.queue, s.fees = held, other, nil, 0
	for log, head := range b.Merged.Logs {
		leaves := b.Leaves(hbs.Log(log))
		s.peaks[log], _ = merklelog.Append(s.peaks[log], head.Size-int64(len(leaves)), leaves)
	}
	return n.economy.mined(s, b, lineage)
}

// isIdle is chain.Draft.Idle.
func (n *network) isIdle(s *heldShard) bool {
	below := s.position.Level + 1
	covers := below < n.Levels && len(n.held[below].run.New)+len(n.siblings[below].run.New) > 0
	return s.position.Level >= n.round.Rules().MintLevels() && len(s.queue) == 0 && !covers
}

package mining

import (
	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/pow"
)

// An Outbox holds a miner's own blocks back until they are worth a broadcast.
// The last levels of a stack can take less time than a broadcast does, so the
// paper offers three policies: [EachBlock], [WholeMultiBlock] and [Grouped].
//
// The zero value sends each block. An Outbox is not safe for concurrent use.
type Outbox struct {
	untilTop bool
	enough   pow.Work

	held []*hbs.Block
	work pow.Work
}

// EachBlock returns an outbox that holds nothing back.
func EachBlock() *Outbox { return new(Outbox) }

// WholeMultiBlock returns an outbox that sends a multi-block once its root is
// mined. Rival miners then race for whole multi-blocks.
func WholeMultiBlock() *Outbox { return &Outbox{untilTop: true} }

// Grouped returns an outbox that sends blocks once they have enough work
// between them, and at the latest with the root.
func Grouped(enough pow.Work) *Outbox { return &Outbox{enough: enough} }

// Add takes a block that was just mined, and returns those to broadcast now,
// oldest first. Held blocks of an earlier round have lost their race and are dropped.
func (o *Outbox) Add(b *hbs.Block) []*hbs.Block {
	if b == nil {
		return nil
	}
	if len(o.held) > 0 && o.held[0].Anchor != b.Anchor {
		o.held, o.work = nil, pow.Work{}
	}
	o.held, o.work = append(o.held, b), o.work.Add(b.Work())
	if b.Position.Level > 0 && (o.untilTop || o.work.Cmp(o.enough) < 0) {
		return nil
	}
	due := o.held
	o.held, o.work = nil, pow.Work{}
	return due
}

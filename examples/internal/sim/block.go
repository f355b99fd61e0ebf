package sim

import (
	"slices"
	"time"

	"github.com/btcsuite/btcd/chaincfg/chainhash"

	"github.com/hbslib/go-hbs/examples/internal/simnet"
	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain"
	"github.com/hbslib/go-hbs/hbs/peer"
	"github.com/hbslib/go-hbs/shard"
)

// A block is a mined block with its history.
type block struct {
	*hbs.Block
	alone            *hbs.Block // its header without transactions, once a node has got that
	hash             chainhash.Hash
	size, headerSize int // encoded
	depth            int // blocks before it in its chain
	miner            *node
	found            time.Duration
	private          bool               // its miner holds it back
	gossip           []peer.Publication // of its miner's engine, until then
	held             bool               // by an honest node of its shard
	shown            bool               // to the monitors

	// With -fault:
	flaw    *flaw
	carries []*flaw // its own, and those that no earlier block of its chain covers

	// As the observer sees it:
	best      bool
	connected time.Duration // when it first was best
	cover     *block        // the first root or plain block that covers it
}

func (b *block) covered() bool { return b != nil && b.best && b.cover != nil && b.cover.best }

func (b *block) bytes(whole bool) int {
	if whole {
		return b.size
	}
	return b.headerSize
}

// An item is a block or its header, as peers send it.
type item struct {
	block *block
	whole bool
}

// noteItem returns the size of its encoding, without the byte that says what it is.
func (w *world) noteItem(i item) int {
	data := simnet.Gossip(i.block.Block, i.whole).Data
	w.items[w.shelf.fingerprint(data)] = i
	return len(data) - 1
}

// decoded lets all nodes share the memory of a block. Each still checks it for itself.
func (w *world) decoded(data []byte) *hbs.Block {
	switch i := w.items[w.shelf.fingerprint(data)]; {
	case i.block == nil:
		return nil
	case i.whole:
		return i.block.Block
	default:
		if i.block.alone == nil {
			i.block.alone = &hbs.Block{Header: i.block.Header}
		}
		return i.block.alone
	}
}

// What a chain would tell of a block's past, from the record of all that were mined.

func (b *block) header() *hbs.Header {
	if b == nil {
		return nil
	}
	return &b.Header
}

// id is zero for no block.
func (b *block) id() chainhash.Hash {
	if b == nil {
		return chainhash.Hash{}
	}
	return b.hash
}

func (b *block) length() int {
	if b == nil {
		return 0
	}
	return b.depth + 1
}

// since returns the blocks of tip's chain that are past the length of last's, oldest first.
func (w *world) since(tip, last *block) (run []*block) {
	for ; tip.length() > last.length(); tip = w.blocks[tip.Base.PrevBlock] {
		run = append(run, tip)
	}
	slices.Reverse(run)
	return run
}

func (w *world) extends(tip, base *block) bool {
	for base != nil && tip.length() > base.length() {
		tip = w.blocks[tip.Base.PrevBlock]
	}
	return base == nil || tip == base
}

// covered returns the last block at the end of a branch that a round's anchor covers.
func (w *world) covered(round *hbs.Round, branch []shard.Position) *block {
	b := w.blocks[round.Anchor()]
	for _, at := range branch[1:] {
		b = w.blocks[b.header().Tip(at.Index%w.tree.Arity())]
	}
	return b
}

func (b *block) ref() chain.Ref { return chain.Ref{Hash: b.hash, Position: b.Position} }

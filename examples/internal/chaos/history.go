package chaos

import (
	"fmt"
	"slices"
	"time"

	"github.com/btcsuite/btcd/chaincfg/chainhash"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain"
	"github.com/hbslib/go-hbs/shard"
)

// history has every block as its miner made it. It asks no node anything.
type history struct {
	blocks  map[chainhash.Hash]*block
	genesis *block
}

// A block is one of the history.
type block struct {
	*hbs.Block
	hash  chainhash.Hash
	prev  *block   // nil before a lower shard's first
	tips  []*block // by child; nil where it has named none
	found time.Duration

	// Of a root block.
	work  float64    // of its chain
	round *hbs.Round // that follows it
	books *books     // once they have been asked for

	forged   bool // it breaks a rule about coins
	withheld bool // its body is
	// unwatched is set in a shard without an honest holder, where nothing is promised.
	unwatched bool
	// flaws are the blocks that it builds on, or is, which were ever forged or withheld.
	flaws []*block
}

func newHistory(rules *hbs.Rules) *history {
	genesis := &block{Block: new(hbs.Block), hash: rules.Genesis(), round: rules.FirstRound(), books: openBooks(rules.Params())}
	return &history{map[chainhash.Hash]*block{genesis.hash: genesis}, genesis}
}

func (h *history) add(mined *hbs.Block) *block {
	b := &block{Block: mined, hash: mined.Hash(), prev: h.blocks[mined.Base.PrevBlock]}
	for _, link := range mined.Children {
		b.tips = append(b.tips, h.blocks[link.Tip])
	}
	for _, below := range append([]*block{b.prev, h.blocks[b.Anchor]}, b.tips...) {
		for i := 0; below != nil && i < len(below.flaws); i++ {
			if !slices.Contains(b.flaws, below.flaws[i]) {
				b.flaws = append(b.flaws, below.flaws[i])
			}
		}
	}
	if b.Position == root {
		b.work = b.prev.work + b.Work().Float64()
		b.round, _ = b.prev.round.Next(&b.Header) // it was assembled in that round
	}
	h.blocks[b.hash] = b
	return b
}

func (h *history) name(ref chain.Ref) string {
	if b := h.blocks[ref.Hash]; b != nil {
		return b.String()
	}
	return fmt.Sprintf("%v:?:%.4v", ref.Position, ref.Hash)
}

// String gives the shard, the height and the start of the hash.
func (b *block) String() string {
	if b.header() == nil {
		return "-"
	}
	return fmt.Sprintf("%v:%d:%.4v", b.Position, b.Height, b.hash)
}

// header returns nil for no block, and for genesis.
func (b *block) header() *hbs.Header {
	if b == nil || b.Merged == nil {
		return nil
	}
	return &b.Header
}

// tainted reports whether honest nodes must leave a block.
func (b *block) tainted() bool {
	return slices.ContainsFunc(b.flaws, func(flaw *block) bool { return flaw.forged || flaw.withheld })
}

func (b *block) ref() chain.Ref { return chain.Ref{Hash: b.hash, Position: b.Position} }

// tip returns the last block that b names of a child, or nil.
func (b *block) tip(child int) *block {
	if b == nil || child >= len(b.tips) {
		return nil
	}
	return b.tips[child]
}

// at returns the last block of b's chain up to a height.
func (b *block) at(height int64) *block {
	for b.prev != nil && b.Height > height {
		b = b.prev
	}
	return b
}

// extends reports whether b is a block of the same shard or comes after it.
func (b *block) extends(earlier *block) bool {
	return earlier == nil || (b != nil && b.at(earlier.Height) == earlier)
}

// since returns the blocks after an earlier one up to b, oldest first.
func (b *block) since(earlier *block) (run []*block) {
	for ; b != earlier && b != nil; b = b.prev {
		run = append(run, b)
	}
	slices.Reverse(run)
	return run
}

// covered returns the last block of a shard under a root block, or nil.
func (b *block) covered(tree shard.Tree, p shard.Position) *block {
	if parent, ok := tree.Parent(p); ok {
		return b.covered(tree, parent).tip(p.Index % tree.Arity())
	}
	return b
}

// lastShared returns the block at which two root chains part.
func lastShared(a, b *block) *block {
	for a, b = a.at(b.Height), b.at(a.Height); a != b; {
		a, b = a.prev, b.prev
	}
	return a
}

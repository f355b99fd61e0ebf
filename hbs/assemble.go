package hbs

import (
	"time"

	"github.com/hbslib/go-hbs/segment"
	"github.com/hbslib/go-hbs/shard"
)

// blockVersion has BIP 9's top bits. No rule reads it, so miners may roll it.
const blockVersion = 0x20000000

// Contents are a miner's choices for one block.
type Contents struct {
	Position shard.Position
	Txs      []*Tx           // without a coinbase
	Fees     segment.Satoshi // that they leave to the miner
	PayTo    []byte          // the script that gets subsidy and fees
	Seed     [32]byte        // the miner's random part in the beacon
	Vote     bool            // for opening the next level; it counts in a root block of the home-shard rule
	Time     time.Time       // raised to the earliest that the rules allow, if need be
}

// Assemble returns a block that lacks only its work. It does not check the
// transactions: a chain's draft does that, and then calls Assemble.
func (r *Round) Assemble(l Lineage, c Contents) (*Block, error) {
	if err := checkMade(c.Txs); err != nil {
		return nil, err
	}
	if c.Fees < 0 || c.Fees > segment.MaxValue {
		return nil, ErrAmount.with("fees of %d satoshis", c.Fees)
	}
	h, err := r.inherit(c.Position, c.Seed, l)
	if err != nil {
		return nil, err
	}
	if !r.plain {
		if err := r.nameChildren(h, l); err != nil {
			return nil, err
		}
	}
	if c.Vote && c.Position.Level == 0 && r.rules.params.Spend == HomeShard {
		h.Merged.Vote = true
	}
	h.Base.Timestamp = time.Unix(max(c.Time.Unix(), r.median+1, r.windowStart(c.Position)), 0)
	coinbase, err := r.newCoinbase(c, r.heightOf(h), r.subsidyOf(h, l.Previous)+c.Fees)
	if err != nil {
		return nil, err
	}
	b := &Block{Header: *h, Txs: append([]*Tx{coinbase}, c.Txs...)}
	if !r.plain {
		b.Tally[0] = b.Tally[0].Add(b.Totals())
	}
	if err := r.rules.variant.finish(b, l); err != nil {
		return nil, err
	}
	return b, b.Commit()
}

// heightOf returns the height of a block of this round. Plain headers have none.
func (r *Round) heightOf(h *Header) int64 {
	if h.isPlain() {
		return r.height
	}
	return h.Height
}

func (r *Round) subsidyOf(h, previous *Header) segment.Satoshi {
	if previous == nil {
		return r.Subsidy(h.Position, 0)
	}
	return r.Subsidy(h.Position, previous.Minted)
}

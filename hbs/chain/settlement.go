package chain

import (
	"math"

	"github.com/btcsuite/btcd/chaincfg/chainhash"

	"github.com/hbslib/go-hbs/hbs/chain/internal/index"
	"github.com/hbslib/go-hbs/pow"
	"github.com/hbslib/go-hbs/segment"
	"github.com/hbslib/go-hbs/shard"
)

// A Settlement says how hard a transaction has become to undo.
type Settlement struct {
	Position shard.Position  // of the block that holds it
	Block    chainhash.Hash  // that block; zero if all that is known is a proof
	Value    segment.Satoshi // the sum of its outputs, or the one that a merged proof shows

	// CoverLevel is the highest level that covers it: its own at first, and 0 once
	// a root block does, or if it is in a plain block.
	CoverLevel int
	// Confirmations counts the root blocks that cover it. In a hybrid, plain
	// blocks count too.
	Confirmations int
	// Work is that of the blocks at CoverLevel that cover it: what a rival fork of
	// that chain must outdo. Until the root covers it, one block at a higher level
	// that names a rival undoes it as well.
	//
	// In the merged structure the same hashes earn the rewards of the levels above,
	// so an attacker below the root gives up only that shard's, and need not pay for the work.
	// It is zero until a level with a subsidy covers it: below those a chain may stand still,
	// and anyone can mine ahead of it in private.
	Work pow.Work
	// Disputed is set if the root chain with the most work is in dispute from a block
	// at or before the one that covers the transaction, whether or not this chain follows it.
	Disputed bool
}

// Security returns the work behind the transaction in hashes per BTC of its
// value. It is infinite for a transaction without value.
func (s Settlement) Security() float64 {
	if s.Value <= 0 {
		return math.Inf(1)
	}
	return s.Work.Float64() / s.Value.BTC()
}

// Settled answers a seller's question: is there at least this much work, in
// hashes per BTC, behind the payment, and no dispute?
func (s Settlement) Settled(hashesPerBTC float64) bool {
	return !s.Disputed && s.Work != (pow.Work{}) && s.Security() >= hashesPerBTC
}

// Settlement reports on a transaction on the best chain of a held shard.
func (c *Chain) Settlement(id chainhash.Hash) (Settlement, error) {
	n, b, index, err := c.locate(id)
	if err != nil {
		return Settlement{}, err
	}
	covering := n
	for !covering.Track.IsTrunk() {
		parent := covering.Track.Parent.Tip().FirstCovering(covering)
		if parent == nil {
			break
		}
		covering = parent
	}
	s := c.settlement(b.Txs[index].Sample().Value, b.Position, covering)
	s.Block = n.Hash
	return s, nil
}

// settlement takes the first best block of the highest level that covers a value.
func (c *Chain) settlement(value segment.Satoshi, p shard.Position, covering *index.Node) Settlement {
	tip := covering.Track.Tip()
	s := Settlement{Position: p, Value: value, CoverLevel: covering.Track.Position.Level, Work: tip.Work}
	s.Disputed = c.index.InDispute(covering)
	if covering.Prev != nil {
		s.Work = s.Work.Sub(covering.Prev.Work)
	}
	if s.CoverLevel >= c.rules.MintLevels() {
		s.Work = pow.Work{}
	}
	if covering.Track.IsTrunk() {
		s.Confirmations = tip.Length() - covering.Depth
	}
	return s
}

package chain

import (
	"slices"

	"github.com/btcsuite/btcd/wire"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain/internal/coins"
	"github.com/hbslib/go-hbs/shard"
)

// RunScripts is the last step of [Chain.CheckTx], for transactions that an
// earlier one refuses.
func RunScripts(tx *hbs.Tx, spent []*wire.TxOut) error {
	return coins.RunScripts([]coins.Spend{{Tx: tx, Spent: spent}}, nil)
}

// HoldOnly narrows a new chain to a branch without the checks of [Open], to
// show what they prevent.
func (c *Chain) HoldOnly(p shard.Position) { c.config.Hold = p }

// Tracks returns the number of shards for which the chain keeps any state.
func (c *Chain) Tracks() int { return len(slices.Collect(c.index.Tracks())) }

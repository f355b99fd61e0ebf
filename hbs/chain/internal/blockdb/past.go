package blockdb

import (
	"fmt"

	"github.com/btcsuite/btcd/wire"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain/internal/coins"
	"github.com/hbslib/go-hbs/hbs/chain/internal/index"
)

// A Past is the history of those stored blocks that one sees.
type Past struct {
	db   *DB
	sees func(*index.Node) bool
}

// Past returns that of the blocks that pass a test.
func (db *DB) Past(sees func(*index.Node) bool) Past { return Past{db, sees} }

// CheckUnspent implements [coins.History].
func (h Past) CheckUnspent(outpoint wire.OutPoint) error {
	spender, err := h.db.Spender(outpoint, h.sees)
	if spender != nil {
		return fmt.Errorf("%w: %v, in block %v", hbs.ErrDoubleSpend, outpoint, spender.Hash)
	}
	return err
}

// Coin implements [coins.History].
func (h Past) Coin(outpoint wire.OutPoint, _ *hbs.Proof) (coins.Source, error) {
	maker, err := h.db.Maker(outpoint.Hash, h.sees)
	if err != nil {
		return coins.Source{}, err
	}
	if maker.Block != nil {
		if coin, ok, err := h.db.Coin(outpoint); ok || err != nil {
			return coins.Source{Coin: coin, Block: maker.Block}, err
		}
	}
	return coins.Source{}, fmt.Errorf("%w: %v, as seen from this shard", hbs.ErrMissingCoin, outpoint)
}

package blockdb

import (
	"fmt"

	"github.com/btcsuite/btcd/wire"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain/internal/coins"
	"github.com/hbslib/go-hbs/hbs/chain/internal/index"
	"github.com/hbslib/go-hbs/internal/merklelog"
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

// A Holder is the witness to a shard's logs that has them all.
type Holder struct {
	past   Past
	tip    *index.Node
	refute func() (hbs.Opening, error)
}

// Holder returns the witness to the logs that end with tip, the last block of a shard in a past.
func (h Past) Holder(tip *index.Node) *Holder { return &Holder{past: h, tip: tip} }

// Refutation opens the place that last refuted a claim, and returns nil if none has.
func (w *Holder) Refutation() (*hbs.Opening, error) {
	if w.refute == nil {
		return nil, nil
	}
	opening, err := w.refute()
	return &opening, err
}

// Spent implements [coins.Witness].
func (w *Holder) Spent(outpoint wire.OutPoint) (bool, error) {
	spender, err := w.past.db.Spender(outpoint, w.past.sees)
	if err != nil {
		return false, err
	}
	if spender == nil {
		return w.spentLongAgo(outpoint)
	}
	w.refute = func() (hbs.Opening, error) {
		coin := hbs.Coin{OutPoint: outpoint}
		place, err := w.past.db.PlaceIn(spender, hbs.SpentLog, coin)
		if err != nil {
			return hbs.Opening{}, err
		}
		return w.past.db.Open(w.tip, hbs.SpentLog, place, coin)
	}
	return true, nil
}

func (w *Holder) spentLongAgo(outpoint wire.OutPoint) (bool, error) {
	if w.tip == nil {
		return false, nil
	}
	spots, err := w.past.db.Spots(hbs.SpentLog, outpoint)
	for _, s := range spots {
		if s.Position == w.tip.Track.Position {
			w.refute = func() (hbs.Opening, error) {
				return w.past.db.Open(w.tip, hbs.SpentLog, s.Place, hbs.Coin{OutPoint: outpoint})
			}
			return true, nil
		}
	}
	return false, err
}

// Denies implements [coins.Witness].
func (w *Holder) Denies(place int64, claimed hbs.Coin) (bool, error) {
	leaf, err := w.past.db.Hashes(w.tip, hbs.CoinLog)(merklelog.Index(0, place))
	if err != nil || leaf == merklelog.Leaf(hbs.CoinLog.Entry(claimed)) {
		return false, err
	}
	w.refute = func() (hbs.Opening, error) {
		coin, err := w.past.db.entryAt(w.tip, hbs.CoinLog, place)
		if err != nil {
			return hbs.Opening{}, err
		}
		return w.past.db.Open(w.tip, hbs.CoinLog, place, coin)
	}
	return true, nil
}

package chain

import (
	"bytes"
	"fmt"

	"github.com/btcsuite/btcd/wire"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain/internal/coins"
	"github.com/hbslib/go-hbs/hbs/chain/internal/index"
	"github.com/hbslib/go-hbs/hbs/chain/internal/store"
	"github.com/hbslib/go-hbs/internal/merklelog"
)

// indexed is the history of those stored blocks that one sees.
type indexed struct {
	chain *Chain
	sees  func(*index.Node) bool
}

func (h indexed) spender(outpoint wire.OutPoint) (*index.Node, error) {
	n, _, err := h.chain.find(store.KeySpenders.OutPoint(outpoint), h.sees)
	return n, err
}

func (h indexed) CheckUnspent(outpoint wire.OutPoint) error {
	spender, err := h.spender(outpoint)
	if spender != nil {
		return fmt.Errorf("%w: %v, in block %v", hbs.ErrDoubleSpend, outpoint, spender.Hash)
	}
	return err
}

func (h indexed) Coin(outpoint wire.OutPoint, _ *hbs.Proof) (coins.Source, error) {
	maker, _, err := h.chain.find(txKey(outpoint.Hash), h.sees)
	if err != nil {
		return coins.Source{}, err
	}
	if maker != nil {
		if coin, ok, err := h.chain.loadCoin(outpoint); ok || err != nil {
			return coins.Source{Coin: coin, Block: maker}, err
		}
	}
	return coins.Source{}, fmt.Errorf("%w: %v, as seen from this shard", hbs.ErrMissingCoin, outpoint)
}

// storedLogs is a holder as a witness.
type storedLogs struct {
	indexed
	tip *index.Node
	// refute opens the place that last refuted a claim.
	refute func() (hbs.Opening, error)
}

func (w *storedLogs) Spent(outpoint wire.OutPoint) (bool, error) {
	spender, err := w.spender(outpoint)
	if err != nil {
		return false, err
	}
	if spender == nil {
		return w.spentLongAgo(outpoint)
	}
	w.refute = func() (hbs.Opening, error) {
		c, coin := byLogs{w.chain}, hbs.Coin{OutPoint: outpoint}
		place, err := c.placeIn(spender, hbs.SpentLog, coin)
		if err != nil {
			return hbs.Opening{}, err
		}
		return c.open(w.tip, hbs.SpentLog, place, coin)
	}
	return true, nil
}

func (w *storedLogs) spentLongAgo(outpoint wire.OutPoint) (bool, error) {
	if w.tip == nil {
		return false, nil
	}
	spots, err := w.chain.spotsOf(hbs.SpentLog, outpoint)
	for _, s := range spots {
		if s.Position == w.tip.Track.Position {
			w.refute = func() (hbs.Opening, error) {
				return byLogs{w.chain}.open(w.tip, hbs.SpentLog, s.Place, hbs.Coin{OutPoint: outpoint})
			}
			return true, nil
		}
	}
	return false, err
}

func (w *storedLogs) Denies(place int64, claimed hbs.Coin) (bool, error) {
	c := byLogs{w.chain}
	leaf, err := c.hashes(w.tip, hbs.CoinLog)(merklelog.Index(0, place))
	if err != nil || leaf == merklelog.Leaf(hbs.CoinLog.Entry(claimed)) {
		return false, err
	}
	w.refute = func() (hbs.Opening, error) {
		coin, err := c.entryAt(w.tip, hbs.CoinLog, place)
		if err != nil {
			return hbs.Opening{}, err
		}
		return c.open(w.tip, hbs.CoinLog, place, coin)
	}
	return true, nil
}

// testimony is a dossier as a witness. Its opening has been checked, or is nil.
type testimony struct{ *hbs.Opening }

func (w testimony) Spent(outpoint wire.OutPoint) (bool, error) {
	return w.Opening != nil && w.Log == hbs.SpentLog && w.Coin.OutPoint == outpoint, nil
}

func (w testimony) Denies(place int64, claimed hbs.Coin) (bool, error) {
	opened := w.Opening != nil && w.Log == hbs.CoinLog && w.Place == place
	return opened && !bytes.Equal(w.Log.Entry(w.Coin), w.Log.Entry(claimed)), nil
}

package chain

import (
	"bytes"
	"fmt"

	"github.com/btcsuite/btcd/wire"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain/internal/index"
	"github.com/hbslib/go-hbs/hbs/chain/internal/store"
	"github.com/hbslib/go-hbs/internal/merklelog"
)

// A history is what the blocks before one have done to the coins.
type history interface {
	checkUnspent(wire.OutPoint) error
	// coin returns one that they have made, for an input with no proof or a citation.
	coin(outpoint wire.OutPoint, citation *hbs.Proof) (source, error)
}

// indexed is the history of those stored blocks that one sees.
type indexed struct {
	chain *Chain
	sees  func(*index.Node) bool
}

func (h indexed) spender(outpoint wire.OutPoint) (*index.Node, error) {
	n, _, err := h.chain.find(store.KeySpenders.OutPoint(outpoint), h.sees)
	return n, err
}

func (h indexed) checkUnspent(outpoint wire.OutPoint) error {
	spender, err := h.spender(outpoint)
	if spender != nil {
		return fmt.Errorf("%w: %v, in block %v", hbs.ErrDoubleSpend, outpoint, spender.Hash)
	}
	return err
}

func (h indexed) coin(outpoint wire.OutPoint, _ *hbs.Proof) (source, error) {
	maker, _, err := h.chain.find(txKey(outpoint.Hash), h.sees)
	if err != nil {
		return source{}, err
	}
	if maker != nil {
		if coin, ok, err := h.chain.loadCoin(outpoint); ok || err != nil {
			return source{Coin: coin, block: maker}, err
		}
	}
	return source{}, fmt.Errorf("%w: %v, as seen from this shard", hbs.ErrMissingCoin, outpoint)
}

// logged is the history of a merged shard. A block's claims about it stand unless
// a witness refutes them.
type logged struct {
	logs hbs.Logs
	witness
}

// A witness knows something of a shard's logs: a holder all, a dossier one place.
type witness interface {
	spent(wire.OutPoint) (bool, error)
	denies(place int64, coin hbs.Coin) (bool, error)
}

func (h logged) checkUnspent(outpoint wire.OutPoint) error {
	spent, err := h.spent(outpoint)
	if spent {
		return fmt.Errorf("%w: %v, in an earlier block", hbs.ErrDoubleSpend, outpoint)
	}
	return err
}

func (h logged) coin(outpoint wire.OutPoint, citation *hbs.Proof) (source, error) {
	place, cited := citation.Citation()
	if !cited {
		return source{}, fmt.Errorf("%w: %v has neither a proof nor a place in this shard's log", hbs.ErrMissingCoin, outpoint)
	}
	coin, _ := citation.Coin(outpoint)
	denied := place >= h.logs[hbs.CoinLog].Size
	if !denied {
		var err error
		if denied, err = h.denies(place, coin); err != nil {
			return source{}, err
		}
	}
	if denied {
		return source{}, fmt.Errorf("%w: %v is not at place %d of the log", hbs.ErrMissingCoin, outpoint, place)
	}
	return source{Coin: coin}, nil
}

// storedLogs is a holder as a witness.
type storedLogs struct {
	indexed
	tip *index.Node
	// refute opens the place that last refuted a claim.
	refute func() (hbs.Opening, error)
}

func (w *storedLogs) spent(outpoint wire.OutPoint) (bool, error) {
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
		if s.position == w.tip.Track.Position {
			w.refute = func() (hbs.Opening, error) {
				return byLogs{w.chain}.open(w.tip, hbs.SpentLog, s.place, hbs.Coin{OutPoint: outpoint})
			}
			return true, nil
		}
	}
	return false, err
}

func (w *storedLogs) denies(place int64, claimed hbs.Coin) (bool, error) {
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

func (w testimony) spent(outpoint wire.OutPoint) (bool, error) {
	return w.Opening != nil && w.Log == hbs.SpentLog && w.Coin.OutPoint == outpoint, nil
}

func (w testimony) denies(place int64, claimed hbs.Coin) (bool, error) {
	opened := w.Opening != nil && w.Log == hbs.CoinLog && w.Place == place
	return opened && !bytes.Equal(w.Log.Entry(w.Coin), w.Log.Entry(claimed)), nil
}

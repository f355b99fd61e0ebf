package blockdb

import (
	"github.com/btcsuite/btcd/wire"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain/internal/index"
	"github.com/hbslib/go-hbs/internal/merklelog"
)

// A Holder is the witness to a shard's logs that has them all.
type Holder struct {
	db   *DB
	sees func(*index.Node) bool
	tip  *index.Node
	// refute puts into a dossier what last refuted a claim.
	refute func(*hbs.Dossier) error
}

// Holder returns the witness to the logs that end with tip, the last block of a shard in a past.
func (h Past) Holder(tip *index.Node) *Holder { return &Holder{db: h.db, sees: h.sees, tip: tip} }

// Refute puts into a dossier what last refuted a claim, if anything has.
func (w *Holder) Refute(d *hbs.Dossier) error {
	if w.refute == nil {
		return nil
	}
	return w.refute(d)
}

// refutedAt notes that a place of a log refutes a claim. The place is looked for only if
// a dossier is made.
func (w *Holder) refutedAt(log hbs.Log, find func() (int64, error)) (bool, error) {
	w.refute = func(d *hbs.Dossier) error {
		place, err := find()
		if err != nil {
			return err
		}
		entry, err := w.db.EntryAt(w.tip, log, place)
		if err != nil {
			return err
		}
		opening, err := w.db.Open(w.tip, log, place, entry)
		d.Opening = &opening
		return err
	}
	return true, nil
}

func at(place int64) func() (int64, error) { return func() (int64, error) { return place, nil } }

// Spent implements [coins.Witness].
func (w *Holder) Spent(outpoint wire.OutPoint) (bool, error) {
	spender, err := w.db.Spender(outpoint, w.sees)
	switch {
	case err != nil || w.tip == nil:
		return false, err
	case spender != nil:
		return w.refutedAt(hbs.SpentLog, func() (int64, error) { return w.db.PlaceIn(spender, hbs.SpentLog, hbs.Coin{OutPoint: outpoint}) })
	}
	spots, err := w.db.Spots(hbs.SpentLog, outpoint)
	for _, s := range spots {
		if s.Position == w.tip.Track.Position {
			return w.refutedAt(hbs.SpentLog, at(s.Place))
		}
	}
	return false, err
}

// Made implements [coins.Witness].
func (w *Holder) Made(outpoint wire.OutPoint) (bool, error) {
	maker, err := w.db.Maker(outpoint.Hash, w.sees)
	if err != nil || w.tip == nil {
		return false, err
	}
	if maker.Block != nil {
		coin, ok, err := w.db.Coin(outpoint)
		if !ok {
			return false, err
		}
		return w.refutedAt(hbs.CoinLog, func() (int64, error) { return w.db.PlaceIn(maker.Block, hbs.CoinLog, coin) })
	}
	old, err := w.db.OldCoinAt(w.tip.Track.Position, outpoint)
	if err != nil || old == nil {
		return false, err
	}
	return w.refutedAt(hbs.CoinLog, at(old.Place))
}

// Denies implements [coins.Witness].
func (w *Holder) Denies(place int64, claimed hbs.Coin) (bool, error) {
	leaf, err := w.db.Hashes(w.tip, hbs.CoinLog)(merklelog.Index(0, place))
	if err != nil || leaf == merklelog.Leaf(hbs.CoinLog.Entry(claimed)) {
		return false, err
	}
	return w.refutedAt(hbs.CoinLog, at(place))
}

// Misstates implements [coins.Witness].
func (w *Holder) Misstates(payout *hbs.Tx) (bool, error) {
	from, to, _ := payout.Payout()
	rewards, err := w.db.Rewards(w.tip, from, to)
	if err != nil || payout.Pays(rewards) {
		return false, err
	}
	w.refute = func(d *hbs.Dossier) error {
		stretch, err := w.db.Stretch(w.tip, w.tip.Logs(), from, to)
		d.Rewards = &stretch
		return err
	}
	return true, nil
}

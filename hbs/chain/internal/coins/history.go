package coins

import (
	"fmt"

	"github.com/btcsuite/btcd/wire"

	"github.com/hbslib/go-hbs/hbs"
)

// A History is what the blocks before one have done to the coins.
type History interface {
	CheckUnspent(wire.OutPoint) error
	// Coin returns one that they have made, for an input with no proof or a citation.
	Coin(outpoint wire.OutPoint, citation *hbs.Proof) (Source, error)
}

// logged is the history of a merged shard. A block's claims about it stand unless
// a witness refutes them.
type logged struct {
	logs hbs.Logs
	Witness
}

// Logged returns such a history.
func Logged(logs hbs.Logs, w Witness) History { return logged{logs, w} }

// A Witness knows something of a shard's logs: a holder all, a dossier one place.
type Witness interface {
	Spent(wire.OutPoint) (bool, error)
	Denies(place int64, coin hbs.Coin) (bool, error)
	// Made reports whether the log of coins has one with this outpoint.
	Made(wire.OutPoint) (bool, error)
	// Misstates reports whether a payout is not that of the places which it names.
	Misstates(payout *hbs.Tx) (bool, error)
}

func (h logged) CheckUnspent(outpoint wire.OutPoint) error {
	spent, err := h.Spent(outpoint)
	if spent {
		return fmt.Errorf("%w: %v, in an earlier block", hbs.ErrDoubleSpend, outpoint)
	}
	return err
}

func (h logged) Coin(outpoint wire.OutPoint, citation *hbs.Proof) (Source, error) {
	place, cited := citation.Citation()
	if !cited {
		return Source{}, fmt.Errorf("%w: %v has neither a proof nor a place in this shard's log", hbs.ErrMissingCoin, outpoint)
	}
	coin, _ := citation.Coin(outpoint)
	denied := place >= h.logs[hbs.CoinLog].Size
	if !denied {
		var err error
		if denied, err = h.Denies(place, coin); err != nil {
			return Source{}, err
		}
	}
	if denied {
		return Source{}, fmt.Errorf("%w: %v is not at place %d of the log", hbs.ErrMissingCoin, outpoint, place)
	}
	return Source{Coin: coin}, nil
}

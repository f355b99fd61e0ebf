package account

import (
	"errors"
	"slices"

	"github.com/btcsuite/btcd/chaincfg/chainhash"

	"github.com/hbslib/go-hbs/hbs/chain"
)

// A judge says how many root blocks cover a record, or no more than do, and whether it is in dispute.
type judge func(*record) (confirmations int, disputed bool, _ error)

// age counts confirmations, gives up what has not come, and closes old records.
func (a *Account) age(judge judge) error {
	defer func() { a.live = slices.DeleteFunc(a.live, func(r *record) bool { return r.Closed }) }()
	for _, r := range a.live {
		confirmations, disputed, err := judge(r)
		if err != nil {
			return err
		}
		if disputed != r.Disputed {
			r.Disputed = disputed
			a.touch(r)
		}
		if r.State == Mined && (confirmations != r.Confirmations || confirmations != a.confirmations(r)) {
			r.Confirmations, r.Since = confirmations, a.height
			a.touch(r)
		}
		switch old := a.height-r.Since > int64(a.memory()); r.State {
		case Mined:
			r.Closed = !disputed && (confirmations > a.memory() || (old && r.Found))
		case Waiting:
			if old && r.Tx == nil && r.Parent == noID {
				a.drop(a.height, r)
			}
		case Dropped:
			r.Closed = old
		}
		if r.Closed {
			r.Tx = nil
			a.touch(r)
		}
	}
	return nil
}

// confirmations goes by the last count, and the root blocks since.
func (a *Account) confirmations(r *record) int {
	if r.Confirmations == 0 {
		return 0
	}
	return max(0, r.Confirmations+int(a.height-r.Since))
}

func (a *Account) judge(c *chain.Chain) judge {
	inDispute := disputes(c)
	return func(r *record) (confirmations int, disputed bool, err error) {
		if err := a.locate(c, r); err != nil {
			return 0, false, err
		}
		if r.Found || !c.Holds(r.Shard) {
			confirmations = a.confirmations(r)
		}
		switch {
		case r.State != Mined || !c.Holds(r.Shard):
		case c.Has(r.Block):
			confirmations = max(confirmations, c.Confirmations(r.Block))
		default: // of genesis, or pruned, and so past any dispute
			confirmations = max(a.confirmations(r), 2*a.rules.Params().DisputeDepth+1)
		}
		disputed, err = inDispute(r)
		return confirmations, disputed, err
	}
}

// locate gives a young record that a scan has found its own block, unless that is pruned. Counting
// root blocks from the scan on would miss that a reorganisation has taken its cover away.
func (a *Account) locate(c *chain.Chain, r *record) error {
	if !r.Found || r.Confirmations > a.memory() || !c.Holds(r.Shard) {
		return nil
	}
	s, err := c.Settlement(r.ID)
	if errors.Is(err, chain.ErrStorage) {
		return err
	}
	if h := c.Header(s.Block); err == nil && h != nil && h.Position == r.Shard {
		r.Found, r.Block, r.Height = false, s.Block, h.Height
		a.touch(r)
	}
	return nil
}

// disputes returns a test for a record whose block is in dispute, or under a root chain that is.
func disputes(c *chain.Chain) func(*record) (bool, error) {
	none, verdicts := len(c.Disputes()) == 0, make(map[chainhash.Hash]bool)
	return func(r *record) (bool, error) {
		if none {
			return false, nil
		}
		h := c.Header(r.Block)
		if disputed := h != nil && (c.Disputed(r.Block) || c.Disputed(h.Anchor)); disputed || r.State != Mined {
			return disputed, nil
		}
		if disputed, ok := verdicts[r.Block]; ok && !r.Found {
			return disputed, nil
		}
		s, err := c.Settlement(r.ID)
		if errors.Is(err, chain.ErrStorage) {
			return false, err
		}
		if !r.Found {
			verdicts[r.Block] = s.Disputed
		}
		return s.Disputed, nil
	}
}

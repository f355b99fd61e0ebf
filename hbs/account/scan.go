package account

import (
	"slices"

	"github.com/btcsuite/btcd/chaincfg/chainhash"
	"github.com/btcsuite/btcd/wire"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain"
	"github.com/hbslib/go-hbs/shard"
)

// A scan is a shard's state without its past.
type scan struct {
	unspent []hbs.Coin
	// mined has the confirmations of the transactions that made those coins, and of the
	// records that the shard has. Zero also stands for a number that is not known.
	mined map[chainhash.Hash]int
	// undone are the closed records that the shard does not have.
	undone []*record
}

// readLog scans. The log has spent coins too, so an address that was paid long ago still moves the gap.
func (a *Account) readLog(c *chain.Chain, r *reading) error {
	s := &scan{mined: make(map[chainhash.Hash]int)}
	r.scan, r.txs, r.next.Scanned = s, nil, r.next.Height
	for coin, err := range c.CoinsAt(r.shard, a.paidAt(r.shard)) {
		if err != nil {
			return err
		}
		s.unspent = append(s.unspent, coin)
	}
	// Ages grow toward the start of the log, so once one is enough the rest need no look-up.
	var age int
	for _, coin := range slices.Backward(s.unspent) {
		if age <= a.memory() {
			report, err := c.InspectCoinAt(r.shard, coin.OutPoint)
			if err != nil {
				return err
			}
			age = int(report.Status.Age)
		}
		s.mined[coin.OutPoint.Hash] = age
	}
	for _, known := range a.records {
		_, ok := s.mined[known.ID]
		if ok || known.Shard != r.shard || known.Heard || (known.Closed && (known.State != Mined || len(known.Makes) == 0)) {
			continue
		}
		first := wire.OutPoint{Hash: known.ID}
		if len(known.Makes) > 0 {
			first = known.Makes[0].OutPoint
		}
		switch report, err := c.InspectCoinAt(r.shard, first); {
		case err != nil:
			return err
		case report.Status.State != chain.CoinMissing:
			s.mined[known.ID] = int(report.Status.Age)
		case known.Closed:
			s.undone = append(s.undone, known)
		}
	}
	return a.readRewards(c, r)
}

func (b *book) liveAt(p shard.Position) []*record {
	return slices.DeleteFunc(slices.Clone(b.live), func(r *record) bool { return r.Shard != p })
}

// applyScan takes the scan's coins, and mends the records to fit them.
func (a *Account) applyScan(h *holding, r *reading) {
	var spent []hbs.Coin
	for _, known := range append(a.liveAt(r.shard), r.scan.undone...) {
		if _, mined := r.scan.mined[known.ID]; mined && !known.Heard {
			a.found(known, r)
			h.put(known.Makes)
			spent = append(spent, known.Spends...)
		} else if known.State == Mined {
			a.set(known, Waiting, a.height)
			h.take(known.Makes)
		}
	}
	h.take(spent)
	h.take(r.scan.unspent)
	gone := h.sorted()
	a.drop(a.height, a.spenders(append(spent, gone...))...)

	h.take(gone)
	h.put(r.scan.unspent)
	a.recordGone(h, r.shard, gone)
	made := make(map[*record]map[wire.OutPoint]bool)
	for _, coin := range r.scan.unspent {
		// Only a bad shard's snapshot can have another's transaction.
		if known := a.recordOf(coin.OutPoint.Hash, r.shard); known.Shard == r.shard {
			if made[known] == nil {
				made[known] = outpoints(known.Makes)
			}
			if !made[known][coin.OutPoint] {
				known.Makes = append(known.Makes, coin)
			}
		}
	}
	for known, before := range made {
		if len(known.Makes) > len(before) {
			a.index(known)
		}
		if known.State != Mined {
			a.found(known, r)
		}
	}
}

// found marks a record as mined in some block up to a scan's.
func (a *Account) found(known *record, r *reading) {
	if known.State != Mined {
		a.set(known, Mined, a.height)
	}
	known.Found, known.Block, known.Height = true, r.next.Block, r.next.Height
	if confirmations := r.scan.mined[known.ID]; confirmations > 0 {
		known.Confirmations, known.Since = confirmations, a.height
	}
	a.touch(known)
}

// recordGone enters the coins that no known transaction has spent, and takes back those that are there again.
func (a *Account) recordGone(h *holding, p shard.Position, gone []hbs.Coin) {
	for _, r := range a.records {
		if r.ID == noID && r.Shard == p {
			if back := func(coin hbs.Coin) bool { _, ok := h.coins[coin.OutPoint]; return ok }; slices.ContainsFunc(r.Spends, back) {
				r.Spends = slices.DeleteFunc(r.Spends, back)
				a.touch(r)
			}
		}
	}
	if len(gone) > 0 {
		a.add(&record{Shard: p, Kind: Sent, Time: a.now(), Spends: gone, State: Mined, Since: a.height, Closed: true})
	}
}

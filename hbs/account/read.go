package account

import (
	"errors"
	"slices"

	"github.com/btcsuite/btcd/wire"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain"
	"github.com/hbslib/go-hbs/shard"
)

// A reading is what one shard has for an account since its cursor. Making it changes no coin
// or record, so a failure of the chain's storage leaves the account as it was.
type reading struct {
	shard shard.Position
	tip   *hbs.Header
	next  cursor

	// Either the transactions of the blocks after a height,
	after int64
	txs   []minedTx
	// or where those cannot be read, a scan.
	scan *scan

	contested map[wire.OutPoint]bool
}

type minedTx struct {
	*hbs.Tx
	header *hbs.Header
}

// read takes the blocks since the cursor if it can, and otherwise scans.
func (a *Account) read(c *chain.Chain, p shard.Position) (*reading, error) {
	r := &reading{shard: p, tip: c.Tip(p), next: cursor{Height: a.rules.Params().Genesis.Height}}
	if r.tip != nil {
		r.next.Block, r.next.Height = r.tip.Hash(), r.tip.Height
	}
	if h := a.holdings[p]; h != nil {
		if err := a.readBlocks(c, h, r); !errors.Is(err, chain.ErrPruned) {
			return r, err
		}
	}
	return r, a.readLog(c, r)
}

func (a *Account) readBlocks(c *chain.Chain, h *holding, r *reading) error {
	r.after, r.next.Scanned = h.Height, h.Scanned
	for hash := h.Block; r.after > a.rules.Params().Genesis.Height && !c.IsBest(hash); r.after-- {
		stale := c.Header(hash)
		if stale == nil {
			return chain.ErrPruned
		}
		hash = stale.Base.PrevBlock
	}
	if r.after < h.Scanned {
		return chain.ErrPruned
	}
	relevant := a.filter(r.shard, r.after < h.Height)
	rewards := slices.Clone(h.Rewards)
	for height := r.after + 1; height <= r.next.Height; height++ {
		header := c.BestAt(r.shard, height)
		if header == nil {
			return chain.ErrPruned
		}
		b, err := c.Block(header.Hash())
		if err != nil {
			return err
		}
		if own, ok := b.Txs[0].Reward(); ok && a.paidAt(r.shard)(own.Script) {
			rewards = append(rewards, unpaid{header.Merged.Logs[hbs.RewardLog].Size - 1, own.Value})
		}
		for _, tx := range b.Txs[1:] {
			if relevant(tx) {
				r.txs = append(r.txs, minedTx{tx, header})
			}
		}
	}
	if r.after < h.Height { // a payout may have been undone
		return a.readRewards(c, r)
	}
	r.next.Rewards = slices.DeleteFunc(rewards, func(own unpaid) bool { return own.Place < r.tip.Paid() })
	return nil
}

// filter returns a test for the transactions of a shard that concern the account. It must see them in order.
func (a *Account) filter(p shard.Position, undoing bool) func(*hbs.Tx) bool {
	held, others := a.holdings[p].coins, make(map[wire.OutPoint]bool)
	for i := 0; undoing && i < len(a.records); i++ {
		if r := a.records[i]; r.Shard == p {
			for _, coin := range r.Spends {
				others[coin.OutPoint] = true
			}
		}
	}
	return func(tx *hbs.Tx) (relevant bool) {
		for i, out := range tx.Msg().TxOut {
			if a.Owns(out.PkScript) {
				relevant, others[wire.OutPoint{Hash: tx.ID(), Index: uint32(i)}] = true, true
			}
		}
		if relevant {
			for _, coin := range tx.Coins() {
				if !coin.Departs {
					a.paidAt(p)(coin.Script)
				}
			}
		}
		return relevant || slices.ContainsFunc(tx.Spends(), func(in *wire.TxIn) bool {
			_, own := held[in.PreviousOutPoint]
			return own || others[in.PreviousOutPoint]
		})
	}
}

func (a *Account) readRewards(c *chain.Chain, r *reading) error {
	all, err := c.Unpaid(r.shard)
	for i, own := range all {
		if a.paidAt(r.shard)(own.Script) {
			r.next.Rewards = append(r.next.Rewards, unpaid{r.tip.Paid() + int64(i), own.Value})
		}
	}
	return err
}

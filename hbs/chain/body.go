package chain

import (
	"fmt"

	"github.com/btcsuite/btcd/wire"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain/internal/index"
	"github.com/hbslib/go-hbs/segment"
	"github.com/hbslib/go-hbs/shard"
)

// A ledger is a block's transactions so far, and the view that they leave.
type ledger struct {
	view
	blocks indexed // that it sees, unless it is judged from a dossier
	made   map[wire.OutPoint]hbs.Coin
	fees   segment.Satoshi
	sigOps int
}

// storedLedger starts a block at p on an anchor, after tip and the other stored
// blocks that it sees.
func (c *Chain) storedLedger(p shard.Position, anchor, tip *index.Node, sees func(*index.Node) bool) *ledger {
	blocks := indexed{c, sees}
	l := c.newLedger(p, anchor, c.scheme.history(blocks, tip))
	l.blocks = blocks
	return l
}

func (c *Chain) newLedger(p shard.Position, anchor *index.Node, past history) *ledger {
	l := &ledger{made: make(map[wire.OutPoint]hbs.Coin)}
	l.view = view{chain: c, position: p, anchor: anchor, past: past, spent: make(map[wire.OutPoint]bool)}
	l.fresh = func(outpoint wire.OutPoint) (hbs.Coin, bool) {
		coin, ok := l.made[outpoint]
		return coin, ok
	}
	return l
}

// fits reports whether the block's sums stay within their limits with s.
func (l *ledger) fits(s spend) error {
	if total, limit := l.sigOps+s.sigOps, l.chain.params.MaxSigOps; total > limit {
		return fmt.Errorf("%w: %v takes their cost to %d, want at most %d", hbs.ErrSigOps, s.tx.ID(), total, limit)
	}
	if s.fee > segment.MaxValue-l.fees {
		return fmt.Errorf("%w: fees exceed 21 million BTC", hbs.ErrAmount)
	}
	return nil
}

func (l *ledger) count(s spend) {
	l.fees += s.fee
	l.sigOps += s.sigOps
}

// enter counts a transaction, and lets later ones see its coins and spends.
func (l *ledger) enter(s spend) {
	l.count(s)
	for _, in := range s.tx.Msg().TxIn {
		l.spent[in.PreviousOutPoint] = true
	}
	for _, coin := range s.tx.Coins() {
		l.made[coin.OutPoint] = coin
	}
}

// checkBody validates the transactions of a block whose header has passed.
// Scripts cost the most, and so come last.
func (l *ledger) checkBody(b *hbs.Block, lineage hbs.Lineage) error {
	claimed, err := l.anchor.Round.CheckBlock(b, lineage.Previous)
	if err != nil {
		return err
	}
	spends := make([]spend, len(b.Txs))
	for i, tx := range b.Txs {
		if i == 0 {
			spends[i], err = spend{tx: tx, sigOps: legacySigOps(tx)}, l.checkForm(tx)
		} else {
			spends[i], err = l.check(tx)
		}
		if err == nil {
			err = l.fits(spends[i])
		}
		if err != nil {
			return err
		}
		if i < len(b.Txs)-1 {
			l.enter(spends[i])
		} else {
			l.count(spends[i])
		}
	}
	if claimed != l.fees {
		return fmt.Errorf("%w: the coinbase takes %d satoshis beyond the subsidy, want the fees of %d", hbs.ErrReward, claimed, l.fees)
	}
	if err := b.CheckLogs(lineage); err != nil {
		return err
	}
	return l.chain.checkScripts(spends[1:]...)
}

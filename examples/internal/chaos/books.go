package chaos

import (
	"cmp"
	"fmt"
	"maps"
	"slices"

	"github.com/btcsuite/btcd/txscript"
	"github.com/btcsuite/btcd/wire"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/segment"
	"github.com/hbslib/go-hbs/shard"
)

// subsidy is Bitcoin's first, which all shards share for each root block.
const subsidy = 50 * segment.BTC

// books are the coins under a root block, kept as Bitcoin does: in one set for all shards,
// from the bytes of the transactions alone.
type books struct {
	coins                       []entry // in the order made, but for rewards
	spent                       map[wire.OutPoint]bool
	purses                      map[shard.Position]purse
	height                      int64           // of the root block
	payments, arrivals, payouts int             // the second are among the first
	minted                      segment.Satoshi // rewards less fees
	// fault is the first coin that was spent twice or made from nothing.
	fault error
}

// An entry is a coin with the shard that made it.
type entry struct {
	hbs.Coin
	made    shard.Position
	covered int64 // by the root block at this height
	payout  bool
}

func openBooks(p hbs.Params) *books {
	k := &books{spent: make(map[wire.OutPoint]bool), purses: make(map[shard.Position]purse)}
	for _, coin := range p.Genesis.Coins {
		k.coins = append(k.coins, entry{Coin: coin, made: root})
	}
	return k
}

// audit returns the books of a root block.
func (b *block) audit() *books {
	if b.books == nil {
		k := b.prev.audit().clone()
		k.height = b.Height
		k.enterWithRuns(b)
		if most := segment.Satoshi(b.Height) * subsidy; k.minted > most {
			k.fault = cmp.Or(k.fault, fmt.Errorf("%d satoshis are minted up to %v, want at most %d", k.minted, b, most))
		}
		b.books = k
	}
	return b.books
}

func (k *books) clone() *books {
	clone := *k
	clone.coins, clone.spent, clone.purses = slices.Clip(k.coins), maps.Clone(k.spent), maps.Clone(k.purses)
	return &clone
}

func (k *books) enterWithRuns(b *block) {
	for child, tip := range b.tips {
		for _, named := range tip.since(b.prev.tip(child)) {
			k.enterWithRuns(named)
		}
	}
	k.enterBody(b)
}

func (k *books) enterBody(b *block) {
	if b.unwatched {
		return
	}
	k.minted += paidOut(b.Txs[0].Msg())
	for _, tx := range b.Txs[1:] {
		if err := k.enter(tx, b.Position); err != nil {
			k.fault = cmp.Or(k.fault, fmt.Errorf("a payment in %v %w", b, err))
		}
	}
	k.enterReward(b)
}

func (k *books) enter(tx *hbs.Tx, p shard.Position) error {
	if _, _, ok := tx.Payout(); ok {
		return k.enterPayout(tx, p)
	}
	left := -paidOut(tx.Msg()) - tx.Tolls()
	for _, in := range tx.Msg().TxIn {
		i := slices.IndexFunc(k.coins, func(e entry) bool { return e.OutPoint == in.PreviousOutPoint })
		if i < 0 {
			return fmt.Errorf("spends %v, which was never made", in.PreviousOutPoint)
		}
		if err := k.checkInput(tx, p, k.coins[i]); err != nil {
			return err
		}
		if k.spent[in.PreviousOutPoint] {
			return fmt.Errorf("spends %v a second time", in.PreviousOutPoint)
		}
		k.spent[in.PreviousOutPoint], left = true, left+k.coins[i].Value+k.coins[i].Toll
	}
	if left < 0 {
		return fmt.Errorf("makes %d satoshis from nothing", -left)
	}
	k.payments, k.minted = k.payments+1, k.minted-left
	for _, coin := range tx.Coins() {
		k.coins = append(k.coins, entry{Coin: coin, made: p, covered: k.height})
	}
	return nil
}

func paidOut(msg *wire.MsgTx) (sum segment.Satoshi) {
	for _, out := range msg.TxOut {
		if len(out.PkScript) == 0 || out.PkScript[0] != txscript.OP_RETURN {
			sum += segment.Satoshi(out.Value)
		}
	}
	return sum
}

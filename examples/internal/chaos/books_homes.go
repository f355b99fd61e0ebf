package chaos

import (
	"bytes"
	"fmt"
	"maps"
	"slices"

	"github.com/btcsuite/btcd/wire"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/segment"
	"github.com/hbslib/go-hbs/shard"
)

// Under the home-shard rule the books take a departed coin for spent by its arrival, and keep
// each shard's rewards beside the coins.

// A purse has the rewards of one shard, of which the first are paid.
type purse struct {
	rewards []*wire.TxOut
	paid    int
}

// A breach is a fault in the books that has a check of its own.
type breach struct {
	Check
	detail string
}

func (b breach) Error() string { return b.detail }

func breachOf(check Check, format string, args ...any) error {
	return breach{check, fmt.Sprintf(format, args...)}
}

func (k *books) enterReward(b *block) {
	if out := b.Txs[0].Msg().TxOut[0]; b.Merged.HomeShard && out.Value > 0 {
		p := k.purses[b.Position]
		p.rewards = append(slices.Clip(p.rewards), out)
		k.purses[b.Position] = p
	}
}

// enterPayout wants each script to get exactly what the next rewards owe it.
func (k *books) enterPayout(tx *hbs.Tx, at shard.Position) error {
	p, owed := k.purses[at], make(map[string]int64)
	from, to, _ := tx.Payout()
	if from != int64(p.paid) || to > int64(len(p.rewards)) {
		return breachOf(paidOnce, "pays the rewards %d to %d, where %d of %d are paid", from, to, p.paid, len(p.rewards))
	}
	for _, reward := range p.rewards[from:to] {
		owed[string(reward.PkScript)] += reward.Value
	}
	for _, coin := range tx.Coins() {
		owed[string(coin.Script)] -= int64(coin.Value)
		k.coins = append(k.coins, entry{Coin: coin, made: at, payout: true})
	}
	if maps.DeleteFunc(owed, func(_ string, value int64) bool { return value == 0 }); len(owed) > 0 {
		return breachOf(paidOnce, "pays other sums than the rewards %d to %d", from, to)
	}
	p.paid = int(to)
	k.purses[at] = p
	k.payouts++
	return nil
}

// checkInput wants a coin to be spent at home, and a departed one only by its arrival.
func (k *books) checkInput(tx *hbs.Tx, p shard.Position, coin entry) error {
	if _, marked := tx.Shard(); !marked {
		return nil
	}
	_, arrives := tx.Arrival()
	switch out := tx.Msg().TxOut[0]; {
	case p != shard.Position{Level: coin.Home, Index: coin.Shard} || coin.Departs != arrives:
		return fmt.Errorf("spends %v away from its home", coin.OutPoint)
	case !arrives:
		return nil
	case k.spent[coin.OutPoint]:
		return breachOf(arrivesOnce, "brings %v in a second time", coin.OutPoint)
	case segment.Satoshi(out.Value) != coin.Value || !bytes.Equal(out.PkScript, coin.Script):
		return breachOf(arrivesOnce, "brings %v in as another coin", coin.OutPoint)
	}
	k.arrivals++
	return nil
}

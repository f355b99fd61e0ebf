package onebranch

import (
	"math"
	"slices"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/wallet"
	"github.com/hbslib/go-hbs/shard"
)

// byLevels is the economy of the home-level rule, in which nearly every payment brings the
// proof of its one coin. Rewards are never spent.
type byLevels struct {
	*network
	users     *wallet.Wallet
	outpoints *outpoints
	purses    []purse // by level
}

// A purse has the coins that users can spend in one shard.
type purse struct {
	proved  []funds // from other shards
	awaited int     // more of those, which no root block covers yet
	change  []funds // made in this shard
}

// payTo is a miner who is seen once.
func (n *byLevels) payTo() []byte { return n.strangerScript() }

func (*byLevels) opening(*heldShard) ([]*hbs.Tx, error) { return nil, nil }

func (n *byLevels) order() {
	want := 1 + int(math.Ceil(n.perRound()*float64(n.lead()+1)))
	for level := range slices.Backward(n.held) { // the search for the lowest finds most of the rest
		for s := &n.purses[level]; len(s.proved)+s.awaited < want; s.awaited++ {
			n.orderCoin(hbs.Coin{OutPoint: n.outpoints.at(level), Value: valueAt(level) + 100*n.fee(level), Script: n.users.Script(), Home: level})
		}
	}
}

func (n *byLevels) proved(_ shard.Position, coin hbs.Coin, proof *hbs.Proof) error {
	s := &n.purses[coin.Home]
	s.proved, s.awaited = append(s.proved, funds{coin, proof}), s.awaited-1
	return nil
}

// pay sends a payment in a shard. Half of all coins are taken to be change, which
// stays on its level, and so in this shard once in 2^level times.
func (n *byLevels) pay(held *heldShard) error {
	level := held.position.Level
	s := &n.purses[level]
	from := &s.proved
	if len(s.change) > 0 && n.IntN(2<<level) == 0 {
		from = &s.change
	}
	if len(*from) == 0 {
		n.load.unfunded++
		return nil
	}
	spent, home := take(n.chance, from), wallet.At(level)
	relayed, err := n.users.Pay(n.round, wallet.Payment{
		From:  []hbs.Coin{spent.coin},
		To:    []wallet.Output{{Script: n.strangerScript(), Value: spent.coin.Value / 10, Home: home}},
		Level: home, ChangeHome: home,
	})
	if err != nil {
		return err
	}
	tx, err := relayed.WithProofs(spent.proof)
	if err != nil {
		return err
	}
	if from == &s.proved {
		relayed, n.load.proved, n.load.proofBytes = tx, n.load.proved+1, n.load.proofBytes+spent.proof.Weight()
	}
	n.relay(held, paymentKind, relayed, tx, spent.coin.Value-tx.Sample().Value)
	return nil
}

// mined notes the users' coins that a block has made for its own shard.
func (n *byLevels) mined(held *heldShard, b *hbs.Block, _ hbs.Lineage) error {
	const most = 1024
	coins, level := b.Logged(hbs.CoinLog), held.position.Level
	s := &n.purses[level]
	for i, coin := range coins {
		if n.round.Rules().Home(coin) != held.position || !slices.Equal(coin.Script, n.users.Script()) || coin.Value < 50*n.fee(level) {
			continue
		}
		citation, err := hbs.Cite(coin, b.Merged.Logs[hbs.CoinLog].Size-int64(len(coins)-i))
		if err != nil {
			return err
		}
		if s.change = append(s.change, funds{coin, citation}); len(s.change) > most {
			take(n.chance, &s.change)
		}
	}
	return nil
}

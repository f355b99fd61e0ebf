package hbs

import (
	"bytes"
	"cmp"

	"github.com/btcsuite/btcd/wire"

	"github.com/hbslib/go-hbs/segment"
	"github.com/hbslib/go-hbs/shard"
)

// Under the home-shard rule a block's reward is an entry in its shard's log, and no coin.
// Once a day a payout gives each script the sum of its entries.

// Limits that keep a payout within a block.
const (
	MaxRewardScript  = 40
	MaxPayoutRewards = 1 << 14
	maxReward        = segment.MaxValue / MaxPayoutRewards // about 1,282 BTC
)

// MaxFees returns how much in fees any block of the network has room for in its reward.
func (r *Rules) MaxFees() segment.Satoshi {
	if r.params.Spend == HomeShard {
		return maxReward - r.params.Emission.Initial
	}
	return segment.MaxValue - r.params.Emission.Initial
}

// Reward returns the entry that a coinbase of the home-shard rule adds to the
// [RewardLog]. One that pays nothing, or to an OP_RETURN, adds none.
func (tx *Tx) Reward() (Coin, bool) {
	if !tx.is(kindCoinbase) {
		return Coin{}, false
	}
	out := tx.msg.TxOut[0]
	if out.Value == 0 || isData(out.PkScript) {
		return Coin{}, false
	}
	return Coin{OutPoint: wire.OutPoint{Hash: tx.id}, Value: segment.Satoshi(out.Value), Script: out.PkScript, Coinbase: true}, true
}

// Payout reports whether tx claims to be one, and of which places of the [RewardLog]:
// from the first number up to the second, which is not among them.
func (tx *Tx) Payout() (from, to int64, ok bool) {
	if !tx.is(kindPayout) {
		return 0, 0, false
	}
	return tx.stamp.from, tx.stamp.to, true
}

// PayoutHeight returns that of the latest root block that ends a payout interval and is
// mature in this round. The rewards that it covers are due.
func (r *Round) PayoutHeight() (height int64, ok bool) {
	p := &r.rules.params
	if p.Spend != HomeShard {
		return 0, false
	}
	intervals := (r.height - p.Maturity - p.Genesis.Height) / p.payoutInterval()
	return p.Genesis.Height + intervals*p.payoutInterval(), intervals > 0
}

// PayoutEnd returns the place up to which the next payout of a shard goes, if its rewards
// are paid up to one place and due up to another.
func (r *Rules) PayoutEnd(paid, due int64) int64 {
	const perReward, besides = 4 * (8 + 1 + MaxRewardScript), 20_000 // the proof, the coinbase and the rest
	return min(due, paid+int64(min(MaxPayoutRewards, (r.params.MaxWeight-besides)/perReward)))
}

// NewPayout returns the transaction that pays the rewards of a shard from a place on. Its
// input names the last of them, and needs that one's proof under the root block of
// [Round.PayoutHeight]. A chain's draft makes it by itself.
func (r *Rules) NewPayout(p shard.Position, from int64, rewards []Coin) (*Tx, error) {
	if r.params.Spend != HomeShard {
		return nil, ErrPayout.with("only the home-shard rule has them")
	}
	return newPayout(r.marker(p), from, rewards)
}

func newPayout(m ShardMarker, from int64, rewards []Coin) (*Tx, error) {
	if len(rewards) == 0 || len(rewards) > MaxPayoutRewards || from < 0 {
		return nil, ErrPayout.with("%d rewards from place %d, want 1 to %d", len(rewards), from, MaxPayoutRewards)
	}
	var outputs []*wire.TxOut
	byScript := make(map[string]*wire.TxOut)
	for _, reward := range rewards {
		out := byScript[string(reward.Script)]
		if out == nil {
			out = wire.NewTxOut(0, bytes.Clone(reward.Script))
			byScript[string(reward.Script)], outputs = out, append(outputs, out)
		}
		out.Value += int64(reward.Value)
	}
	s := &stamp{ShardMarker: m, kind: kindPayout, from: from, to: from + int64(len(rewards))}
	return newKeyless(s, rewards[len(rewards)-1].OutPoint, outputs...)
}

// Pays reports whether tx is exactly the payout of these rewards, at the place and in
// the shard that it names.
func (tx *Tx) Pays(rewards []Coin) bool {
	if !tx.is(kindPayout) {
		return false
	}
	want, err := newPayout(tx.stamp.ShardMarker, tx.stamp.from, rewards)
	return err == nil && want.witnessID == tx.witnessID
}

// paidAfter returns the place up to which b leaves the rewards paid.
func (b *Block) paidAfter(previous *Header) int64 {
	if len(b.Txs) > 1 && b.Txs[1].is(kindPayout) {
		return b.Txs[1].stamp.to
	}
	return previous.Paid()
}

// Paid returns the place in its shard's [RewardLog] up to which all is paid out. It is
// zero if h is nil, or of another spend rule.
func (h *Header) Paid() int64 {
	if h == nil || h.Merged == nil {
		return 0
	}
	return h.Merged.Paid
}

// checkRewards holds the rules on a block's reward and payout that need no log.
func (r *Round) checkRewards(b *Block, previous *Header) error {
	coinbase := b.Txs[0]
	if !coinbase.is(kindCoinbase) || len(coinbase.msg.TxOut) != 2 || len(coinbase.msg.TxOut[0].PkScript) > MaxRewardScript {
		return ErrCoinbase.with("want one output with a script of at most %d bytes, and a marker", MaxRewardScript)
	}
	if coinbase.sample.Value > maxReward {
		return ErrReward.with("%d satoshis, want at most %d", coinbase.sample.Value, maxReward)
	}
	if err := r.checkHomePlace(b.Position, coinbase); err != nil {
		return err
	}
	for i, tx := range b.Txs {
		switch from, to, ok := tx.Payout(); {
		case !ok:
		case i != 1:
			return ErrPayout.with("%v does not follow the coinbase", tx.id)
		case from != previous.Paid() || to <= from || to > previous.logs()[RewardLog].Size:
			return ErrPayout.with("it is of places %d to %d, where %d of %d are paid", from, to, previous.Paid(), previous.logs()[RewardLog].Size)
		}
	}
	if want := b.paidAfter(previous); b.Paid() != want {
		return ErrPayout.with("the header has rewards paid up to place %d, want %d", b.Paid(), want)
	}
	return nil
}

const (
	defaultPayoutInterval = 144
	defaultMintLevels     = 13
)

func (p *Params) payoutInterval() int64 { return cmp.Or(p.PayoutInterval, defaultPayoutInterval) }

// MintLevels returns how many levels, from the root, have a subsidy.
func (r *Rules) MintLevels() int { return r.params.mintLevels() }

func (p *Params) mintLevels() int {
	if p.Spend != HomeShard {
		return p.Tree.Levels()
	}
	return min(cmp.Or(p.MintLevels, defaultMintLevels), p.Tree.Levels())
}

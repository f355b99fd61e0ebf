package hbs

import (
	"time"

	"github.com/btcsuite/btcd/chaincfg/chainhash"
	"github.com/btcsuite/btcd/wire"

	"github.com/hbslib/go-hbs/internal/codec"
	"github.com/hbslib/go-hbs/segment"
	"github.com/hbslib/go-hbs/shard"
)

// Rules are [Params] that [NewRules] has checked. Any number of chains can share one.
type Rules struct {
	params  Params
	variant variant
	genesis chainhash.Hash
	coins   map[wire.OutPoint]int // index in params.Genesis.Coins
	first   *Round
}

// NewRules checks p and copies it. Unsound parameters give [ErrParams] with the reason.
func NewRules(p Params) (*Rules, error) {
	if err := p.check(); err != nil {
		return nil, err
	}
	r := &Rules{params: p.clone(), variant: p.variant(), genesis: p.hash(), coins: make(map[wire.OutPoint]int, len(p.Genesis.Coins))}
	var total segment.Satoshi
	for i, coin := range p.Genesis.Coins {
		_, repeated := r.coins[coin.OutPoint]
		switch {
		case repeated:
			return nil, ErrParams.with("genesis coin %v is given twice", coin.OutPoint)
		case coin.Value < 0 || coin.Value > segment.MaxValue-total:
			return nil, ErrParams.with("genesis coin %v of %d satoshis takes the total outside 0 to 21 million BTC", coin.OutPoint, coin.Value)
		case p.Tree.Width(coin.Home) == 0:
			return nil, ErrParams.with("genesis coin %v is at home on level %d of %d", coin.OutPoint, coin.Home, p.Tree.Levels())
		case coin.Departs || coin.Toll != 0 || (coin.Shard != 0 && p.Spend != HomeShard):
			return nil, ErrParams.with("genesis coin %v departs, or names a shard under another rule than the home-shard one", coin.OutPoint)
		case !p.Tree.Has(r.Home(coin)) || (p.Spend == HomeShard && coin.Home >= p.Schedule.Levels()):
			return nil, ErrParams.with("genesis coin %v is at home in %v, which is no open shard", coin.OutPoint, r.Home(coin))
		case coin.Coinbase:
			return nil, ErrParams.with("genesis coin %v is marked as a coinbase", coin.OutPoint)
		}
		r.coins[coin.OutPoint] = i
		total += coin.Value
	}
	var err error
	if r.first, err = firstRound(r); err != nil {
		return nil, ErrParams.with("%w", err)
	}
	return r, nil
}

// Params returns the parameters. Their slices are shared: do not change them.
func (r *Rules) Params() Params { return r.params }

// Tree returns the shape of the network.
func (r *Rules) Tree() shard.Tree { return r.params.Tree }

// Has reports whether the network has blocks at a position: a shard of its tree, or a
// hybrid's plain chain.
func (r *Rules) Has(p shard.Position) bool {
	return r.params.Tree.Has(p) || (p == shard.Position{Level: PlainLevel} && r.params.Structure == Hybrid)
}

// Genesis returns the hash that stands for the genesis block. It commits to
// every consensus parameter, and so identifies the network.
func (r *Rules) Genesis() chainhash.Hash { return r.genesis }

// FirstRound returns the round that follows genesis.
func (r *Rules) FirstRound() *Round { return r.first }

// GenesisCoin returns one of the coins that exist from the start.
func (r *Rules) GenesisCoin(outpoint wire.OutPoint) (Coin, bool) {
	i, ok := r.coins[outpoint]
	if !ok {
		return Coin{}, false
	}
	return r.params.Genesis.Coins[i], true
}

// hash commits to all of p that is consensus.
func (p *Params) hash() chainhash.Hash {
	b := append([]byte(magic), p.variant().version())
	b = codec.AppendUvarints(b,
		uint64(p.Structure), uint64(p.Tree.Arity()), uint64(p.Tree.Levels()), uint64(p.Spend),
		uint64(p.Policy.Interval/time.Second), uint64(p.Policy.Window), uint64(p.Policy.Limit),
		uint64(p.Policy.Floor), uint64(p.Policy.RootFloor), uint64(p.Policy.MinBlockTime),
		uint64(p.Emission.Initial), uint64(p.Emission.Halving),
		uint64(p.Maturity), uint64(p.MaxWeight), uint64(p.MaxSigOps), uint64(p.MaxFuture/time.Second),
		uint64(p.Genesis.Time.Unix()), uint64(p.Genesis.Height))
	for _, pace := range p.Pace {
		b = codec.AppendUvarints(b, uint64(pace))
	}
	b = appendSchedule(p.variant().appendParams(b, p), p.Schedule)
	b = codec.AppendUvarints(b, uint64(len(p.Genesis.Coins)))
	for _, coin := range p.Genesis.Coins {
		b = append(b, CoinLog.Entry(coin)...)
	}
	return chainhash.DoubleHashH(b)
}

package ledger

import (
	"slices"

	"github.com/btcsuite/btcd/chaincfg/chainhash"
	"github.com/btcsuite/btcd/wire"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/segment"
	"github.com/hbslib/go-hbs/shard"
)

// An OutPoint names a coin. It is [wire.OutPoint] with names for JSON.
type OutPoint struct {
	Hash  chainhash.Hash `json:"id"`
	Index uint32         `json:"index"`
}

// A Coin is an output as its owner sees it.
type Coin struct {
	OutPoint
	Value segment.Satoshi `json:"value"`
	Home  int             `json:"home"`
	Made  shard.Position  `json:"made"` // the shard that made it
	// Spendable is set once a root block covers it and, if it is a miner's
	// reward, it has matured.
	Spendable bool `json:"spendable"`
}

// Coins returns the coins that a held shard has paid to a script, less those
// that held shards spend. Other shards may have spent more of them.
func (l *Ledger) Coins(script []byte, p shard.Position) ([]Coin, error) {
	l.mu.Lock()
	candidates := slices.Clone(l.index.coins[owner{string(script), p}])
	l.mu.Unlock()
	var coins []Coin
	// A miner has many coins. Blocks must not wait until all are looked up.
	for batch := range slices.Chunk(candidates, 256) {
		unspent, err := l.unspent(batch, p)
		if err != nil {
			return nil, err
		}
		coins = append(coins, unspent...)
	}
	return coins, nil
}

func (l *Ledger) unspent(candidates []made, p shard.Position) ([]Coin, error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	var coins []Coin
	covered := l.covered(p)
	for _, m := range candidates {
		spent, err := l.spent(m.outpoint)
		if err != nil {
			return nil, err
		}
		if spent || (m.height > 0 && !l.chain.Includes(m.outpoint.Hash)) {
			continue
		}
		coin, err := l.chain.Coin(m.outpoint)
		if err != nil {
			return nil, err
		}
		spendable := m.height <= covered
		if spendable && coin.Coinbase {
			s, err := l.chain.Settlement(m.outpoint.Hash)
			if err != nil {
				return nil, err
			}
			spendable = Mature(l.Rules(), s.Confirmations)
		}
		coins = append(coins, Coin{OutPoint(m.outpoint), coin.Value, coin.Home, p, spendable})
	}
	return coins, nil
}

// Mature reports whether a coinbase with so many confirmations can be spent.
func Mature(rules *hbs.Rules, confirmations int) bool {
	params := rules.Params()
	if params.Structure == hbs.Hybrid {
		confirmations /= 2 // each height has a plain block too
	}
	return int64(confirmations) >= params.Maturity
}

// Spent reports whether a held shard spends a coin, in a block or in its mempool.
func (l *Ledger) Spent(outpoint OutPoint) (bool, error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.spent(wire.OutPoint(outpoint))
}

func (l *Ledger) spent(outpoint wire.OutPoint) (bool, error) {
	if l.pool.Spends(outpoint) {
		return true, nil
	}
	return l.chain.Spent(outpoint)
}

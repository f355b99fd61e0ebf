package peer

import (
	"bytes"
	"iter"

	"github.com/btcsuite/btcd/chaincfg/chainhash"
	"github.com/btcsuite/btcd/wire"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain"
	"github.com/hbslib/go-hbs/segment"
	"github.com/hbslib/go-hbs/shard"
)

// An OutPoint names a coin. It is wire.OutPoint with names for JSON.
type OutPoint struct {
	Hash  chainhash.Hash `json:"id"`
	Index uint32         `json:"index"`
}

// A Coin is an output as peers list it.
type Coin struct {
	OutPoint
	Value segment.Satoshi `json:"value"`
	Home  int             `json:"home"`
	// Shard is the index of its home at that level, under the home-shard rule.
	Shard int            `json:"shard,omitempty"`
	Made  shard.Position `json:"made"` // the shard that made it
	// Spendable is set once a root block covers it and, if it is a miner's reward, it has matured.
	Spendable bool `json:"spendable"`
	// AtOnce is set if it can be spent before that, since it need not cross shards.
	AtOnce bool `json:"at_once,omitempty"`
	// Queued is set while no block has the transaction that makes it.
	Queued bool `json:"queued,omitempty"`
}

// A listing gathers the coins that genesis and held shards have paid to a script, less
// those that they spend, in blocks or in the mempool. Blocks may come in between its
// steps, so each coin is as it was at some moment. One that departs counts once it has arrived.
type listing struct {
	script     []byte
	queued     []Coin // looked at first, so as to miss none that is mined meanwhile
	page       int    // the next of the index
	more       bool
	left       []wire.OutPoint   // of the last page
	seen       map[OutPoint]bool // in best blocks, spent or not
	found      []Coin
	spent      []wire.OutPoint
	whole      bool
	blocksOnly bool // leaves out the coins of queued transactions
}

func newListing(script []byte) *listing { return &listing{script: script, more: true} }

// extendListing does a bounded part of the work.
func (e *Engine) extendListing(l *listing) (err error) {
	const coinsPerStep = 64
	switch {
	case l.seen == nil:
		if l.seen = make(map[OutPoint]bool); !l.blocksOnly {
			for _, coin := range e.queuedCoins(e.held(), func(script []byte) bool { return bytes.Equal(script, l.script) }) {
				l.queued = append(l.queued, coin)
			}
		}
		for _, coin := range e.params.Genesis.Coins {
			if bytes.Equal(coin.Script, l.script) {
				l.left = append(l.left, coin.OutPoint)
			}
		}
	case len(l.left) > 0:
		for i := 0; i < coinsPerStep && len(l.left) > 0 && err == nil; i, l.left = i+1, l.left[1:] {
			err = e.look(l, l.left[0])
		}
	case l.more:
		l.left, l.more, err = e.config.Index.Page(l.script, l.page)
		l.page++
	default:
		for _, coin := range l.queued {
			if !l.seen[coin.OutPoint] {
				l.found = append(l.found, coin)
			}
		}
		l.whole = true
	}
	return err
}

func (e *Engine) look(l *listing, outpoint wire.OutPoint) error {
	if l.seen[OutPoint(outpoint)] {
		return nil
	}
	r, err := e.chain.InspectCoin(outpoint, nil)
	if err == nil && r.Status.State == chain.CoinMissing {
		var kept *hbs.Proof
		if kept, err = e.config.Index.Proof(outpoint); kept != nil {
			r, err = e.chain.InspectCoin(outpoint, kept)
		}
	}
	if err != nil || r.Status.State == chain.CoinMissing {
		return err
	}
	if l.seen[OutPoint(outpoint)] = true; r.Status.State == chain.CoinSpent || e.pool.Spends(outpoint) {
		l.spent = append(l.spent, outpoint)
		return nil
	}
	if r.Coin.Value == 0 || r.Coin.Departs {
		return nil
	}
	coin := e.describeCoin(r.Coin, r.Made)
	_, genesis := e.rules.GenesisCoin(outpoint)
	coin.Spendable = r.Status.Ready && (r.Status.Covered || genesis)
	l.found = append(l.found, coin)
	return nil
}

// queuedCoins yields those that the mempool makes in some shards, as they are and as they are listed.
func (e *Engine) queuedCoins(shards iter.Seq[shard.Position], wanted func(script []byte) bool) iter.Seq2[hbs.Coin, Coin] {
	const txsPerUnit = 16
	return func(yield func(hbs.Coin, Coin) bool) {
		e.server.work += work(e.pool.Len() / txsPerUnit)
		for p := range shards {
			for _, id := range e.pool.IDs(p) {
				tx, _ := e.pool.Tx(id)
				for _, coin := range tx.Coins() {
					if coin.Value == 0 || coin.Departs || !wanted(coin.Script) || e.pool.Spends(coin.OutPoint) {
						continue
					}
					listed := e.describeCoin(coin, p)
					if listed.Queued = true; !yield(coin, listed) {
						return
					}
				}
			}
		}
	}
}

func (e *Engine) describeCoin(coin hbs.Coin, made shard.Position) Coin {
	listed := Coin{OutPoint: OutPoint(coin.OutPoint), Value: coin.Value, Home: coin.Home, Shard: coin.Shard, Made: made}
	listed.AtOnce = !coin.Coinbase && (e.homeOf(listed) == made || e.params.Spend == hbs.AnyLevel)
	return listed
}

func (e *Engine) homeOf(coin Coin) shard.Position {
	return e.rules.Home(coin.paying(nil))
}

func (c Coin) paying(script []byte) hbs.Coin {
	return hbs.Coin{OutPoint: wire.OutPoint(c.OutPoint), Value: c.Value, Script: script, Home: c.Home, Shard: c.Shard}
}

// scan is the [Index] of an engine that has none.
type scan struct{ chain *chain.Chain }

func (s *scan) Open(c *chain.Chain, _ chain.Storage) error {
	s.chain = c
	return nil
}

func (*scan) Follow(chain.Update) error               { return nil }
func (*scan) Proof(wire.OutPoint) (*hbs.Proof, error) { return nil, nil }

func (s *scan) Page(script []byte, _ int) (coins []wire.OutPoint, more bool, err error) {
	for coin, err := range s.chain.CoinsEver() {
		if err != nil {
			return nil, false, err
		}
		if bytes.Equal(coin.Script, script) {
			coins = append(coins, coin.OutPoint)
		}
	}
	return coins, false, nil
}

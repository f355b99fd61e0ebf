package peer

import (
	"cmp"
	"fmt"

	"github.com/btcsuite/btcd/chaincfg/chainhash"
	"github.com/btcsuite/btcd/wire"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain"
	"github.com/hbslib/go-hbs/hbs/mempool"
	"github.com/hbslib/go-hbs/segment"
	"github.com/hbslib/go-hbs/shard"
)

// The states of a payment, in order. A reorganisation can take it back.
const (
	Queued   = "queued"   // in its shard's mempool
	Included = "included" // in a block that no root block covers yet
	Covered  = "covered"
)

// How a node knows of a payment.
const (
	FromBlocks = "blocks" // it holds the shard
	FromProof  = "proof"  // it checked a peer's proof against its own root chain
	FromPeer   = "peer"   // it has only a peer's word
)

// A Payment says how far a transaction has come on its way to the root. With [FromProof]
// the amounts and the path are still the peer's word, and in the merged structure so is
// any value beyond that of the first coin.
type Payment struct {
	ID     chainhash.Hash  `json:"id"`
	State  string          `json:"state"`
	Source string          `json:"source"`
	Shard  shard.Position  `json:"shard"`
	Value  segment.Satoshi `json:"value"` // of all outputs
	Amounts
	// Path has the block that holds it, then the first to cover it on each level above.
	Path          []Step  `json:"path"`
	Confirmations int     `json:"confirmations"` // root and plain blocks that cover it
	Work          float64 `json:"work"`          // hashes behind it at the last level of Path
	// Disputed is set while the root chain with the most work is in dispute from before it covers the payment.
	Disputed bool `json:"disputed,omitempty"`
	// Arrivals has, under the home-shard rule, its coins for other shards. A payee is paid only
	// by one of these. A peer reports the first few, and counts the rest in MoreArrivals.
	Arrivals     []Arrival `json:"arrivals,omitempty"`
	MoreArrivals int       `json:"more_arrivals,omitempty"`
}

// A Step is one block on a payment's path.
type Step struct {
	Shard  shard.Position `json:"shard"`
	Height int64          `json:"height"`
	Block  chainhash.Hash `json:"block"`
}

// settle fills in what a chain has found out.
func (p *Payment) settle(s chain.Settlement) {
	p.Shard, p.Value, p.Confirmations, p.Work = s.Position, s.Value, s.Confirmations, s.Work.Float64()
	p.Disputed = s.Disputed
	if p.State = Included; s.Confirmations > 0 {
		p.State = Covered
	}
}

// Trace reports on a transaction of a held shard, or gives [chain.ErrNotFound].
func Trace(c *chain.Chain, pool *mempool.Pool, id chainhash.Hash) (Payment, error) {
	if c == nil || pool == nil {
		return Payment{}, fmt.Errorf("%w: want a chain and its mempool", hbs.ErrParams)
	}
	p := Payment{ID: id, Source: FromBlocks, Path: []Step{}}
	if tx, position := pool.Tx(id); tx != nil {
		p.State, p.Shard, p.Value, p.Amounts = Queued, position, tx.Sample().Value, amounts(c, pool, tx)
		return p, p.traceArrivals(c, pool, tx)
	}
	s, settlementErr := c.Settlement(id)
	tx, txErr := c.Tx(id)
	path, pathErr := c.Path(id)
	if err := cmp.Or(settlementErr, txErr, pathErr); err != nil {
		return Payment{}, err
	}
	p.Amounts = amounts(c, pool, tx)
	p.settle(s)
	for _, ref := range path {
		p.Path = append(p.Path, Step{ref.Position, heightOf(c, c.Header(ref.Hash)), ref.Hash})
	}
	return p, p.traceArrivals(c, pool, tx)
}

// heightOf gives a plain block that of the root block before it.
func heightOf(c *chain.Chain, h *hbs.Header) int64 {
	if h != nil && h.Position.Level == hbs.PlainLevel {
		h = c.Header(h.Base.PrevBlock)
	}
	if h == nil {
		return 0
	}
	return h.Height
}

// Amounts say where a payment's coins went. They are absent for a miner's reward
// and a payout, and from the report of a peer that runs the first release.
type Amounts struct {
	// Paid leaves out the change: what returns to a script that it spends from.
	// If all does, the first output counts as paid.
	Paid *segment.Satoshi `json:"paid,omitempty"`
	Fee  *segment.Satoshi `json:"fee,omitempty"` // with any tolls; that of an arrival is its toll
}

func amounts(c *chain.Chain, pool *mempool.Pool, tx *hbs.Tx) Amounts {
	if _, _, payout := tx.Payout(); payout {
		return Amounts{}
	}
	paid, fee := segment.Satoshi(0), -tx.Sample().Value
	payers := make(map[string]bool)
	for i, in := range tx.Msg().TxIn {
		coin, ok := input(c, pool, in.PreviousOutPoint, tx.Proof(i))
		if !ok {
			return Amounts{}
		}
		fee += coin.Value + coin.Toll // which only the input of an arrival has
		payers[string(coin.Script)] = true
	}
	coins := tx.Coins()
	for _, coin := range coins {
		if !payers[string(coin.Script)] {
			paid += coin.Value
		}
	}
	if paid == 0 && len(coins) > 0 {
		paid = coins[0].Value
	}
	return Amounts{&paid, &fee}
}

// input finds a coin that a valid transaction spends.
func input(c *chain.Chain, pool *mempool.Pool, outpoint wire.OutPoint, proof *hbs.Proof) (hbs.Coin, bool) {
	if proof != nil {
		return proof.Coin(outpoint)
	}
	if parent, _ := pool.Tx(outpoint.Hash); parent != nil {
		return parent.Coin(outpoint.Index)
	}
	coin, err := c.Coin(outpoint)
	return coin, err == nil
}

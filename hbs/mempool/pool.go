package mempool

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/btcsuite/btcd/chaincfg/chainhash"
	"github.com/btcsuite/btcd/wire"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain"
	"github.com/hbslib/go-hbs/shard"
)

// Reasons why a pool refuses or drops a transaction that breaks no rule.
var (
	// ErrKnown goes by the txid alone. This copy is unchecked, so do not pass it on.
	ErrKnown     = errors.New("mempool: transaction already queued")
	ErrConflict  = errors.New("mempool: another transaction spends the same coin")
	ErrFee       = errors.New("mempool: fee below the level's floor")
	ErrFull      = errors.New("mempool: shard is full of better fees")
	ErrAncestors = errors.New("mempool: too many unconfirmed ancestors")
	// ErrReplaced is the kind of [ErrConflict] with which a higher fee drops a transaction.
	ErrReplaced = fmt.Errorf("%w, for a higher fee", ErrConflict)
)

// Config sets a pool up. The zero value has the defaults.
type Config struct {
	// MaxWeight bounds the cost of each shard's transactions. It defaults to the
	// weight of eight blocks.
	MaxWeight int
	// MaxTotalWeight bounds the cost of all shards together, and of what waits
	// after a reorganisation. The pool keeps at most four bytes of memory for each
	// unit. It defaults to four times MaxWeight.
	MaxTotalWeight int
	// MaxAncestors bounds the queued transactions on which one depends. It
	// defaults to 100.
	MaxAncestors int
	// ReplaceByFee lets a transaction take the place of up to 100 others: those
	// that spend its coins, and their descendants. It must pay all their fees and
	// [LeastRaise] more, at a higher rate than each rival's.
	ReplaceByFee bool
	// Level, if set, chooses the level of an unmarked transaction under the
	// any-level rule. Without it they all go to the top.
	Level func(*hbs.Tx) int `json:"-"`
}

// A Pool holds the transactions that wait for a block. Pass it every update of
// its chain, or it will offer spent coins to templates, which skip them.
type Pool struct {
	chain    *chain.Chain
	config   Config
	anyLevel bool
	cites    bool // a coin from an earlier block of its own shard needs a citation
	prices   prices
	levels   int // in use when the entries were placed

	index
	arrivals  uint64
	updates   uint64 // of the chain
	revisions map[shard.Position]uint64

	delivered *hbs.Round // in which [Pool.Deliver] last ran

	parked     []parked
	parkedCost cost
}

// Dropped is a transaction that left the pool without a block, and why. One with
// over a thousand witness items, and more than one for every eight units of its
// weight, is reported without witnesses and proofs: they may take 100 MB.
type Dropped struct {
	Tx  *hbs.Tx
	Err error
}

// New returns an empty pool for the shards that c holds.
func New(c *chain.Chain, config Config) (*Pool, error) {
	if c == nil || min(config.MaxWeight, config.MaxTotalWeight, config.MaxAncestors) < 0 {
		return nil, fmt.Errorf("%w: a pool needs a chain, and limits that are not negative", hbs.ErrParams)
	}
	params := c.Rules().Params()
	config.MaxWeight = cmp.Or(config.MaxWeight, 8*params.MaxWeight)
	config.MaxTotalWeight = cmp.Or(config.MaxTotalWeight, 4*min(config.MaxWeight, math.MaxInt/4))
	config.MaxAncestors = cmp.Or(config.MaxAncestors, 100)
	return &Pool{
		chain: c, config: config, levels: c.Round().Levels(),
		anyLevel:  params.Spend == hbs.AnyLevel,
		cites:     params.Structure == hbs.Merged,
		prices:    prices{blockWeight: cost(params.MaxWeight), blockSigOps: cost(params.MaxSigOps)},
		index:     newIndex(cost(config.MaxTotalWeight) / cost(heldShards(c))),
		revisions: make(map[shard.Position]uint64),
	}, nil
}

// heldShards counts without visiting each: shards that are held side by side have
// the same below them.
func heldShards(c *chain.Chain) int64 {
	var count int64
	if c.Rules().Params().Structure == hbs.Hybrid {
		count++ // the plain block
	}
	for held, width := []shard.Position{{}}, int64(1); len(held) > 0; width *= int64(len(held)) {
		count += width
		held = slices.DeleteFunc(c.Rules().Tree().Children(held[0]), func(p shard.Position) bool { return !c.Holds(p) })
	}
	return count
}

// Len returns the number of queued transactions in all shards.
func (p *Pool) Len() int { return len(p.entries) }

// Tx returns a queued transaction and its shard, or nil.
func (p *Pool) Tx(id chainhash.Hash) (*hbs.Tx, shard.Position) {
	if e := p.entries[id]; e != nil {
		return e.whole(), e.position
	}
	return nil, shard.Position{}
}

// Spends reports whether a queued transaction spends a coin.
func (p *Pool) Spends(outpoint wire.OutPoint) bool { return p.spenders[outpoint] != nil }

// Queue returns the transactions of one shard in order of arrival. They can take
// 24 bytes for each unit of weight, so serve strangers one at a time from [Pool.IDs].
func (p *Pool) Queue(position shard.Position) []*hbs.Tx {
	var txs []*hbs.Tx
	for _, e := range p.queued(position) {
		txs = append(txs, e.whole())
	}
	return txs
}

// IDs returns the txids of one shard in order of arrival, which has parents first.
func (p *Pool) IDs(position shard.Position) []chainhash.Hash {
	var ids []chainhash.Hash
	for _, e := range p.queued(position) {
		ids = append(ids, e.tx.ID())
	}
	return ids
}

// Revision returns a number that grows whenever a shard's queue changes. A
// template is current for as long as this and the chain stay the same.
func (p *Pool) Revision(position shard.Position) uint64 { return p.revisions[position] }

func (p *Pool) revise(changed ...*entry) {
	for _, e := range changed {
		p.revisions[e.position]++
	}
}

// report records that entries have left for good.
func (p *Pool) report(gone []*entry, reason error) []Dropped {
	p.revise(gone...)
	var dropped []Dropped
	for _, e := range gone {
		dropped = append(dropped, Dropped{e.tx, reason})
	}
	return dropped
}

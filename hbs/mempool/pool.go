// Package mempool queues transactions for the shards that a chain holds.
//
// Each shard has its own bound and its level's fee floor, so a flood of small
// payments cannot push out large ones or fill another shard. The first spend of
// a coin that arrives is the one that stays. A transaction may spend others in
// the pool; under the home-level rule, only those of its own shard.
//
// Like its chain, a [Pool] is deterministic and not safe for concurrent use.
package mempool

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/btcsuite/btcd/chaincfg/chainhash"
	"github.com/btcsuite/btcd/wire"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain"
	"github.com/hbslib/go-hbs/segment"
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
)

// Config sets a pool up. The zero value has the defaults.
type Config struct {
	// MaxWeight bounds the transactions of each shard. It defaults to that of
	// eight blocks.
	MaxWeight int
	// MaxAncestors bounds the queued transactions on which one depends. It
	// defaults to 100.
	MaxAncestors int
	// Level, if set, chooses the level of an unmarked transaction under the
	// any-level rule. Without it they all go to the top.
	Level func(*hbs.Tx) int
}

// A Pool holds the transactions that wait for a block. Pass it every update of
// its chain, or it will offer spent coins to templates, which skip them.
type Pool struct {
	chain    *chain.Chain
	config   Config
	anyLevel bool

	entries  map[chainhash.Hash]*entry
	spenders map[wire.OutPoint]*entry
	queues   map[shard.Position]*queue
	arrivals int
	levels   int // in use when the entries were placed
	parked   []parked
}

type entry struct {
	tx       *hbs.Tx
	position shard.Position
	arrival  int
	bid
}

// A bid is a fee for some weight.
type bid struct {
	fee    segment.Satoshi
	weight int
}

func (b bid) rate() float64 { return float64(b.fee) / float64(b.weight) }

type queue struct {
	entries map[*entry]struct{}
	weight  int
}

// New returns an empty pool for the shards that c holds.
func New(c *chain.Chain, config Config) (*Pool, error) {
	if c == nil || config.MaxWeight < 0 || config.MaxAncestors < 0 {
		return nil, fmt.Errorf("%w: a pool needs a chain, and limits that are not negative", hbs.ErrParams)
	}
	config.MaxWeight = cmp.Or(config.MaxWeight, 8*c.Rules().Params().MaxWeight)
	config.MaxAncestors = cmp.Or(config.MaxAncestors, 100)
	return &Pool{
		chain: c, config: config, levels: c.Round().Levels(),
		anyLevel: c.Rules().Params().Spend == hbs.AnyLevel,
		entries:  make(map[chainhash.Hash]*entry),
		spenders: make(map[wire.OutPoint]*entry),
		queues:   make(map[shard.Position]*queue),
	}, nil
}

// Add validates a transaction and queues it in its shard, with any proofs that
// the chain can supply. It returns the shard, and the transactions with lower
// fee rates that had to make room. After an error nothing has changed.
func (p *Pool) Add(tx *hbs.Tx) (shard.Position, []Dropped, error) {
	e, err := p.examine(tx)
	if err != nil {
		return shard.Position{}, nil, err
	}
	if floor := p.chain.Round().FeeRate(e.position.Level).Fee(tx.Sample().Size); e.fee < floor {
		return shard.Position{}, nil, fmt.Errorf("%w: %v pays %d satoshis, want %d at level %d", ErrFee, tx.ID(), e.fee, floor, e.position.Level)
	}
	evicted, err := p.admit(e)
	if err != nil {
		return shard.Position{}, nil, err
	}
	return e.position, evicted, nil
}

// examine places and validates a transaction.
func (p *Pool) examine(tx *hbs.Tx) (*entry, error) {
	position, err := p.place(tx)
	switch {
	case err != nil:
		return nil, err
	case p.entries[tx.ID()] != nil:
		return nil, fmt.Errorf("%w: %v", ErrKnown, tx.ID())
	case !p.chain.Holds(position):
		return nil, fmt.Errorf("%w: %v belongs in %v", chain.ErrNotHeld, tx.ID(), position)
	}
	for _, in := range tx.Msg().TxIn {
		if rival := p.spenders[in.PreviousOutPoint]; rival != nil {
			return nil, fmt.Errorf("%w: %v spends %v", ErrConflict, rival.tx.ID(), in.PreviousOutPoint)
		}
	}
	if tx, err = p.chain.AttachProofs(tx); err != nil {
		return nil, err
	}
	fee, err := p.chain.CheckTx(tx, position, func(outpoint wire.OutPoint) (hbs.Coin, bool) {
		if parent := p.entries[outpoint.Hash]; parent != nil && (p.anyLevel || parent.position == position) {
			return parent.tx.Coin(outpoint.Index)
		}
		return hbs.Coin{}, false
	})
	return &entry{tx: tx, position: position, bid: bid{fee, tx.Weight()}}, err
}

func (p *Pool) place(tx *hbs.Tx) (shard.Position, error) {
	round := p.chain.Round()
	position, err := round.Place(tx)
	if err != nil || p.config.Level == nil || !p.anyLevel {
		return position, err
	}
	if _, marked := tx.Level(); marked {
		return position, nil
	}
	return round.PlaceAt(tx, min(p.config.Level(tx), round.Levels()-1))
}

// admit queues a valid entry if it is within the pool's bounds.
func (p *Pool) admit(e *entry) ([]Dropped, error) {
	ancestors := p.ancestors(e, p.config.MaxAncestors)
	if len(ancestors) > p.config.MaxAncestors {
		return nil, fmt.Errorf("%w: %v has more than %d", ErrAncestors, e.tx.ID(), p.config.MaxAncestors)
	}
	victims, err := p.makeRoom(e, ancestors)
	if err != nil {
		return nil, err
	}
	var evicted []Dropped
	for _, victim := range victims {
		evicted = append(evicted, p.drop(victim, ErrFull)...)
	}
	q := p.queues[e.position]
	if q == nil {
		q = &queue{entries: make(map[*entry]struct{})}
		p.queues[e.position] = q
	}
	p.arrivals++
	e.arrival = p.arrivals
	p.entries[e.tx.ID()], q.entries[e] = e, struct{}{}
	q.weight += e.weight
	for _, in := range e.tx.Msg().TxIn {
		p.spenders[in.PreviousOutPoint] = e
	}
	return evicted, nil
}

// makeRoom chooses the entries of e's shard to drop for it: those with the
// lowest fee rates, all below e's, and none that it depends on.
func (p *Pool) makeRoom(e *entry, ancestors []*entry) ([]*entry, error) {
	excess := e.weight - p.config.MaxWeight
	var cheaper []*entry
	if q := p.queues[e.position]; q != nil {
		if excess += q.weight; excess > 0 {
			for other := range q.entries {
				if other.rate() < e.rate() && !slices.Contains(ancestors, other) {
					cheaper = append(cheaper, other)
				}
			}
		}
	}
	var victims []*entry
	for excess > 0 {
		if len(cheaper) == 0 {
			return nil, fmt.Errorf("%w: no room for %v in %v", ErrFull, e.tx.ID(), e.position)
		}
		victim := slices.MinFunc(cheaper, func(a, b *entry) int { return cmp.Or(cmp.Compare(a.rate(), b.rate()), byArrival(b, a)) })
		cheaper = slices.DeleteFunc(cheaper, func(other *entry) bool { return other == victim })
		victims = append(victims, victim)
		excess -= victim.weight
	}
	return victims, nil
}

// ancestors returns the entries that e depends on, each after its own. It stops
// once it has more than limit.
func (p *Pool) ancestors(e *entry, limit int) []*entry {
	var found []*entry
	seen := make(map[*entry]bool)
	for i := -1; i < len(found) && len(found) <= limit; i++ {
		if i >= 0 {
			e = found[i]
		}
		for _, in := range e.tx.Msg().TxIn {
			if parent := p.entries[in.PreviousOutPoint.Hash]; parent != nil && !seen[parent] {
				seen[parent] = true
				found = append(found, parent)
			}
		}
	}
	slices.SortFunc(found, byArrival)
	return found
}

// A parent always arrives before its children, so this order is one that a block can have.
func byArrival(a, b *entry) int { return a.arrival - b.arrival }

// remove takes an entry out, and leaves those that spend it.
func (p *Pool) remove(e *entry) {
	delete(p.entries, e.tx.ID())
	for _, in := range e.tx.Msg().TxIn {
		delete(p.spenders, in.PreviousOutPoint)
	}
	q := p.queues[e.position]
	delete(q.entries, e)
	if q.weight -= e.weight; len(q.entries) == 0 {
		delete(p.queues, e.position)
	}
}

// drop removes an entry, if it is still there, with all that depend on it.
func (p *Pool) drop(e *entry, reason error) []Dropped {
	if p.entries[e.tx.ID()] != e {
		return nil
	}
	p.remove(e)
	dropped := []Dropped{{e.tx, reason}}
	for _, coin := range e.tx.Coins() {
		if child := p.spenders[coin.OutPoint]; child != nil {
			dropped = append(dropped, p.drop(child, reason)...)
		}
	}
	return dropped
}

// Len returns the number of queued transactions in all shards.
func (p *Pool) Len() int { return len(p.entries) }

// Tx returns a queued transaction and its shard, or nil.
func (p *Pool) Tx(id chainhash.Hash) (*hbs.Tx, shard.Position) {
	if e := p.entries[id]; e != nil {
		return e.tx, e.position
	}
	return nil, shard.Position{}
}

// Spends reports whether a queued transaction spends a coin.
func (p *Pool) Spends(outpoint wire.OutPoint) bool { return p.spenders[outpoint] != nil }

// Queue returns the transactions of one shard in order of arrival.
func (p *Pool) Queue(position shard.Position) []*hbs.Tx {
	var txs []*hbs.Tx
	for _, e := range p.queued(position) {
		txs = append(txs, e.tx)
	}
	return txs
}

func (p *Pool) queued(position shard.Position) []*entry {
	if q := p.queues[position]; q != nil {
		return slices.SortedFunc(maps.Keys(q.entries), byArrival)
	}
	return nil
}

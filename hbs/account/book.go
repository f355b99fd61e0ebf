package account

import (
	"cmp"
	"slices"
	"time"

	"github.com/btcsuite/btcd/chaincfg/chainhash"
	"github.com/btcsuite/btcd/wire"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/segment"
	"github.com/hbslib/go-hbs/shard"
)

// A book has an account's coins, and the transactions that made and spent them. The coins
// are those of the best blocks alone. What waits for a block is laid over them in an outlook.
type book struct {
	holdings map[shard.Position]*holding
	records  []*record // oldest first
	byID     map[chainhash.Hash]*record
	live     []*record            // those that are not closed, oldest first
	payments map[string][]*record // by the scripts that they pay
	touched  map[string]struct{}  // the scripts whose invoices may have news
	unsaved  map[int]*record      // by their order
}

// A holding is what an account has in one shard, as of one block.
type holding struct {
	cursor
	keys  *keyring
	coins map[wire.OutPoint]held
	// contested has those of the coins that one of a light client's holders has not listed.
	contested map[wire.OutPoint]bool
	tip       *hbs.Header // of that block, if it has been seen since the account was opened

	// stored is the cursor that was last saved, if any, and flipped has the coins that have come or gone since.
	stored  *cursor
	flipped map[wire.OutPoint]bool
}

// A held coin knows its keys, so that a quote need not look a script up for each.
type held struct {
	hbs.Coin
	from *keychain
}

type cursor struct {
	Block  chainhash.Hash `json:"block"`
	Height int64          `json:"height"`
	// Scanned is the height at which the coins were read from the shard's log. Records
	// can undo only the blocks after it.
	Scanned int64    `json:"scanned"`
	Rewards []unpaid `json:"rewards,omitempty"` // that are unpaid
}

// An unpaid reward is at a place in its shard's log.
type unpaid struct {
	Place int64           `json:"place"`
	Value segment.Satoshi `json:"value"`
}

// A record is a transaction that spends or makes the account's coins.
type record struct {
	ID    chainhash.Hash `json:"id"` // zero for coins that went while no block could be read
	Shard shard.Position `json:"shard"`
	Kind  Kind           `json:"kind"`
	Time  time.Time      `json:"time"`

	Spends []hbs.Coin `json:"spends,omitempty"`
	Makes  []hbs.Coin `json:"makes,omitempty"` // in its own shard
	// Moves is what its own payment sends home to other shards. Each such coin has the record
	// of an arrival, whose Parent this is.
	Moves  segment.Satoshi `json:"moves,omitempty"`
	Parent chainhash.Hash  `json:"parent,omitzero"`
	// Heard is set while its coins rest on a stranger's word.
	Heard bool `json:"heard,omitempty"`

	// Only its own payments have these.
	Tx       *hbs.Tx         `json:"tx,omitempty"` // until it is closed
	To       []Payee         `json:"to,omitempty"`
	Fee      segment.Satoshi `json:"fee,omitempty"` // with tolls
	Label    string          `json:"label,omitempty"`
	All      bool            `json:"all,omitempty"`
	Replaces chainhash.Hash  `json:"replaces,omitzero"`

	State  State          `json:"state"`
	Block  chainhash.Hash `json:"block,omitzero"` // the last that had it
	Height int64          `json:"height,omitempty"`
	// Found is set if a scan found it, so that Block is only some later one.
	Found         bool  `json:"found,omitempty"`
	Confirmations int   `json:"confirmations,omitempty"`
	Since         int64 `json:"since"` // the round of its last change of state or confirmations
	Disputed      bool  `json:"disputed,omitempty"`
	// Closed is set once it is so old that only a reorganisation makes the account look at it again.
	Closed bool `json:"closed,omitempty"`

	order  int
	unsent bool // it is for the outbox
}

func newBook() book {
	return book{
		holdings: make(map[shard.Position]*holding), byID: make(map[chainhash.Hash]*record),
		payments: make(map[string][]*record), touched: make(map[string]struct{}), unsaved: make(map[int]*record),
	}
}

func (b *book) add(r *record) *record {
	r.order, b.records = len(b.records), append(b.records, r)
	if r.ID != noID {
		b.byID[r.ID] = r
	}
	if !r.Closed {
		b.live = append(b.live, r)
	}
	b.index(r)
	return r
}

// index is called whenever a record has gained coins.
func (b *book) index(r *record) {
	for _, coin := range r.Makes {
		known := b.payments[string(coin.Script)]
		if i, ok := slices.BinarySearchFunc(known, r, byOrder); !ok {
			b.payments[string(coin.Script)] = slices.Insert(known, i, r)
		}
	}
	b.touch(r)
}

func byOrder(r, s *record) int { return cmp.Compare(r.order, s.order) }

// touch is called whenever a record changes.
func (b *book) touch(r *record) {
	b.unsaved[r.order] = r
	for _, coin := range r.Makes {
		b.touched[string(coin.Script)] = struct{}{}
	}
}

// set gives a record another state in a round.
func (b *book) set(r *record, state State, height int64) {
	r.State, r.Since, r.Confirmations, r.Found = state, height, 0, false
	if r.Closed {
		i, _ := slices.BinarySearchFunc(b.live, r, byOrder)
		r.Closed, b.live = false, slices.Insert(b.live, i, r)
	}
	b.touch(r)
}

// waiting returns those of the waiting records that pass a test.
func (b *book) waiting(test func(*record) bool) (found []*record) {
	for _, r := range b.live {
		if r.State == Waiting && test(r) {
			found = append(found, r)
		}
	}
	return found
}

// spenders returns the waiting records that spend any of some coins.
func (b *book) spenders(coins []hbs.Coin) []*record {
	if len(coins) == 0 {
		return nil
	}
	set := outpoints(coins)
	return b.waiting(func(r *record) bool {
		return slices.ContainsFunc(r.Spends, func(coin hbs.Coin) bool { return set[coin.OutPoint] })
	})
}

// drop gives up waiting records, and all that waits for their coins.
func (b *book) drop(height int64, records ...*record) {
	for _, r := range records {
		if r.State == Waiting {
			b.set(r, Dropped, height)
			b.drop(height, b.spenders(r.Makes)...)
			if r.Moves > 0 {
				b.drop(height, b.waiting(func(arrival *record) bool { return arrival.Parent == r.ID })...)
			}
		}
	}
}

// undo takes back what the blocks of a shard above a height did.
func (b *book) undo(p shard.Position, above, height int64) {
	var made []hbs.Coin
	h := b.holdings[p]
	for _, r := range b.records {
		if r.Shard == p && r.State == Mined && r.Height > above {
			b.set(r, Waiting, height)
			h.put(r.Spends)
			made = append(made, r.Makes...)
		}
	}
	h.take(made)
}

func newHolding(keys *keyring) *holding {
	return &holding{keys: keys, coins: make(map[wire.OutPoint]held), flipped: make(map[wire.OutPoint]bool)}
}

func (h *holding) put(coins []hbs.Coin) {
	for _, coin := range coins {
		if _, has := h.coins[coin.OutPoint]; !has {
			h.flip(coin.OutPoint)
		}
		h.coins[coin.OutPoint] = h.keys.hold(coin)
	}
}

func (h *holding) flip(outpoint wire.OutPoint) {
	if h.flipped[outpoint] {
		delete(h.flipped, outpoint)
	} else if h.stored != nil {
		h.flipped[outpoint] = true
	}
}

// sorted returns its coins, the largest first.
func (h *holding) sorted() []hbs.Coin {
	coins := make([]hbs.Coin, 0, len(h.coins))
	for _, coin := range h.coins {
		coins = append(coins, coin.Coin)
	}
	slices.SortFunc(coins, largestFirst)
	return coins
}

func (h *holding) take(coins []hbs.Coin) {
	for _, coin := range coins {
		if _, has := h.coins[coin.OutPoint]; has {
			h.flip(coin.OutPoint)
			delete(h.coins, coin.OutPoint)
		}
	}
}

func outpoints(coins []hbs.Coin) map[wire.OutPoint]bool {
	set := make(map[wire.OutPoint]bool, len(coins))
	for _, coin := range coins {
		set[coin.OutPoint] = true
	}
	return set
}

func total(coins []hbs.Coin) (sum segment.Satoshi) {
	for _, coin := range coins {
		sum += coin.Value
	}
	return sum
}

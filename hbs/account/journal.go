package account

import (
	"bytes"
	"encoding/json"
	"fmt"
	"maps"
	"reflect"
	"slices"

	"github.com/btcsuite/btcd/wire"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/shard"
)

// A journal is where the saved data ends.
type journal struct {
	head head
	sum  uint32
	// room is for further changes. Once they take as many bytes as the first line, all is saved anew.
	room int
	void bool // a shard has gone, which changes cannot say
}

// changes are a later line of saved data.
type changes struct {
	head
	Shards   []savedShard     `json:"shards,omitempty"`
	Records  map[int]*record  `json:"records,omitempty"` // by their places, as are the invoices
	Invoices map[int]*invoice `json:"invoices,omitempty"`
	Sum      uint32           `json:"sum,omitempty"`
}

// SaveChanges is [Account.Save] for a large account, at a cost that goes by what has changed. It
// calls write with bytes to append to those that were last written or opened, or now and then with
// whole set and bytes to replace them all. It does not if nothing has changed.
//
// Write must store all of the bytes, or fail and store none. They then come again with the next
// call. Only one store can be kept in this way, and a ledger.Wallet keeps that of its account.
func (a *Account) SaveChanges(write func(data []byte, whole bool) error) error {
	if write == nil {
		return fmt.Errorf("%w: no function", hbs.ErrParams)
	}
	c := changes{head: a.head(), Shards: a.changedShards(), Records: a.unsaved, Invoices: a.amended}
	if !a.journal.void && reflect.DeepEqual(c.head, a.journal.head) && len(c.Shards)+len(c.Records)+len(c.Invoices) == 0 {
		return nil
	}
	var data []byte
	var err error
	next, whole := a.journal, a.journal.room <= 0 || a.journal.void
	if whole {
		data, next.sum, err = seal(a.whole(), 0)
		next.room, next.void = len(data), false
	} else {
		data, next.sum, err = seal(c, next.sum)
		data = append([]byte("\n"), data...)
		next.room -= len(data)
	}
	if err == nil {
		err = write(data, whole)
	}
	if err == nil {
		a.journal = next
		a.markSaved(c.head)
	}
	return err
}

func (a *Account) changedShards() (changed []savedShard) {
	for _, p := range slices.SortedFunc(maps.Keys(a.holdings), shard.Position.Compare) {
		h := a.holdings[p]
		s := savedShard{Position: p, cursor: h.cursor}
		if h.stored == nil {
			s.Coins = h.sorted()
		} else if len(h.flipped) == 0 && reflect.DeepEqual(*h.stored, h.cursor) {
			continue
		}
		for _, outpoint := range slices.SortedFunc(maps.Keys(h.flipped), func(o, p wire.OutPoint) int { return compareOutPoints(&o, &p) }) {
			if coin, has := h.coins[outpoint]; has {
				s.Coins = append(s.Coins, coin.Coin)
			} else {
				s.Gone = append(s.Gone, outpoint)
			}
		}
		changed = append(changed, s)
	}
	return changed
}

// markSaved makes new maps, since one that is cleared stays as slow to range over as it was large.
func (a *Account) markSaved(with head) {
	a.journal.head, a.unsaved, a.amended = with, make(map[int]*record), make(map[int]*invoice)
	for _, h := range a.holdings {
		stored := h.cursor
		h.stored, h.flipped = &stored, make(map[wire.OutPoint]bool)
	}
}

// replay applies the later lines to the first. A shard is then listed once for each that names it.
func (s *saved) replay(first, rest []byte) (journal, error) {
	j, number := journal{sum: sumOf(first, 0), room: len(first) - len(rest)}, 1
	for line := range bytes.Lines(rest) {
		if len(bytes.TrimSpace(line)) == 0 {
			continue
		}
		var c changes
		err := json.Unmarshal(line, &c)
		if j.sum = sumOf(line, j.sum); err == nil && c.Sum != j.sum {
			err = errSum
		}
		if number++; err != nil {
			return j, fmt.Errorf("line %d: %w", number, err)
		}
		s.head, s.Shards = c.head, append(s.Shards, c.Shards...)
		s.Records, s.Invoices = amend(s.Records, c.Records), amend(s.Invoices, c.Invoices)
	}
	return j, nil
}

// amend adds nil for an item whose place is neither in a list nor at its end.
func amend[T any](list []*T, changed map[int]*T) []*T {
	for _, place := range slices.Sorted(maps.Keys(changed)) {
		if place >= len(list) || place < 0 {
			list = append(list, nil)
		}
		if place >= 0 && place < len(list) {
			list[place] = changed[place]
		}
	}
	return list
}

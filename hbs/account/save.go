package account

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"hash/crc32"
	"maps"
	"math"
	"slices"

	"github.com/btcsuite/btcd/chaincfg/chainhash"
	"github.com/btcsuite/btcd/wire"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/segment"
	"github.com/hbslib/go-hbs/shard"
)

// Saved data is lines of JSON. The first has a whole account, and each later one what has changed.
// Each ends in the field "sum": the CRC-32 of the line before that field, continued from the last sum.
const (
	savedVersion = 1
	sumField     = `,"sum":`
)

type saved struct {
	Version int            `json:"version"`
	Genesis chainhash.Hash `json:"genesis"`
	Scripts [][]byte       `json:"scripts"` // the first of each descriptor
	head
	Shards   []savedShard `json:"shards"`
	Records  []*record    `json:"records"`
	Invoices []*invoice   `json:"invoices"`
	Sum      *uint32      `json:"sum,omitempty"`
}

// A head is the part that every line has whole.
type head struct {
	Gap    int                   `json:"gap"`
	Keys   []progress            `json:"keys"`
	Height int64                 `json:"height"`
	Bands  map[int]segment.Bands `json:"bands"`
}

type savedShard struct {
	Position shard.Position `json:"position"`
	cursor
	Coins []hbs.Coin      `json:"coins,omitempty"`
	Gone  []wire.OutPoint `json:"gone,omitempty"`
}

// Save returns all that the account knows, as JSON for [Open]. It has no secret, and ends in a
// checksum, so keep its bytes as they are. Coins can be found again without it,
// but not the history, the invoices or the waiting payments.
func (a *Account) Save() ([]byte, error) {
	data, _, err := seal(a.whole(), 0)
	return data, err
}

func (a *Account) whole() saved {
	s := saved{
		Version: savedVersion, Genesis: a.rules.Genesis(), Scripts: a.keys.identity(),
		head: a.head(), Records: a.records, Invoices: a.issued,
	}
	for _, p := range slices.SortedFunc(maps.Keys(a.holdings), shard.Position.Compare) {
		h := a.holdings[p]
		s.Shards = append(s.Shards, savedShard{Position: p, cursor: h.cursor, Coins: h.sorted()})
	}
	return s
}

func (a *Account) head() head {
	for _, r := range a.unsaved {
		for _, coin := range r.Makes {
			at := a.keys.origins[string(coin.Script)]
			at.Named = max(at.Named, at.index+1)
		}
	}
	h := head{Gap: a.config.Gap, Height: a.height, Bands: maps.Clone(a.bands)}
	for _, c := range a.keys.chains {
		h.Keys = append(h.Keys, c.progress)
	}
	return h
}

// seal returns a line with its checksum, which continues another.
func seal(line any, after uint32) (data []byte, sum uint32, err error) {
	if data, err = json.Marshal(line); err != nil {
		return nil, 0, err
	}
	data = bytes.TrimSuffix(data, []byte("}"))
	sum = crc32.Update(after, crc32.IEEETable, data)
	return fmt.Appendf(data, "%s%d}", sumField, sum), sum, nil
}

func sumOf(line []byte, after uint32) uint32 {
	return crc32.Update(after, crc32.IEEETable, line[:max(0, bytes.LastIndex(line, []byte(sumField)))])
}

func (a *Account) load(data []byte) error {
	first, rest, _ := bytes.Cut(data, []byte("\n"))
	s, err := a.decode(first, rest)
	if err == nil {
		if err := a.keys.extend(); err != nil { // which says nothing against the data
			return err
		}
		err = a.restore(s)
	}
	if err == nil && s.Sum != nil && *s.Sum != sumOf(first, 0) {
		err = errSum
	}
	if err != nil {
		return fmt.Errorf("%w: %w", ErrSaved, err)
	}
	return nil
}

var errSum = errors.New("its checksum is wrong")

// decode returns the first line with the changes of the rest, and takes over the keys' progress.
func (a *Account) decode(first, rest []byte) (s saved, err error) {
	const maxScripts = 1 << 24
	switch err := json.Unmarshal(first, &s); {
	case err != nil:
		return s, err
	case s.Version != savedVersion:
		return s, fmt.Errorf("it has version %d, want %d", s.Version, savedVersion)
	case s.Genesis != a.rules.Genesis():
		return s, fmt.Errorf("it is of the network %v, not %v", s.Genesis, a.rules.Genesis())
	}
	if a.journal, err = s.replay(first, rest); err != nil {
		return s, err
	}
	if !slices.EqualFunc(s.Scripts, a.keys.identity(), bytes.Equal) || len(s.Keys) != len(a.keys.chains) {
		return s, errors.New("it is of other descriptors")
	}
	for i, c := range a.keys.chains {
		if c.progress = s.Keys[i]; c.Paid < 0 || c.Issued < c.Paid || max(c.Issued, c.Named) > maxScripts {
			return s, fmt.Errorf("it has %d paid addresses of %d", c.Paid, c.Issued)
		}
	}
	return s, nil
}

func (a *Account) restore(s saved) error {
	a.height = s.Height
	maps.Copy(a.bands, s.Bands)
	for _, at := range s.Shards {
		if !a.rules.Has(at.Position) || !a.owned(at.Position, at.Coins) {
			return fmt.Errorf("shard %v has coins that are not the account's", at.Position)
		}
		if a.holdings[at.Position] == nil {
			a.holdings[at.Position] = newHolding(a.keys)
		}
		h := a.holdings[at.Position]
		h.cursor = at.cursor
		h.put(at.Coins)
		for _, outpoint := range at.Gone {
			delete(h.coins, outpoint)
		}
	}
	for i, r := range s.Records {
		if r == nil || !a.rules.Has(r.Shard) || !a.owned(r.Shard, r.Spends) || !a.owned(r.Shard, r.Makes) || (r.Tx != nil && len(r.Spends) == 0) {
			return fmt.Errorf("transaction %d is not the account's", i+1)
		}
		a.add(r)
	}
	for n, i := range s.Invoices {
		if i == nil || !a.Owns(i.Request.Address.Script()) {
			return fmt.Errorf("invoice %d is not the account's", n+1)
		}
		a.put(i)
		a.touched[string(i.Request.Address.Script())] = struct{}{}
	}
	a.markSaved(s.head)
	if a.config.Gap > s.Gap { // blocks that it has read may pay addresses that it did not watch
		for _, h := range a.holdings {
			h.Scanned = math.MaxInt64
		}
	}
	return nil
}

func (a *Account) owned(p shard.Position, coins []hbs.Coin) bool {
	return !slices.ContainsFunc(coins, func(coin hbs.Coin) bool {
		return !a.Owns(coin.Script) || a.rules.Home(coin) != p || coin.Value < 0 || coin.Value > segment.MaxValue
	})
}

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

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/segment"
	"github.com/hbslib/go-hbs/shard"
)

const (
	savedVersion = 1
	sumField     = `,"sum":`
)

type saved struct {
	Version  int                   `json:"version"`
	Genesis  chainhash.Hash        `json:"genesis"`
	Scripts  [][]byte              `json:"scripts"` // the first of each descriptor
	Gap      int                   `json:"gap"`
	Keys     []progress            `json:"keys"`
	Height   int64                 `json:"height"`
	Bands    map[int]segment.Bands `json:"bands"`
	Shards   []savedShard          `json:"shards"`
	Records  []*record             `json:"records"`
	Invoices []*invoice            `json:"invoices"`
	// Sum is last, and the checksum of the bytes before its field.
	Sum *uint32 `json:"sum,omitempty"`
}

type savedShard struct {
	Position shard.Position `json:"position"`
	cursor
	Coins []hbs.Coin `json:"coins,omitempty"`
}

// Save returns all that the account knows, as JSON for [Open]. It has no secret, and ends in a
// checksum, so keep its bytes as they are. Coins can be found again without it,
// but not the history, the invoices or the waiting payments.
func (a *Account) Save() ([]byte, error) {
	s := saved{
		Version: savedVersion, Genesis: a.rules.Genesis(), Scripts: a.keys.identity(), Gap: a.config.Gap,
		Height: a.height, Bands: a.bands, Records: a.records, Invoices: a.issued,
	}
	for script := range a.payments {
		at := a.keys.origins[script]
		at.Named = max(at.Named, at.index+1)
	}
	for _, c := range a.keys.chains {
		s.Keys = append(s.Keys, c.progress)
	}
	for _, p := range slices.SortedFunc(maps.Keys(a.holdings), shard.Position.Compare) {
		h := a.holdings[p]
		s.Shards = append(s.Shards, savedShard{p, h.cursor, h.sorted()})
	}
	data, err := json.Marshal(s)
	if err != nil {
		return nil, err
	}
	data = bytes.TrimSuffix(data, []byte("}"))
	return fmt.Appendf(data, "%s%d}", sumField, crc32.ChecksumIEEE(data)), nil
}

func (a *Account) load(data []byte) error {
	var s saved
	switch err := json.Unmarshal(data, &s); {
	case err != nil:
		return err
	case s.Version != savedVersion:
		return fmt.Errorf("it has version %d, want %d", s.Version, savedVersion)
	case s.Genesis != a.rules.Genesis():
		return fmt.Errorf("it is of the network %v, not %v", s.Genesis, a.rules.Genesis())
	case !slices.EqualFunc(s.Scripts, a.keys.identity(), bytes.Equal) || len(s.Keys) != len(a.keys.chains):
		return errors.New("it is of other descriptors")
	}
	if err := a.loadKeys(s); err != nil {
		return err
	}
	a.height = s.Height
	maps.Copy(a.bands, s.Bands)
	for _, at := range s.Shards {
		if !a.rules.Has(at.Position) || !a.owned(at.Position, at.Coins) {
			return fmt.Errorf("shard %v has coins that are not the account's", at.Position)
		}
		h := newHolding(a.keys)
		if h.cursor = at.cursor; a.config.Gap > s.Gap { // blocks that it has read may pay addresses that it did not watch
			h.Scanned = math.MaxInt64
		}
		h.put(at.Coins)
		a.holdings[at.Position] = h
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
	if summed := data[:max(0, bytes.LastIndex(data, []byte(sumField)))]; s.Sum != nil && *s.Sum != crc32.ChecksumIEEE(summed) {
		return errors.New("its checksum is wrong")
	}
	return nil
}

func (a *Account) loadKeys(s saved) error {
	const maxScripts = 1 << 24
	for i, c := range a.keys.chains {
		if c.progress = s.Keys[i]; c.Paid < 0 || c.Issued < c.Paid || max(c.Issued, c.Named) > maxScripts {
			return fmt.Errorf("it has %d paid addresses of %d", c.Paid, c.Issued)
		}
	}
	return a.keys.extend()
}

func (a *Account) owned(p shard.Position, coins []hbs.Coin) bool {
	return !slices.ContainsFunc(coins, func(coin hbs.Coin) bool {
		return !a.Owns(coin.Script) || a.rules.Home(coin) != p || coin.Value < 0 || coin.Value > segment.MaxValue
	})
}

package blockdb

import (
	"bytes"

	"github.com/btcsuite/btcd/chaincfg/chainhash"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/internal/recent"
)

// A logCache has what some blocks have added to their logs. A departure is read for each offer and
// each proof of it, and it would take decoding its whole block each time. The zero value is empty.
type logCache struct {
	blocks recent.Map[loggedKey, *loggedCoins]
}

type loggedCoins struct {
	entries []hbs.Coin
	size    int // in rough bytes
}

type loggedKey struct {
	block chainhash.Hash
	log   hbs.Log
}

// entries returns those of a key, which load gives unless they were wanted lately. Do not change them.
func (c *logCache) entries(key loggedKey, load func() ([]hbs.Coin, error)) ([]hbs.Coin, error) {
	const capacity, perEntry = 2 << 20, 128 // bytes
	logged := c.blocks.Get(key)
	if logged == nil {
		entries, err := load()
		if err != nil {
			return nil, err
		}
		logged = &loggedCoins{entries, perEntry}
		for i := range entries {
			entries[i].Script = bytes.Clone(entries[i].Script) // or it would keep all of its transaction's
			logged.size += perEntry + len(entries[i].Script)
		}
	}
	c.blocks.Capacity = capacity
	c.blocks.Renew(key, logged, logged.size)
	return logged.entries, nil
}

package blockdb

import (
	"bytes"

	"github.com/btcsuite/btcd/chaincfg/chainhash"

	"github.com/hbslib/go-hbs/hbs"
)

// A logCache has what some blocks have added to their logs. A departure is read for each offer and
// each proof of it, and it would take decoding its whole block each time. The zero value is empty.
type logCache struct {
	newer, older map[loggedKey][]hbs.Coin
	size         int // of newer, in rough bytes
}

type loggedKey struct {
	block chainhash.Hash
	log   hbs.Log
}

// entries returns those of a key, which load gives unless they were wanted lately. Do not change them.
func (c *logCache) entries(key loggedKey, load func() ([]hbs.Coin, error)) (entries []hbs.Coin, err error) {
	const generation, perEntry = 1 << 20, 128 // bytes
	if entries, ok := c.newer[key]; ok {
		return entries, nil
	}
	entries, ok := c.older[key]
	if !ok {
		if entries, err = load(); err != nil {
			return nil, err
		}
		for i := range entries {
			entries[i].Script = bytes.Clone(entries[i].Script) // or it would keep all of its transaction's
		}
	}
	if c.newer == nil || c.size >= generation {
		c.newer, c.older, c.size = make(map[loggedKey][]hbs.Coin), c.newer, 0
	}
	c.newer[key], c.size = entries, c.size+perEntry
	for _, coin := range entries {
		c.size += perEntry + len(coin.Script)
	}
	return entries, nil
}

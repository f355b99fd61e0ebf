package coins

import (
	"crypto/sha256"
	"sync"

	"github.com/btcsuite/btcd/chaincfg/chainhash"
	"github.com/btcsuite/btcd/wire"

	"github.com/hbslib/go-hbs/internal/codec"
)

// A ScriptCache remembers the last 100,000 to 200,000 transactions whose scripts passed. The
// zero value is ready, and is safe for concurrent use.
type ScriptCache struct {
	mu           sync.Mutex
	newer, older map[scriptKey]struct{}
}

// A scriptKey commits to all that a transaction's scripts can read, so that a
// verdict holds whichever network or caller supplied the coins.
type scriptKey [sha256.Size]byte

// keyOf returns that of a transaction with the outputs that it spends.
func keyOf(witnessID chainhash.Hash, spent []*wire.TxOut) scriptKey {
	data := append(make([]byte, 0, 256), witnessID[:]...)
	for _, out := range spent {
		data = append(codec.AppendUvarints(data, uint64(out.Value), uint64(len(out.PkScript))), out.PkScript...)
	}
	return sha256.Sum256(data)
}

// has reports whether a transaction has passed lately.
func (s *ScriptCache) has(key scriptKey) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	_, newer := s.newer[key]
	_, older := s.older[key]
	return newer || older
}

// add notes that one has.
func (s *ScriptCache) add(key scriptKey) {
	const generation = 100_000
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.newer == nil || len(s.newer) == generation {
		s.older, s.newer = s.newer, make(map[scriptKey]struct{})
	}
	s.newer[key] = struct{}{}
}

package ledger

import (
	"bytes"
	"crypto/sha256"
	"errors"
	"slices"

	"github.com/btcsuite/btcd/wire"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain"
	"github.com/hbslib/go-hbs/shard"
)

// A Coin is an output as its owner sees it.
type Coin struct {
	hbs.Coin
	// Made is the shard that made it. Genesis counts as the root.
	Made shard.Position
	// Status has its age. Its state is [chain.CoinUnspent], or [chain.CoinElsewhere]
	// if only a shard that is not held can know.
	Status chain.CoinStatus
	// Pending is set if a transaction in the mempool spends it.
	Pending bool
}

// Spendable reports whether the coin is known to be unspent, and a payment can
// spend it now.
func (c Coin) Spendable() bool {
	return c.Status.State == chain.CoinUnspent && c.Status.Ready && !c.Pending
}

// Coins returns the coins of some value that genesis and held shards have paid to
// a script, oldest first, less those that held shards have spent. A ledger of one
// branch does not see what other shards pay. One that prunes lists recent rewards
// last, and of older ones only those that it keeps; see [Ledger.KeepRewards].
//
// It looks at every coin that the script ever had, and lets blocks in between, so
// each is reported as it was at some moment of the call.
func (l *Ledger) Coins(script []byte) ([]Coin, error) {
	search := coinSearch{ledger: l, script: sha256.Sum256(script), seen: make(map[wire.OutPoint]bool)}
	pages, latest, err := search.start(script)
	for number := uint32(0); number < pages && err == nil; number++ {
		err = search.page(number)
	}
	for entries := range slices.Chunk(latest, pageSize) {
		if err == nil {
			err = search.locked(entries)
		}
	}
	if err != nil {
		return nil, err
	}
	return search.found, nil
}

// A coinSearch is one call of [Ledger.Coins]. It takes the lock for a page at a time.
type coinSearch struct {
	ledger *Ledger
	script scriptHash
	seen   map[wire.OutPoint]bool // of those found
	found  []Coin
}

// start looks at genesis, and returns the script's part of the index.
func (s *coinSearch) start(script []byte) (pages uint32, latest []byte, err error) {
	l := s.ledger
	l.mu.Lock()
	defer l.mu.Unlock()
	if err := l.index.catchUp(); err != nil {
		return 0, nil, err
	}
	for _, coin := range l.rules.Params().Genesis.Coins {
		if coin.Value > 0 && bytes.Equal(coin.Script, script) {
			if err := s.look(coin.OutPoint); err != nil {
				return 0, nil, err
			}
		}
	}
	pages, latest, err = l.index.head(s.script)
	return pages, append(latest, l.index.recentRewards(s.script)...), err
}

func (s *coinSearch) page(number uint32) error {
	s.ledger.mu.Lock()
	entries, err := s.ledger.index.page(s.script, number)
	s.ledger.mu.Unlock()
	if err != nil {
		return err
	}
	return s.locked(entries)
}

func (s *coinSearch) locked(entries []byte) error {
	s.ledger.mu.Lock()
	defer s.ledger.mu.Unlock()
	for entry := range slices.Chunk(entries, outPointSize) {
		if err := s.look(outPointOf(entry)); err != nil {
			return err
		}
	}
	return nil
}

func (s *coinSearch) look(outpoint wire.OutPoint) error {
	r, err := s.ledger.inspect(outpoint, nil)
	if err != nil || s.seen[outpoint] || r.Status.State == chain.CoinMissing || r.Status.State == chain.CoinSpent {
		return err
	}
	coin := Coin{Coin: r.Coin, Made: r.Made, Status: r.Status, Pending: s.ledger.pool.Spends(outpoint)}
	s.seen[outpoint], s.found = true, append(s.found, coin)
	return nil
}

// inspect falls back on a reward's kept proof.
func (l *Ledger) inspect(outpoint wire.OutPoint, proof *hbs.Proof) (chain.CoinReport, error) {
	report, err := l.chain.InspectCoin(outpoint, proof)
	if err != nil || report.Status.State != chain.CoinMissing {
		return report, err
	}
	kept, err := l.index.keptProof(outpoint)
	if kept == nil {
		return report, err
	}
	report, err = l.chain.InspectCoin(outpoint, kept)
	report.Status.Proved = false // that is said of the caller's proof
	return report, err
}

// CoinStatus is [chain.Chain.CoinStatus], which goes by blocks alone. It knows kept rewards too.
func (l *Ledger) CoinStatus(outpoint wire.OutPoint, proof *hbs.Proof) (chain.CoinStatus, error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	report, err := l.inspect(outpoint, proof)
	return report.Status, err
}

// ProveCoin is [chain.Chain.ProveCoin]. It knows kept rewards too.
func (l *Ledger) ProveCoin(outpoint wire.OutPoint) (*hbs.Proof, error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	proof, err := l.chain.ProveCoin(outpoint)
	if errors.Is(err, chain.ErrNotFound) {
		if kept, failure := l.index.keptProof(outpoint); kept != nil || failure != nil {
			return kept, failure
		}
	}
	return proof, err
}

// Spent reports whether a held shard spends a coin, in a best block or in the mempool.
func (l *Ledger) Spent(outpoint wire.OutPoint) (bool, error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.pool.Spends(outpoint) {
		return true, nil
	}
	return l.chain.Spent(outpoint)
}

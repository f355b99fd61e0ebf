// Package blockdb stores a chain's accepted blocks with all that leads to their transactions,
// coins and logs, on every fork. It also prunes them, and restores the index from them.
package blockdb

import (
	"errors"
	"fmt"
	"slices"

	"github.com/btcsuite/btcd/chaincfg/chainhash"

	"github.com/hbslib/go-hbs/difficulty"
	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain/internal/archive"
	"github.com/hbslib/go-hbs/hbs/chain/internal/index"
	"github.com/hbslib/go-hbs/hbs/chain/internal/store"
	"github.com/hbslib/go-hbs/internal/codec"
	"github.com/hbslib/go-hbs/shard"
)

// ErrNotFound is the chain's error for what it does not have.
var ErrNotFound = errors.New("chain: not found")

// A DB is the stored blocks of one chain. It keeps the index in step with them.
type DB struct {
	store    *store.Store
	index    *index.Index
	archives *archive.Set
	scope    index.Scope
	params   hbs.Params
	// checkHeaderAlone finds damage in a header that is read back.
	checkHeaderAlone func(*hbs.Header) error

	disputes int                                 // counts their records, ended or not
	rewards  map[shard.Position][]chainhash.Hash // the peaks of that log at each floor
	unpaid   map[shard.Position]archive.Span     // what the archives have of it
	latest   map[shard.Position]blockPeaks       // of the last block stored, which the next one most often needs
	pages    map[pageID][]byte                   // of logs, read lately
	// The body that was last stored or read is often the next one wanted: by a
	// mempool that follows an update, or for the proofs of its transactions.
	recent struct {
		node *index.Node
		txs  []*hbs.Tx
	}
	logged logCache
}

// New returns the blocks of a store, for an index that has only genesis. Call [DB.Load] next.
func New(s *store.Store, x *index.Index, scope index.Scope, checkHeaderAlone func(*hbs.Header) error) *DB {
	db := &DB{
		store: s, index: x, archives: archive.NewSet(s), scope: scope, params: x.Rules().Params(), checkHeaderAlone: checkHeaderAlone,
		rewards: make(map[shard.Position][]chainhash.Hash), unpaid: make(map[shard.Position]archive.Span),
		latest: make(map[shard.Position]blockPeaks),
	}
	x.ReadOldRootsWith(db.readOldRoot)
	return db
}

// Archives returns what is left of the pruned blocks.
func (db *DB) Archives() *archive.Set { return db.archives }

// Save stores an accepted block in one batch: its header, and unless b is nil its body
// and any more records.
func (db *DB) Save(n *index.Node, b *hbs.Block, plain difficulty.Totals, more []store.Pair) error {
	record := codec.AppendBool(nil, n.IsPlain())
	if n.IsPlain() {
		record = codec.AppendTotals(record, plain)
	}
	record, err := n.Header.AppendTo(record)
	if err != nil {
		return err
	}
	batch := []store.Pair{{Key: store.KeyHeader.Number(n.Serial), Value: record}}
	if b == nil {
		return db.store.Write(batch...)
	}
	body, err := b.EncodeBody()
	if err != nil {
		return err
	}
	indexes, err := db.indexRecords(n, b.Txs)
	if err != nil {
		return err
	}
	if err := db.store.Write(slices.Concat(batch, []store.Pair{{Key: store.KeyBody.Number(n.Serial), Value: body}}, indexes, more)...); err != nil {
		return err
	}
	db.recent.node, db.recent.txs = n, b.Txs
	return nil
}

// Block reads one of a held shard.
func (db *DB) Block(n *index.Node) (*hbs.Block, error) {
	if n.IsPruned() {
		return nil, fmt.Errorf("%w: block %v", index.ErrPruned, n.Hash)
	}
	if db.recent.node != n {
		txs, err := db.loadBody(n)
		if err != nil {
			return nil, err
		}
		db.recent.node, db.recent.txs = n, txs
	}
	return &hbs.Block{Header: *n.Header, Txs: slices.Clone(db.recent.txs)}, nil
}

func (db *DB) loadBody(n *index.Node) ([]*hbs.Tx, error) {
	key := store.KeyBody.Number(n.Serial)
	body, err := db.store.Get(key)
	if err != nil {
		return nil, err
	}
	b, err := n.Header.DecodeBody(body)
	if err == nil {
		err = b.CheckBody()
	}
	if err != nil {
		return nil, store.Damaged(key, err)
	}
	return b.Txs, nil
}

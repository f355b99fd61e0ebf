package blockdb

import (
	"errors"
	"slices"
	"sort"

	"github.com/btcsuite/btcd/chaincfg/chainhash"
	"github.com/btcsuite/btcd/wire"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain/internal/archive"
	"github.com/hbslib/go-hbs/hbs/chain/internal/index"
	"github.com/hbslib/go-hbs/shard"
)

// Outline returns that of the last block of a held shard that a best root block
// covers, or nil if there is none.
func (db *DB) Outline(p shard.Position, top *index.Node) (*hbs.Outline, error) {
	if p.Level == 0 || !top.IsPruned() {
		if h := top.Covered(db.index.Track(p)).HeaderOrNil(); h != nil {
			outline := h.Outline()
			return &outline, nil
		}
		return nil, nil
	}
	return db.archives.Outline(p, top.Depth)
}

// RootOf returns the first root block that covers an old coin.
func (db *DB) RootOf(old *archive.Coin) (_ *index.Node, failed error) {
	roots := db.index.Trunk()[:db.index.Horizon().Length()]
	return roots[sort.Search(len(roots)-1, func(depth int) bool {
		size, err := db.coinsCovered(old.Position, roots[depth])
		if err != nil {
			failed = err
		}
		return size > old.Place
	})], failed
}

// ProveOld gives the proof that the coin had before its block was pruned.
func (db *DB) ProveOld(old *archive.Coin) (*hbs.Proof, error) {
	top, err := db.RootOf(old)
	if err != nil {
		return nil, err
	}
	var up []hbs.Outline
	for _, p := range slices.Backward(db.params.Tree.Branch(old.Position)) {
		o, err := db.Outline(p, top)
		if err != nil {
			return nil, err
		}
		if o == nil {
			return nil, archive.DamagedOutline(p, top.Depth, errors.New("it is missing"))
		}
		up = append(up, *o)
	}
	path, err := db.Archive(db.index.Track(old.Position), hbs.CoinLog).Hashes().Path(up[0].Logs[hbs.CoinLog].Size, old.Place)
	if err != nil {
		return nil, err
	}
	proof, err := hbs.NewCoinProof(hbs.Opening{Log: hbs.CoinLog, Place: old.Place, Coin: old.Coin, Path: path}, up)
	if err != nil {
		return nil, archive.DamagedOutline(old.Position, top.Depth, err)
	}
	return proof, nil
}

// Archive returns that of one of a shard's logs.
func (db *DB) Archive(t *index.Track, log hbs.Log) archive.Archive {
	return db.archives.Archive(t.Position, log, t.Floor().Logs()[log].Size)
}

// Spots returns where the archives have a spend, or the coins of a transaction.
func (db *DB) Spots(log hbs.Log, outpoint wire.OutPoint) ([]archive.Spot, error) {
	if db.index.Horizon() == nil {
		return nil, nil
	}
	return db.archives.Spots(log, outpoint)
}

// OldCoin returns a coin whose block is pruned, or nil.
func (db *DB) OldCoin(outpoint wire.OutPoint) (*archive.Coin, error) {
	return db.findOld(outpoint, func(index uint32) bool { return index == outpoint.Index })
}

// FirstOldCoin returns the first such coin of a transaction, or nil.
func (db *DB) FirstOldCoin(id chainhash.Hash) (*archive.Coin, error) {
	return db.findOld(wire.OutPoint{Hash: id}, func(uint32) bool { return true })
}

// OrOld takes the error of a search among blocks. If that found nothing it looks
// for the coin in the archives, and returns no error if it is there.
func (db *DB) OrOld(outpoint wire.OutPoint, missed error) (*archive.Coin, error) {
	if !errors.Is(missed, ErrNotFound) {
		return nil, missed
	}
	old, err := db.OldCoin(outpoint)
	switch {
	case err != nil:
		return nil, err
	case old == nil:
		return nil, missed
	}
	return old, nil
}

func (db *DB) findOld(near wire.OutPoint, test func(index uint32) bool) (*archive.Coin, error) {
	if db.index.Horizon() == nil {
		return nil, nil
	}
	return db.archives.Find(near, func(p shard.Position) int64 { return db.Archive(db.index.Track(p), hbs.CoinLog).Size }, test)
}

// coinsCovered returns how much of a shard's log of coins a pruned root block covers.
func (db *DB) coinsCovered(p shard.Position, top *index.Node) (int64, error) {
	if p.Level == 0 {
		return top.Logs()[hbs.CoinLog].Size, nil
	}
	return db.archives.CoinsCovered(p, top.Depth)
}

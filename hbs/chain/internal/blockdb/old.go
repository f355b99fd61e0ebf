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
		h, err := db.index.HeaderOf(top.Covered(db.index.Track(p)))
		if h == nil {
			return nil, err
		}
		outline := h.Outline()
		return &outline, nil
	}
	return db.archives.Outline(p, top.Depth)
}

// RootOf returns the first root block that covers an old coin.
func (db *DB) RootOf(old *archive.Coin) (*index.Node, error) {
	roots := db.index.Trunk()
	first, err := db.FirstCovering(roots[:db.index.Horizon().Depth], old.Position, old.Place) // or else the horizon
	return roots[first], err
}

// FirstCovering returns the index of the first of some best root blocks that covers a place
// in a held shard's log of coins, or their number if none does.
func (db *DB) FirstCovering(roots []*index.Node, p shard.Position, place int64) (first int, failed error) {
	first = sort.Search(len(roots), func(i int) bool {
		size, err := db.CoinsCovered(p, roots[i])
		if err != nil {
			failed = err
		}
		return size > place
	})
	return first, failed
}

// ProveOld gives the proof that the coin had before its block was pruned.
func (db *DB) ProveOld(old *archive.Coin) (*hbs.Proof, error) {
	top, err := db.RootOf(old)
	if err != nil {
		return nil, err
	}
	return db.Prove(db.index.Track(old.Position).Floor(), top, hbs.Opening{Log: hbs.CoinLog, Place: old.Place, Coin: old.Coin})
}

// Prove completes an opening, which lacks its path, to a proof under a root block, pruned
// or not. The chain that ends with tip must start with what that block covers.
func (db *DB) Prove(tip, top *index.Node, o hbs.Opening) (_ *hbs.Proof, err error) {
	var up []hbs.Outline
	for _, p := range slices.Backward(db.params.Tree.Branch(tip.Track.Position)) {
		outline, err := db.Outline(p, top)
		if err != nil {
			return nil, err
		}
		if outline == nil {
			return nil, archive.DamagedOutline(p, top.Depth, errors.New("it is missing"))
		}
		up = append(up, *outline)
	}
	if o.Path, err = db.Hashes(tip, o.Log).Path(up[0].Logs[o.Log].Size, o.Place); err != nil {
		return nil, err
	}
	proof, err := hbs.NewCoinProof(o, up)
	if err != nil {
		return nil, archive.DamagedOutline(tip.Track.Position, top.Depth, err)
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
	return db.findOld(outpoint, func(_ shard.Position, index uint32) bool { return index == outpoint.Index })
}

// OldCoinAt is [DB.OldCoin] in the archive of one shard.
func (db *DB) OldCoinAt(p shard.Position, outpoint wire.OutPoint) (*archive.Coin, error) {
	return db.findOld(outpoint, func(made shard.Position, index uint32) bool { return made == p && index == outpoint.Index })
}

// FirstOldCoin returns the first such coin of a transaction, or nil.
func (db *DB) FirstOldCoin(id chainhash.Hash) (*archive.Coin, error) {
	return db.findOld(wire.OutPoint{Hash: id}, func(shard.Position, uint32) bool { return true })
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

func (db *DB) findOld(near wire.OutPoint, test func(made shard.Position, index uint32) bool) (*archive.Coin, error) {
	if db.index.Horizon() == nil {
		return nil, nil
	}
	return db.archives.Find(near, func(p shard.Position) int64 { return db.Archive(db.index.Track(p), hbs.CoinLog).Size }, test)
}

// CoinsCovered returns how much of a held shard's log of coins a best root block covers.
func (db *DB) CoinsCovered(p shard.Position, top *index.Node) (int64, error) {
	if p.Level == 0 || !top.IsPruned() {
		h, err := db.index.HeaderOf(top.Covered(db.index.Track(p)))
		if h == nil {
			return 0, err
		}
		return h.Merged.Logs[hbs.CoinLog].Size, nil
	}
	return db.archives.CoinsCovered(p, top.Depth)
}

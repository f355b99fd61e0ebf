package blockdb

import (
	"github.com/hbslib/go-hbs/hbs/chain/internal/store"
	"github.com/hbslib/go-hbs/shard"
)

// A KeySink takes the keys of records, some of them more than once.
type KeySink func(keys ...[]byte)

// touched passes on the keys that a change would delete or write.
func (sink KeySink) touched(ch *store.Change) {
	sink(ch.Deleted...)
	for _, pair := range ch.Batch {
		sink(pair.Key)
	}
}

// AllKeys lists every record of a chain but its spares. Storage cannot list them itself.
func (db *DB) AllKeys(sink KeySink) error {
	if err := db.LastingKeys(sink); err != nil {
		return err
	}
	return db.PassingKeys(sink)
}

// LastingKeys lists the records that a snapshot consists of.
func (db *DB) LastingKeys(sink KeySink) error {
	for depth := 1; depth < db.index.Horizon().Length(); depth++ {
		sink(store.KeyOldRoot.Number(depth))
	}
	return db.shardKeys(shard.Position{}, sink)
}

func (db *DB) shardKeys(p shard.Position, sink KeySink) error {
	m, found, err := db.archives.Remnant(p)
	if err != nil || (!found && p.Level > 0) {
		return err
	}
	for sink(store.KeyRemnant.Shard(p)); !m.IsBare(); {
		var ch store.Change
		if m, err = db.archives.Shed(p, m, &ch); err != nil {
			return err
		}
		sink.touched(&ch)
	}
	for _, child := range db.params.Tree.Children(p) {
		if err := db.shardKeys(child, sink); err != nil {
			return err
		}
	}
	return nil
}

// PassingKeys lists the records of the blocks after the horizon, of disputes, and of the
// chain itself.
func (db *DB) PassingKeys(sink KeySink) error {
	for _, n := range db.index.Recent() {
		if sink(store.KeyHeader.Number(n.Serial)); !db.scope.Holds(n.Track.Position) {
			continue
		}
		b, err := db.Block(n)
		if err != nil {
			return err
		}
		sink(append(logKeys(n), store.KeyBody.Number(n.Serial))...)
		for _, tx := range b.Txs {
			sink(listKeys(tx)...)
			for _, coin := range tx.Coins() {
				sink(store.KeyCoin.OutPoint(coin.OutPoint))
			}
		}
	}
	for number := range db.disputes {
		sink(store.KeyDispute.Number(number))
	}
	for _, m := range db.index.Marks() {
		sink(store.KeyDossier.Hash(m.Hash))
	}
	sink(store.KeyPreferred.Alone(), store.KeyHorizon.Alone(), store.KeyIdentity.Alone(), store.KeyJoining.Alone())
	return nil
}

package blockdb

import (
	"encoding/binary"

	"github.com/hbslib/go-hbs/hbs/chain/internal/archive"
	"github.com/hbslib/go-hbs/hbs/chain/internal/index"
	"github.com/hbslib/go-hbs/hbs/chain/internal/store"
)

// PlanNarrowing adds the steps that leave the records of a narrower scope. Those of disputes
// all stay, so that a dossier can still be given to whoever asks.
func (db *DB) PlanNarrowing(plan *store.Swap, scope index.Scope) error {
	var kept []*index.Node
	bodiless := make(map[*index.Node]bool)
	for _, n := range db.index.Recent() {
		if db.scope.Holds(n.Track.Position) && !scope.Holds(n.Track.Position) {
			bodiless[n] = true
		}
	}
	for _, n := range db.index.Recent() {
		var ch store.Change
		if scope.Follows(n.Track.Position) {
			kept = append(kept, n)
		} else {
			ch.Remove(store.KeyHeader.Number(n.Serial))
		}
		if bodiless[n] {
			if err := db.removeBody(n, bodiless, &ch); err != nil {
				return err
			}
		}
		plan.Add(&ch)
	}
	last := store.Change{Batch: []store.Pair{preference(db.index.Tip())}}
	for t := range db.index.Tracks() {
		if scope.Holds(t.Position) || t.Floor() == nil {
			continue
		}
		m, _, err := db.archives.Remnant(t.Position)
		if err == nil {
			err = db.archives.Forget(t.Position, m, scope.Holds, plan)
		}
		if err != nil {
			return err
		}
		if last.Remove(store.KeyRemnant.Shard(t.Position)); scope.Follows(t.Position) {
			archive.PutRemnant(&last, t.Position, archive.Remnant{Floor: m.Floor})
		}
	}
	db.PutHorizon(&last, max(0, db.index.Horizon().Length()-1), kept)
	plan.EndStep()
	plan.Add(&last)
	return nil
}

// BodySize returns the bytes and the transactions of a block of a held shard, without decoding it.
func (db *DB) BodySize(n *index.Node) (bytes, txs int, err error) {
	body, err := db.store.Get(store.KeyBody.Number(n.Serial))
	count, _ := binary.Uvarint(body)
	return len(body), int(min(count, uint64(len(body)))), err
}

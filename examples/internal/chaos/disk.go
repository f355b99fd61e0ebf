package chaos

import (
	"errors"
	"maps"

	"github.com/hbslib/go-hbs/hbs/chain"
)

var errCrash = errors.New("the machine has crashed")

// firstStep is the key with which a change that takes many writes begins.
const firstStep = "S\x00\x00\x00\x00\x00\x00\x00\x00"

// A disk is storage whose machine can crash in a write. That write is then stored whole
// or not at all, and its caller never learns which.
type disk struct {
	records map[string][]byte
	fuse    int  // the write that brings it to 0 is the last
	lands   bool // the last write is stored
	dead    bool
	swaps   func() // if set, is called before the first step of a swap is stored
}

func (d *disk) Get(key []byte) ([]byte, error) {
	if d.dead {
		return nil, errCrash
	}
	return d.records[string(key)], nil
}

func (d *disk) Write(batch []chain.Pair) error { return d.Replace(nil, batch) }

func (d *disk) Replace(deleted [][]byte, batch []chain.Pair) error {
	if d.dead {
		return errCrash
	}
	if d.swaps != nil && len(batch) > 0 && string(batch[0].Key) == firstStep {
		d.swaps()
	}
	if d.fuse > 0 {
		d.fuse--
		d.dead = d.fuse == 0
	}
	if !d.dead || d.lands {
		for _, key := range deleted {
			delete(d.records, string(key))
		}
		for _, pair := range batch {
			d.records[string(pair.Key)] = pair.Value
		}
	}
	if d.dead {
		return errCrash
	}
	return nil
}

// image returns a sound copy.
func (d *disk) image() *disk { return &disk{records: maps.Clone(d.records)} }

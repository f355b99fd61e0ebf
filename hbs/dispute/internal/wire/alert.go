package wire

import (
	"bytes"
	"cmp"
	"errors"
	"slices"

	"github.com/btcsuite/btcd/chaincfg/chainhash"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/internal/codec"
	"github.com/hbslib/go-hbs/shard"
)

// A List is what an alert's slot commits to.
type List struct {
	Anchor  chainhash.Hash // of the drafts beside it
	Entries []Entry
}

func (l *List) appendTo(b []byte) []byte { return appendEntries(append(b, l.Anchor[:]...), l.Entries) }

// Size is what [MaxListBytes] bounds.
func (l *List) Size() int { return len(l.appendTo(make([]byte, 0, MaxListBytes))) }

// Hash is what the slot holds.
func (l *List) Hash() chainhash.Hash {
	return chainhash.DoubleHashH(l.appendTo(append(make([]byte, 0, MaxListBytes), "alert"...)))
}

// TopsThrough returns the header of each entry that leads through a shard.
func (l *List) TopsThrough(tree shard.Tree, p shard.Position) (tops []chainhash.Hash) {
	for _, e := range l.Entries {
		if e.Passes(tree, p) {
			tops = append(tops, e.Top.Hash)
		}
	}
	return tops
}

// EncodeAlert returns the thing of an [AlertKind].
func EncodeAlert(l *List, c *hbs.Carrier) []byte { return slices.Concat(l.appendTo(nil), c.Encode()) }

// DecodeAlert does not check that the carrier is that of the list.
func DecodeAlert(data []byte, tree shard.Tree) (*List, *hbs.Carrier, error) {
	r := codec.NewReader(data)
	l := &List{Anchor: r.Hash(), Entries: readEntries(r, tree)}
	if size := len(data) - len(r.Rest()); r.Err() == nil && size > MaxListBytes {
		r.Failf("an alert's list of %d bytes, want at most %d", size, MaxListBytes)
	}
	c, err := hbs.DecodeCarrier(r.Rest())
	if err = cmp.Or(r.Err(), err); err == nil && !bytes.Equal(EncodeAlert(l, c), data) {
		err = errors.New("an alert is not in its shortest form")
	}
	return l, c, err
}

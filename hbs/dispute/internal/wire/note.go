package wire

import (
	"math"
	"time"

	"github.com/hbslib/go-hbs/internal/codec"
	"github.com/hbslib/go-hbs/shard"
)

// A Note is stored with a doubt, and says what is missing and since when.
type Note struct {
	Entries []Entry
	Raised  time.Time // zero if that is not known
	Covered int64     // the height of the first root block to cover the subject then
}

// Encode returns the bytes that [DecodeNote] reads.
func (n Note) Encode() []byte {
	return codec.AppendUvarints(appendEntries(nil, n.Entries), uint64(max(0, n.Raised.Unix())), uint64(n.Covered))
}

// DecodeNote returns an empty one for what another program has written.
func DecodeNote(stored []byte, tree shard.Tree) (n Note) {
	r := codec.NewReader(stored)
	if n.Entries = readEntries(r, tree); len(r.Rest()) > 0 { // the second release stored no more
		n.Raised, n.Covered = time.Unix(int64(r.Uvarint(math.MaxUint32)), 0), int64(r.Uvarint(math.MaxInt64))
	}
	if r.Close() != nil {
		return Note{}
	}
	return n
}

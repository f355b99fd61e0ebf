package chain

import (
	"fmt"

	"github.com/btcsuite/btcd/chaincfg/chainhash"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain/internal/index"
	"github.com/hbslib/go-hbs/hbs/chain/internal/store"
	"github.com/hbslib/go-hbs/internal/codec"
	"github.com/hbslib/go-hbs/internal/merklelog"
	"github.com/hbslib/go-hbs/shard"
)

// MaxRequestBytes bounds an encoded [Request], and MaxPieceBytes the answer.
const (
	MaxRequestBytes = 64
	MaxPieceBytes   = 5 << 20
)

const (
	requestVersion = 1

	// A piece of a log ends with the first of these limits that it reaches.
	pieceEntries = 1024
	pieceBytes   = 1 << 20

	pieceOutlines = 256
)

// A part is one kind of piece. The first three are the logs.
type part int

const (
	partSpends  = part(hbs.SpentLog)
	partCoins   = part(hbs.CoinLog)
	partRewards = part(hbs.RewardLog)

	partOutlines = partRewards + 1
	partHeader   = partRewards + 2
	partUnpaid   = partRewards + 3
)

// A Request names one piece of a snapshot. Get it from [Joiner.Requests] or
// [DecodeRequest]. It is comparable.
type Request struct {
	root     chainhash.Hash
	position shard.Position
	part     part
	from     int64 // a place in a log, or the depth of a root block
}

// Position returns the shard that the piece belongs to.
func (r Request) Position() shard.Position { return r.position }

// NeedsHolder reports whether only a holder of that shard has the piece, and not all who follow it.
func (r Request) NeedsHolder() bool { return r.part != partHeader }

// ServedBy reports whether a peer of this scope has the piece, pruned or not.
func (r Request) ServedBy(tree shard.Tree, s Scope) bool {
	if !r.NeedsHolder() {
		return s.Follows(tree, r.position)
	}
	return s.Holds(tree, r.position)
}

// String describes the piece.
func (r Request) String() string {
	name := [...]string{"spends", "coins", "rewards", "outlines", "header", "unpaid rewards"}[r.part]
	if r.part != partRewards && r.part != partHeader {
		name += fmt.Sprint(" from ", r.from)
	}
	return fmt.Sprintf("%s of shard %v at root block %v", name, r.position, r.root)
}

// Encode returns the canonical encoding of the request.
func (r Request) Encode() []byte {
	data := store.AppendPosition(append([]byte{requestVersion}, r.root[:]...), r.position)
	return codec.AppendUvarints(data, uint64(r.part), uint64(r.from))
}

// DecodeRequest reads what [Request.Encode] wrote.
func DecodeRequest(data []byte) (Request, error) {
	r := codec.NewReader(data)
	if version := r.Byte(); version != requestVersion {
		r.Failf("version %d, want %d", version, requestVersion)
	}
	request := Request{r.Hash(), store.ReadPosition(r), part(r.Uvarint(uint64(partUnpaid))), int64(r.Uvarint(merklelog.MaxSize))}
	if err := r.Close(); err != nil {
		return Request{}, fmt.Errorf("%w: request, %w", hbs.ErrEncoding, err)
	}
	return request, nil
}

// lastOutline returns the depth at which a piece of outlines ends, in a snapshot at top.
func lastOutline(from int, top *index.Node) int { return min(from+pieceOutlines-1, top.Depth) }

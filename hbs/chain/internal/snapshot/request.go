package snapshot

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

// MaxPieceBytes bounds the answer to a request.
const MaxPieceBytes = 5 << 20

const (
	requestVersion = 1

	// A piece of a log ends with the first of these limits that it reaches.
	pieceEntries = 1024
	pieceBytes   = 1 << 20

	pieceOutlines = 256
)

// A Part is one kind of piece. The first three are the logs.
type Part int

const (
	partSpends  = Part(hbs.SpentLog)
	partCoins   = Part(hbs.CoinLog)
	partRewards = Part(hbs.RewardLog)

	partOutlines = partRewards + 1
	partHeader   = partRewards + 2
	partUnpaid   = partRewards + 3
)

// A Request names one piece of a snapshot.
type Request struct {
	Root     chainhash.Hash
	Position shard.Position
	Part     Part
	From     int64 // a place in a log, or the depth of a root block
}

// NeedsHolder reports whether only a holder of that shard has the piece.
func (r Request) NeedsHolder() bool { return r.Part != partHeader }

// String describes the piece.
func (r Request) String() string {
	name := [...]string{"spends", "coins", "rewards", "outlines", "header", "unpaid rewards"}[r.Part]
	if r.Part != partRewards && r.Part != partHeader {
		name += fmt.Sprint(" from ", r.From)
	}
	return fmt.Sprintf("%s of shard %v at root block %v", name, r.Position, r.Root)
}

// Encode returns the canonical encoding of the request.
func (r Request) Encode() []byte {
	data := store.AppendPosition(append([]byte{requestVersion}, r.Root[:]...), r.Position)
	return codec.AppendUvarints(data, uint64(r.Part), uint64(r.From))
}

// DecodeRequest reads what [Request.Encode] wrote.
func DecodeRequest(data []byte) (Request, error) {
	r := codec.NewReader(data)
	if version := r.Byte(); version != requestVersion {
		r.Failf("version %d, want %d", version, requestVersion)
	}
	request := Request{r.Hash(), store.ReadPosition(r), Part(r.Uvarint(uint64(partUnpaid))), int64(r.Uvarint(merklelog.MaxSize))}
	if err := r.Close(); err != nil {
		return Request{}, fmt.Errorf("%w: request, %w", hbs.ErrEncoding, err)
	}
	return request, nil
}

// lastOutline returns the depth at which a piece of outlines ends, in a snapshot at top.
func lastOutline(from int, top *index.Node) int { return min(from+pieceOutlines-1, top.Depth) }

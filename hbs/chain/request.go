package chain

import (
	"fmt"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain/internal/snapshot"
	"github.com/hbslib/go-hbs/shard"
)

// MaxRequestBytes bounds an encoded [Request], and MaxPieceBytes the answer.
const (
	MaxRequestBytes = 64
	MaxPieceBytes   = snapshot.MaxPieceBytes
)

// A Request names one piece of a snapshot. Get it from [Joiner.Requests] or
// [DecodeRequest]. It is comparable.
type Request struct{ piece snapshot.Request }

// Position returns the shard that the piece belongs to.
func (r Request) Position() shard.Position { return r.piece.Position }

// NeedsHolder reports whether only a holder of that shard has the piece, and not all who follow it.
func (r Request) NeedsHolder() bool { return r.piece.NeedsHolder() }

// ServedBy reports whether a peer of this scope has the piece, pruned or not.
func (r Request) ServedBy(tree shard.Tree, s Scope) bool {
	if !r.NeedsHolder() {
		return s.Follows(tree, r.Position())
	}
	return s.Holds(tree, r.Position())
}

// String describes the piece.
func (r Request) String() string { return r.piece.String() }

// Encode returns the canonical encoding of the request.
func (r Request) Encode() []byte { return r.piece.Encode() }

// DecodeRequest reads what [Request.Encode] wrote.
func DecodeRequest(data []byte) (Request, error) {
	piece, err := snapshot.DecodeRequest(data)
	return Request{piece}, err
}

// Serve returns a piece of a snapshot, for a peer's [Joiner.Add]. It gives [ErrNotHeld]
// for a shard outside its scope, [ErrPruned] for a root block before the horizon,
// and [ErrNotFound] for one that is not best or a piece that does not exist.
//
// One piece may take 1,024 bodies to read, so limit each peer's requests.
//
// It serves the engine: a program that runs a ledger's Node need not call it.
func (c *Chain) Serve(r Request) ([]byte, error) {
	switch {
	case c.params.Structure != hbs.Merged:
		return nil, fmt.Errorf("%w: only the merged structure has snapshots", hbs.ErrParams)
	case !c.rules.Has(r.Position()) || !r.ServedBy(c.params.Tree, c.config.Scope):
		return nil, fmt.Errorf("%w: %v", ErrNotHeld, r.Position())
	}
	return c.source().Serve(r.piece)
}

func (c *Chain) source() *snapshot.Source {
	return &snapshot.Source{Store: c.store, Index: c.index, Blocks: c.blocks, Scope: c}
}

package snapshot

import (
	"fmt"
	"slices"

	"github.com/btcsuite/btcd/chaincfg/chainhash"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain/internal/archive"
	"github.com/hbslib/go-hbs/hbs/chain/internal/index"
	"github.com/hbslib/go-hbs/hbs/chain/internal/store"
	"github.com/hbslib/go-hbs/internal/codec"
	"github.com/hbslib/go-hbs/internal/merklelog"
	"github.com/hbslib/go-hbs/shard"
)

// Add checks the answer to a request, and stores it in one write.
func (j *Snapshot) Add(r Request, piece []byte) error {
	if !slices.Contains(j.wanted(r.Position), r) {
		return fmt.Errorf("%w: %v", ErrUnwanted, r)
	}
	if len(piece) > MaxPieceBytes {
		return fmt.Errorf("%w: %v: %d bytes, want at most %d", ErrPiece, r, len(piece), MaxPieceBytes)
	}
	in := intake{Snapshot: j, Request: r, piece: codec.NewReader(piece), remnant: j.remnants[r.Position]}
	var err error
	switch r.Part {
	case partHeader:
		in.takeHeader()
	case partRewards:
		in.takeRewards()
	case partUnpaid:
		err = in.takeUnpaid()
	case partOutlines:
		err = in.takeOutlines()
	case partSpends, partCoins:
		err = in.takeEntries(hbs.Log(r.Part))
	}
	if err != nil {
		return err
	}
	if err := in.piece.Close(); err != nil {
		return fmt.Errorf("%w: %v: %w", ErrPiece, r, err)
	}
	if err := j.store(r.Position, in.remnant, &in.Change); err != nil {
		return err
	}
	return j.TakeOwn(r.Position)
}

// store writes a change with the remnant that it leads to.
func (j *Snapshot) store(p shard.Position, m archive.Remnant, ch *store.Change) error {
	archive.PutRemnant(ch, p, m)
	if err := j.roots.Store.Apply(ch); err != nil {
		return err
	}
	j.remnants[p] = m
	return nil
}

// An intake is one piece on its way into the storage. Whatever is wrong with the
// piece fails its reader, and the methods return only failures of the storage.
type intake struct {
	*Snapshot
	Request
	store.Change
	piece   *codec.Reader
	remnant archive.Remnant // with the piece
}

func (in *intake) takeHeader() {
	h, err := hbs.DecodeHeader(in.piece.Bytes(len(in.piece.Rest())))
	if err == nil {
		err = in.roots.Blocks.CheckFloor(h, in.Position, in.named(in.Position))
	}
	if in.remnant.Floor = h; err != nil {
		in.piece.Failf("%w", err)
	}
}

func (in *intake) takeRewards() {
	in.remnant.Rewards = in.piece.Hashes(merklelog.MaxDepth)
	if !in.remnant.HasRewards(in.floor(in.Position).Merged.Logs) {
		in.piece.Failf("these are not the peaks of the log")
	}
}

func (in *intake) takeOutlines() error {
	c, tree := in.roots, in.tree
	in.remnant.Outlined = lastOutline(int(in.From), c.Index.Horizon())
	for _, top := range c.Index.Trunk()[in.From : in.remnant.Outlined+1] {
		want, err := in.covered(in.Position, top)
		if err != nil {
			return err
		}
		var got chainhash.Hash
		if in.piece.Bool() {
			o, err := hbs.DecodeOutline(in.piece.Sized(hbs.MaxHeaderBytes))
			// Lists of other lengths can have the same merkle root.
			if err != nil || len(o.Tips) != len(tree.Children(in.Position)) {
				in.piece.Failf("a malformed outline")
				return nil //nolint:nilerr // the reader has it
			}
			got = o.Hash()
			archive.PutOutline(&in.Change, in.Position, top.Depth, *o)
		}
		if got != want {
			in.piece.Failf("an outline of block %v, want %v", got, want)
			return nil
		}
	}
	return nil
}

// covered returns the hash of the last block of a shard that a root block covers, or
// zero. The parent's outline must have come.
func (j *Snapshot) covered(p shard.Position, top *index.Node) (chainhash.Hash, error) {
	tree := j.tree
	parent, _ := tree.Parent(p)
	above, err := j.roots.Blocks.Outline(parent, top)
	if above == nil || err != nil {
		return chainhash.Hash{}, err
	}
	return above.Tips[p.Index%tree.Arity()], nil
}

func (in *intake) takeEntries(log hbs.Log) error {
	r, head := in.piece, in.floor(in.Position).Merged.Logs[log]
	var coins []hbs.Coin
	for length := len(r.Rest()); int64(len(coins)) < min(pieceEntries, head.Size-in.From) && length-len(r.Rest()) < pieceBytes; {
		coin, err := log.Coin(r.Sized(MaxPieceBytes))
		if err != nil {
			r.Failf("%w", err)
			return nil
		}
		if !in.roots.Index.Rules().CanLog(coin) {
			r.Failf("an entry of the home-shard rule")
		}
		coins = append(coins, coin)
	}
	in.remnant.Sizes[log] += int64(len(coins))
	root, err := in.roots.Blocks.Archives().Archive(in.Position, log, in.From).Extend(coins, &in.Change)
	if err == nil && !merklelog.ProvesPrefix(r.Hashes(merklelog.MaxDepth+1), in.remnant.Sizes[log], root, head.Size, head.Root) {
		r.Failf("the log does not have these entries")
	}
	return err
}

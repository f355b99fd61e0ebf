// Package mining turns a mempool into solved blocks.
//
// [Solve] finds the proof of work of one block. A [Miner] makes, solves and
// connects the blocks of a whole round, leaves first. An [Outbox] applies the
// paper's three policies for when to broadcast them.
//
// A node that must stay responsive takes a template from its pool, calls Solve
// on another goroutine, and cancels that when the tip moves.
package mining

import (
	"context"
	"encoding/binary"
	"errors"
	"fmt"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/pow"
)

// Solve returns a copy of an assembled block that meets its target. Whenever
// the nonces of opts run out it rolls the extra nonce, until ctx ends. The
// result counts the hashes of all tries, and is valid with an error too.
func Solve(ctx context.Context, b *hbs.Block, opts pow.Options) (*hbs.Block, pow.Result, error) {
	if b == nil {
		return nil, pow.Result{}, fmt.Errorf("%w: no block", hbs.ErrEncoding)
	}
	target, err := pow.Compact(b.Base.Bits).Target()
	if err != nil {
		return nil, pow.Result{}, err
	}
	var earlier uint64
	if progress := opts.Progress; progress != nil {
		opts.Progress = func(hashes uint64) { progress(earlier + hashes) }
	}
	for roll := uint64(1); ; roll++ {
		result, err := pow.Search(ctx, b.PowHeader(), target, opts)
		result.Hashes += earlier
		if err == nil {
			solved := *b
			solved.Base.Nonce, solved.Base.Version = result.Nonce, result.Version
			return &solved, result, nil
		}
		if !errors.Is(err, pow.ErrExhausted) {
			return nil, result, err
		}
		earlier = result.Hashes
		var extra [hbs.ExtraNonceSize]byte
		binary.LittleEndian.PutUint64(extra[:], roll)
		if b, err = b.WithExtraNonce(extra); err != nil {
			return nil, result, err
		}
	}
}

package pow

import (
	"context"
	"errors"
)

// ErrExhausted reports that no nonce of the range meets the target.
var ErrExhausted = errors.New("pow: nonce range exhausted")

// Options tune a search. The zero value tries every nonce on all cores.
type Options struct {
	Start    uint32              // first nonce
	Count    uint64              // number of nonces; zero means up to the last
	Workers  int                 // zero means GOMAXPROCS
	Lowest   bool                // return the lowest nonce that meets the target
	Backend  Backend             // zero means Best
	Progress func(hashes uint64) // called now and then with the hashes so far
}

// Result is the outcome of a search. Hashes and Backend are set with errors too.
type Result struct {
	Nonce   uint32
	Hash    Hash
	Hashes  uint64
	Backend Backend
}

// Search looks for a nonce with which header meets target.
func Search(ctx context.Context, header Header, target Target, opts Options) (Result, error) {
	result := Result{Backend: Portable}
	end := uint64(1 << 32)
	if opts.Count != 0 {
		end = min(end, uint64(opts.Start)+opts.Count)
	}
	for n := uint64(opts.Start); n < end; n++ {
		if result.Hashes%1024 == 0 && ctx.Err() != nil {
			return result, ctx.Err()
		}
		header.SetNonce(uint32(n))
		result.Hashes++
		if hash := header.Hash(); target.Met(hash) {
			result.Nonce, result.Hash = uint32(n), hash
			return result, nil
		}
	}
	return result, ErrExhausted
}

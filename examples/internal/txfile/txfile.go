// Package txfile reads Bitcoin transactions from the files that people have:
// raw and hex blocks, a node's block files, the JSON of Bitcoin Core, explorers
// and bitcoin-etl, and tables, each plain or compressed. It recognises them by
// content. docs/programs/inputs.md describes the formats and their limits.
//
// One goroutine per open file cuts it into runs of whole records, workers
// decode the runs into batches, and the caller's goroutine takes the batches
// in file order. So results, warnings and errors do not depend on timing.
package txfile

import (
	"context"
	"time"

	"github.com/btcsuite/btcd/chaincfg/chainhash"
	"github.com/btcsuite/btcd/wire"

	"github.com/hbslib/go-hbs/segment"
)

// Samples is what the paper's model needs of a set of files.
type Samples struct {
	// Samples has every transaction, coinbases and zero values included.
	Samples []segment.Sample
	// Blocks counts distinct blocks. Loose transactions together count as one.
	Blocks int
	// BlockOf numbers the block of each sample from 0, in order of appearance.
	BlockOf []int32
	// Files counts the files that held transactions.
	Files int
}

// A Tx is a whole transaction and what its file says about it.
type Tx struct {
	Msg      *wire.MsgTx
	Spent    []*wire.TxOut // one per input, nil where unknown
	Coinbase bool
	Block    *Block    // nil if unknown
	Height   int32     // of its block, by BIP 34 for raw blocks; 0 if unknown
	Time     time.Time // of its block, in UTC; zero if unknown
	Source   string    // file and place, safe to print
}

// ReadSamples returns the value and size of every transaction in paths, which
// are files, folders or "-" for opts.Stdin. The order is that of the paths,
// then of names in a folder, then of the file. A transaction that comes again
// is left out with a warning, and finding none at all is an error.
//
// An error is one line that names the file, the place and the cause.
func ReadSamples(ctx context.Context, paths []string, opts Options) (Samples, error) {
	var store sampleStore
	found, err := read(ctx, paths, opts, false, func(r *record, block int32) { store.add(r.sample, block) })
	if err != nil {
		return Samples{}, err
	}
	samples, blockOf := store.unpack()
	return Samples{Samples: samples, Blocks: found.blocks, BlockOf: blockOf, Files: found.files}, nil
}

// A History is the whole transactions in a set of files.
type History struct {
	Txs []Tx
	// Stale has the blocks that lost to another branch in the files. Their
	// transactions are in Txs only if they occur elsewhere too.
	Stale []*Block
}

// ReadHistory is like [ReadSamples] but returns whole transactions, and only
// those of the best chain. It refuses formats that do not hold them, such as tables.
func ReadHistory(ctx context.Context, paths []string, opts Options) (History, error) {
	store := historyStore{blockOf: make(map[chainhash.Hash]*Block)}
	if _, err := read(ctx, paths, opts, true, func(r *record, _ int32) { store.add(r) }); err != nil {
		return History{}, err
	}
	return store.history(), nil
}

package txfile

import (
	"fmt"
	"sync"

	"github.com/btcsuite/btcd/chaincfg/chainhash"
	"github.com/btcsuite/btcd/wire"

	"github.com/hbslib/go-hbs/segment"
)

// A record is one transaction on its way to the caller.
type record struct {
	sample  segment.Sample
	key     key // zero if the file gives no id
	row     key // of its id alone, in any notation, where it could be a row for one output
	block   key // zero for a loose transaction
	at      place
	spelled unit // that the value was read in, if only its spelling showed it
	tx      *Tx  // only if whole transactions are wanted
}

// identify gives the keys to a record of which the file has only a summary.
func (r *record) identify(id []byte) {
	switch hash, ok := parseHash(id); {
	case ok && hash != (chainhash.Hash{}): // Zeros are a placeholder.
		r.row = keyOf(hash[:])
		r.key = txKey(r.row, r.sample.Value)
	case !ok && len(id) > 0:
		r.row = keyOf(id)
	}
}

// A batch is the outcome of decoding one run of a file.
type batch struct {
	records  []record
	warnings []warning
	err      error
	done     chan struct{} // closed once the rest is filled in
}

var batches = sync.Pool{New: func() any { return new(batch) }}

func newBatch() *batch {
	b := batches.Get().(*batch)
	*b = batch{records: b.records[:0], done: make(chan struct{})}
	return b
}

func (b *batch) warn(at place, text string) {
	b.warnings = append(b.warnings, warning{at: at, text: text})
}

// A decoder fills a batch. Its buffers are reused from run to run.
type decoder struct {
	*batch
	name  string // of the file, printable
	whole bool   // whether whole transactions are wanted
	wary  bool   // whether blocks may have been cut
	unit  unit   // that the user gave

	input    []byte // the run being decoded
	raw      []byte // a block or transaction rebuilt from text
	stripped []byte // a transaction without its witnesses
	ids      []chainhash.Hash
	cells    [][]byte
	doc      document
}

func newDecoders(n int, whole bool, u unit) chan *decoder {
	idle := make(chan *decoder, n)
	for range n {
		idle <- &decoder{whole: whole, unit: u}
	}
	return idle
}

// addTx adds a transaction and returns its id.
func (d *decoder) addTx(tx *rawTx, from origin, at place) chainhash.Hash {
	id := tx.id(&d.stripped)
	r := record{sample: tx.sample(), key: txKey(keyOf(id[:]), tx.value), block: from.key, at: at}
	if d.whole {
		msg := tx.message()
		r.tx = &Tx{
			Msg:      msg,
			Spent:    make([]*wire.TxOut, len(msg.TxIn)),
			Coinbase: tx.coinbase,
			Block:    from.block,
			Height:   from.height,
			Time:     from.time,
			Source:   fmt.Sprintf("%s: %v", d.name, at),
		}
	}
	d.records = append(d.records, r)
	return id
}

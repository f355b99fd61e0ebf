// Package orphans keeps the blocks that wait for others, within bounds.
package orphans

import (
	"container/list"
	"slices"

	"github.com/btcsuite/btcd/chaincfg/chainhash"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain/internal/index"
	"github.com/hbslib/go-hbs/pow"
)

// An Arrival is a block on its way in, with the chain's own copies of its parts.
type Arrival struct {
	index.Ref
	Header *hbs.Header // apart, so that the index does not keep the body alive
	Block  *hbs.Block  // nil unless its shard is held
}

// A Pool keeps blocks until one that they need arrives.
//
// It tells them apart by position too. Nothing in a plain block's 80 bytes says
// that it is one, so anyone can relabel a root header, and only its round shows that.
type Pool struct {
	maxCount, maxBytes int

	bytes   int
	queue   *list.List // of *orphan, oldest first
	byRef   map[index.Ref]*list.Element
	byHash  map[chainhash.Hash][]*orphan
	waiting map[chainhash.Hash][]*orphan
}

type orphan struct {
	Arrival
	awaits index.Ref
	bytes  int
	work   pow.Work
	// inherited is the most that an evicted orphan, which waited for this one, had
	// with those behind it. A sum would let one orphan count each time that it comes.
	inherited pow.Work
}

// New returns a pool with limits, past which the oldest orphans go.
func New(maxCount, maxBytes int) *Pool {
	return &Pool{
		maxCount: maxCount, maxBytes: maxBytes, queue: list.New(),
		byRef: make(map[index.Ref]*list.Element), byHash: make(map[chainhash.Hash][]*orphan), waiting: make(map[chainhash.Hash][]*orphan),
	}
}

// Has reports whether a block waits here.
func (o *Pool) Has(ref index.Ref) bool { return o.byRef[ref] != nil }

func (o *Pool) get(ref index.Ref) *orphan {
	if element := o.byRef[ref]; element != nil {
		return element.Value.(*orphan)
	}
	return nil
}

// footprint estimates the memory that a block takes. Weight is no less than
// size, and covers the structs of inputs and outputs; a witness item of one byte
// still takes a slice, and a proof is kept both encoded and decoded.
func (a Arrival) footprint() int {
	const sliceBytes = 24
	encoded, _ := a.Header.Encode() // it has passed CheckCommitment
	bytes := len(encoded)
	if a.Block == nil {
		return bytes
	}
	for _, tx := range a.Block.Txs {
		bytes += tx.Weight()
		for i, in := range tx.Msg().TxIn {
			bytes += sliceBytes * len(in.Witness)
			if proof := tx.Proof(i); proof != nil {
				bytes += 4 * proof.Weight()
			}
		}
	}
	return bytes
}

// Add has a block wait for another.
func (o *Pool) Add(a Arrival, awaits index.Ref) {
	entry := &orphan{Arrival: a, awaits: awaits, bytes: a.footprint(), work: a.Header.Work()}
	if entry.bytes > o.maxBytes {
		return // it would push out all the others, and then itself
	}
	if old := o.get(entry.Ref); old != nil {
		entry.inherited = old.inherited
		o.Remove(entry.Ref)
	}
	o.byRef[entry.Ref] = o.queue.PushBack(entry)
	o.byHash[entry.Hash] = append(o.byHash[entry.Hash], entry)
	o.waiting[awaits.Hash] = append(o.waiting[awaits.Hash], entry)
	o.bytes += entry.bytes
	for o.queue.Len() > o.maxCount || o.bytes > o.maxBytes {
		oldest := o.queue.Front().Value.(*orphan)
		if heir := o.get(oldest.awaits); heir != nil && heir.Header.Merged != nil {
			heir.inherited = heir.inherited.Max(o.workFrom(oldest))
		}
		o.Remove(oldest.Ref)
	}
}

// Remove drops an orphan, if it is here.
func (o *Pool) Remove(ref index.Ref) {
	element := o.byRef[ref]
	if element == nil {
		return
	}
	entry := o.queue.Remove(element).(*orphan)
	delete(o.byRef, ref)
	o.bytes -= entry.bytes
	unlist(o.byHash, ref.Hash, entry)
	unlist(o.waiting, entry.awaits.Hash, entry)
}

func unlist(lists map[chainhash.Hash][]*orphan, hash chainhash.Hash, entry *orphan) {
	if lists[hash] = slices.DeleteFunc(lists[hash], func(other *orphan) bool { return other == entry }); len(lists[hash]) == 0 {
		delete(lists, hash)
	}
}

// RemoveIf drops those that pass a test.
func (o *Pool) RemoveIf(test func(Arrival) bool) {
	for ref, element := range o.byRef {
		if test(element.Value.(*orphan).Arrival) {
			o.Remove(ref)
		}
	}
}

// Release removes and returns the blocks that waited for one, oldest first.
func (o *Pool) Release(arrived chainhash.Hash) []Arrival {
	entries := o.waiting[arrived]
	delete(o.waiting, arrived)
	released := make([]Arrival, len(entries))
	for i, entry := range entries {
		released[i] = entry.Arrival
		o.Remove(entry.Ref)
	}
	return released
}

// Missing returns the blocks for which orphans wait, the longest awaited first.
func (o *Pool) Missing() (missing []index.Ref) {
	for element := o.queue.Front(); element != nil; element = element.Next() {
		entry := element.Value.(*orphan)
		if !o.Has(entry.awaits) && o.waiting[entry.awaits.Hash][0] == entry {
			missing = append(missing, entry.awaits)
		}
	}
	return missing
}

// Header returns that of an orphan at any position, or nil.
func (o *Pool) Header(hash chainhash.Hash) *hbs.Header {
	if entries := o.byHash[hash]; len(entries) > 0 {
		return entries[0].Header
	}
	return nil
}

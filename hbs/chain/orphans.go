package chain

import (
	"container/list"
	"slices"

	"github.com/btcsuite/btcd/chaincfg/chainhash"
)

// An orphanage keeps blocks until one that they need arrives.
type orphanage struct {
	maxCount, maxBytes int

	bytes   int
	queue   *list.List // of *orphan, oldest first
	byHash  map[chainhash.Hash]*list.Element
	waiting map[chainhash.Hash][]*orphan
}

type orphan struct {
	arrival
	hash   chainhash.Hash
	awaits Ref
	bytes  int
}

func newOrphanage(maxCount, maxBytes int) orphanage {
	return orphanage{
		maxCount: maxCount, maxBytes: maxBytes, queue: list.New(),
		byHash: make(map[chainhash.Hash]*list.Element), waiting: make(map[chainhash.Hash][]*orphan),
	}
}

func (o *orphanage) has(hash chainhash.Hash) bool { return o.byHash[hash] != nil }

// footprint estimates the memory that a block takes. Weight is no less than
// size, and covers the structs of inputs and outputs; a witness item of one byte
// still takes a slice, and a proof's transaction is kept twice.
func (a arrival) footprint() int {
	const sliceBytes = 24
	encoded, _ := a.header.Encode() // it has passed CheckCommitment
	bytes := len(encoded)
	for _, tx := range a.txs {
		bytes += tx.Weight()
		for i, in := range tx.Msg().TxIn {
			bytes += sliceBytes * len(in.Witness)
			if proof := tx.Proof(i); proof != nil {
				bytes += proof.Tx().Weight()
			}
		}
	}
	return bytes
}

func (o *orphanage) add(a arrival, awaits Ref) {
	entry := &orphan{arrival: a, hash: a.header.Hash(), awaits: awaits, bytes: a.footprint()}
	if entry.bytes > o.maxBytes {
		return // it would push out all the others, and then itself
	}
	o.remove(entry.hash)
	o.byHash[entry.hash] = o.queue.PushBack(entry)
	o.waiting[awaits.Hash] = append(o.waiting[awaits.Hash], entry)
	o.bytes += entry.bytes
	for o.queue.Len() > o.maxCount || o.bytes > o.maxBytes {
		o.remove(o.queue.Front().Value.(*orphan).hash)
	}
}

func (o *orphanage) remove(hash chainhash.Hash) {
	element := o.byHash[hash]
	if element == nil {
		return
	}
	entry := o.queue.Remove(element).(*orphan)
	delete(o.byHash, hash)
	o.bytes -= entry.bytes
	awaited := entry.awaits.Hash
	o.waiting[awaited] = slices.DeleteFunc(o.waiting[awaited], func(other *orphan) bool { return other == entry })
	if len(o.waiting[awaited]) == 0 {
		delete(o.waiting, awaited)
	}
}

// release removes and returns the blocks that waited for one, oldest first.
func (o *orphanage) release(arrived chainhash.Hash) []arrival {
	entries := o.waiting[arrived]
	delete(o.waiting, arrived)
	released := make([]arrival, len(entries))
	for i, entry := range entries {
		released[i] = entry.arrival
		o.remove(entry.hash)
	}
	return released
}

// Missing returns the blocks for which orphans wait, the longest awaited first.
// Ask for them again now and then, since a request can get lost.
func (c *Chain) Missing() []Ref {
	var missing []Ref
	for element := c.orphans.queue.Front(); element != nil; element = element.Next() {
		entry := element.Value.(*orphan)
		if awaited := entry.awaits.Hash; !c.orphans.has(awaited) && c.orphans.waiting[awaited][0] == entry {
			missing = append(missing, entry.awaits)
		}
	}
	return missing
}

// Waits reports whether a block is in the orphan pool, and so need not be
// fetched again.
func (c *Chain) Waits(hash chainhash.Hash) bool { return c.orphans.has(hash) }

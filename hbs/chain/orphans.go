package chain

import (
	"container/list"
	"slices"

	"github.com/btcsuite/btcd/chaincfg/chainhash"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/pow"
)

// An orphanage keeps blocks until one that they need arrives.
//
// It tells them apart by position too. Nothing in a plain block's 80 bytes says
// that it is one, so anyone can relabel a root header, and only its round shows that.
type orphanage struct {
	maxCount, maxBytes int

	bytes   int
	queue   *list.List // of *orphan, oldest first
	byRef   map[Ref]*list.Element
	byHash  map[chainhash.Hash][]*orphan
	waiting map[chainhash.Hash][]*orphan
}

type orphan struct {
	arrival
	awaits Ref
	bytes  int
	work   pow.Work
	// inherited is the most that an evicted orphan, which waited for this one, had
	// with those behind it. A sum would let one orphan count each time that it comes.
	inherited pow.Work
}

func newOrphanage(maxCount, maxBytes int) orphanage {
	return orphanage{
		maxCount: maxCount, maxBytes: maxBytes, queue: list.New(),
		byRef: make(map[Ref]*list.Element), byHash: make(map[chainhash.Hash][]*orphan), waiting: make(map[chainhash.Hash][]*orphan),
	}
}

func (o *orphanage) has(ref Ref) bool { return o.byRef[ref] != nil }

func (o *orphanage) get(ref Ref) *orphan {
	if element := o.byRef[ref]; element != nil {
		return element.Value.(*orphan)
	}
	return nil
}

// footprint estimates the memory that a block takes. Weight is no less than
// size, and covers the structs of inputs and outputs; a witness item of one byte
// still takes a slice, and a proof is kept both encoded and decoded.
func (a arrival) footprint() int {
	const sliceBytes = 24
	encoded, _ := a.header.Encode() // it has passed CheckCommitment
	bytes := len(encoded)
	if a.block == nil {
		return bytes
	}
	for _, tx := range a.block.Txs {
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

func (o *orphanage) add(a arrival, awaits Ref) {
	entry := &orphan{arrival: a, awaits: awaits, bytes: a.footprint(), work: a.header.Work()}
	if entry.bytes > o.maxBytes {
		return // it would push out all the others, and then itself
	}
	if old := o.get(entry.Ref); old != nil {
		entry.inherited = old.inherited
		o.remove(entry.Ref)
	}
	o.byRef[entry.Ref] = o.queue.PushBack(entry)
	o.byHash[entry.Hash] = append(o.byHash[entry.Hash], entry)
	o.waiting[awaits.Hash] = append(o.waiting[awaits.Hash], entry)
	o.bytes += entry.bytes
	for o.queue.Len() > o.maxCount || o.bytes > o.maxBytes {
		oldest := o.queue.Front().Value.(*orphan)
		if heir := o.get(oldest.awaits); heir != nil {
			heir.inherited = greater(heir.inherited, o.tally().from(oldest))
		}
		o.remove(oldest.Ref)
	}
}

func (o *orphanage) remove(ref Ref) {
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

func (o *orphanage) removeIf(test func(arrival) bool) {
	for ref, element := range o.byRef {
		if test(element.Value.(*orphan).arrival) {
			o.remove(ref)
		}
	}
}

// release removes and returns the blocks that waited for one, oldest first.
func (o *orphanage) release(arrived chainhash.Hash) []arrival {
	entries := o.waiting[arrived]
	delete(o.waiting, arrived)
	released := make([]arrival, len(entries))
	for i, entry := range entries {
		released[i] = entry.arrival
		o.remove(entry.Ref)
	}
	return released
}

// Missing returns the blocks for which orphans wait, the longest awaited first.
// Ask for them again now and then, since a request can get lost.
func (c *Chain) Missing() []Ref {
	var missing []Ref
	for element := c.orphans.queue.Front(); element != nil; element = element.Next() {
		entry := element.Value.(*orphan)
		if !c.orphans.has(entry.awaits) && c.orphans.waiting[entry.awaits.Hash][0] == entry {
			missing = append(missing, entry.awaits)
		}
	}
	return missing
}

// Waits reports whether a block is in the orphan pool, and so need not be
// fetched again.
func (c *Chain) Waits(hash chainhash.Hash) bool { return c.Orphan(hash) != nil }

// Orphan returns the header of a block in the orphan pool, or nil. It has the work
// that it claims, and is not otherwise checked. Do not change it.
func (c *Chain) Orphan(hash chainhash.Hash) *hbs.Header {
	if entries := c.orphans.byHash[hash]; len(entries) > 0 {
		return entries[0].header
	}
	return nil
}

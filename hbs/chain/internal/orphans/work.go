package orphans

import (
	"github.com/btcsuite/btcd/chaincfg/chainhash"

	"github.com/hbslib/go-hbs/pow"
)

// WorkBehind returns that of the heaviest line of orphans that waits for a block. Those
// beside each other do not add up, since one hash can make a header at every level, while
// no header can build on another with its own hash.
//
// It is for merged blocks. Others can wait under two labels, which makes 2^n lines of n.
func (o *Pool) WorkBehind(hash chainhash.Hash) (most pow.Work) {
	for _, entry := range o.waiting[hash] {
		most = most.Max(o.workFrom(entry))
	}
	return most
}

// workFrom returns that of an orphan and those behind it. It counts the evicted too,
// or a cheap run that is larger than the pool could never be accepted.
func (o *Pool) workFrom(entry *orphan) pow.Work {
	return entry.work.Add(entry.inherited.Max(o.WorkBehind(entry.Hash)))
}

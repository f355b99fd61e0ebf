package orphans

import (
	"github.com/btcsuite/btcd/chaincfg/chainhash"

	"github.com/hbslib/go-hbs/pow"
)

// WorkBehind returns that of all orphans that wait for a block, directly or not.
func (o *Pool) WorkBehind(hash chainhash.Hash) pow.Work { return o.tally().behind(hash) }

// A workTally adds up the work of orphans. One hash can make a header at every level, each
// with any target that it meets, and counts once.
type workTally struct {
	*Pool
	counted map[chainhash.Hash]bool
}

func (o *Pool) tally() workTally { return workTally{o, make(map[chainhash.Hash]bool)} }

func (t workTally) behind(hash chainhash.Hash) (work pow.Work) {
	for _, entry := range t.waiting[hash] {
		work = work.Add(t.from(entry))
	}
	return work
}

// from returns the work of an orphan and those behind it. It counts the evicted too,
// or a cheap run that is larger than the pool could never be accepted.
func (t workTally) from(entry *orphan) pow.Work {
	behind := greater(entry.inherited, t.behind(entry.Hash))
	if m := entry.Header.Merged; m != nil {
		if t.counted[m.Work] {
			return behind
		}
		t.counted[m.Work] = true
	}
	return behind.Add(entry.work)
}

func greater(a, b pow.Work) pow.Work {
	if a.Cmp(b) < 0 {
		return b
	}
	return a
}

package peer

import (
	"slices"
	"time"
)

const (
	// For this long a gossip network may drop further copies of a message that it has
	// seen, whatever became of the first.
	earlyPatience = 2 * time.Minute
	maxEarly      = 1024
	maxEarlyBytes = 4 << 20
	// However many blocks come, so many are tried at a time, with a pause in between.
	earlyBatch, earlyPause = 64, 50 * time.Millisecond
)

// An earlyTx is a peer's transaction that may pass after more blocks, such as one that has
// overtaken the root block of its proof.
type earlyTx struct {
	from  *remote
	item  []byte // which bounds its memory
	until time.Time
}

// earlyTxs keeps them in order of arrival, and so parents before children.
type earlyTxs struct {
	txs   []*earlyTx
	next  int  // to be tried in this pass
	again bool // something has changed since the pass began
}

// add makes room at the cost of the peer that takes the most.
func (e *earlyTxs) add(tx *earlyTx) {
	for e.txs = append(e.txs, tx); ; {
		total, shares, greediest := 0, make(map[*remote]int), tx.from
		for _, kept := range e.txs {
			size := max(len(kept.item), maxEarlyBytes/maxEarly)
			total += size
			if shares[kept.from] += size; shares[kept.from] > shares[greediest] {
				greediest = kept.from
			}
		}
		if total <= maxEarlyBytes {
			return
		}
		e.remove(slices.IndexFunc(e.txs, func(kept *earlyTx) bool { return kept.from == greediest }))
	}
}

func (e *earlyTxs) remove(i int) {
	if e.txs = slices.Delete(e.txs, i, i+1); i < e.next {
		e.next--
	}
}

func (e *Engine) retryEarlySoon() {
	if early := &e.relay.early; len(early.txs) > 0 {
		early.again = early.next > 0
		e.wake(earlyTimer, earlyPause)
	}
}

func (e *Engine) retryEarly() {
	early := &e.relay.early
	for range earlyBatch {
		if early.next >= len(early.txs) {
			break
		}
		if e.stillEarly(early.txs[early.next]) {
			early.next++
		} else {
			early.remove(early.next)
		}
	}
	if early.next < len(early.txs) || early.again {
		e.wake(earlyTimer, earlyPause)
	}
	if early.next >= len(early.txs) {
		early.next, early.again = 0, false
	}
}

func (e *Engine) stillEarly(kept *earlyTx) bool {
	if e.now.After(kept.until) {
		return false
	}
	early := true // unless it is tried
	e.judge(kept.from, e.onCredit(&e.server.gossip, kept.from, kept.item, func() error {
		_, tx, err := e.decodeItem(kept.item)
		if err == nil {
			err = e.queue(tx, kept.from)
		}
		early = isEarly(err)
		return blame(tx, err)
	}))
	return early
}

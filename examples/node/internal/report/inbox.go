package report

import (
	"slices"
	"sync"
	"time"

	"github.com/btcsuite/btcd/chaincfg/chainhash"

	"github.com/hbslib/go-hbs/hbs"
)

const keptHandedIn = 64

// An Inbox has the latest transactions that were handed in at a node. Of those that went
// on to another shard, the node keeps nothing else. The zero value is ready, and safe for
// concurrent use.
type Inbox struct {
	mu     sync.Mutex
	latest []handedIn
}

type handedIn struct {
	id   chainhash.Hash
	tx   *hbs.Tx
	time int64 // Unix seconds
}

// Add notes a transaction, unless it has it.
func (in *Inbox) Add(tx *hbs.Tx, now time.Time) {
	if in.find(tx.ID()).tx != nil {
		return
	}
	in.mu.Lock()
	defer in.mu.Unlock()
	in.latest = append(in.latest[max(0, len(in.latest)-keptHandedIn+1):], handedIn{tx.ID(), tx, now.Unix()})
}

func (in *Inbox) all() []handedIn {
	in.mu.Lock()
	defer in.mu.Unlock()
	return slices.Clone(in.latest)
}

func (in *Inbox) find(id chainhash.Hash) handedIn {
	in.mu.Lock()
	defer in.mu.Unlock()
	for _, handed := range in.latest {
		if handed.id == id {
			return handed
		}
	}
	return handedIn{}
}

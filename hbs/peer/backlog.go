package peer

import (
	"slices"

	"github.com/btcsuite/btcd/chaincfg/chainhash"

	"github.com/hbslib/go-hbs/hbs/chain"
)

// A node takes from each new peer the transactions that were gossiped before the two met. Mempools
// are much alike, so it asks for a list, and then for what it lacks, of one peer at a time.

// A backlog is what the node has yet to take from a peer's mempool.
type backlog struct {
	begun  bool
	listed []chainhash.Hash // parents first
	job    *job
}

func (e *Engine) fetchMempools() {
	for _, p := range e.sources() {
		if b := &p.backlog; !b.begun && e.scope.Mode != chain.Light {
			b.begun, b.job = true, e.fetch(&job{request: request{Method: askMempool, List: true}, only: p, errand: b})
		}
	}
}

// fetchBacklog asks a peer for the next of its list, unless it is still another's turn.
func (e *Engine) fetchBacklog() {
	if e.sync.backlog.busy() && !e.timers[backlogTimer].IsZero() {
		return
	}
	peers := slices.DeleteFunc(e.sources(), func(p *remote) bool { return len(p.backlog.listed) == 0 || p.backlog.job.busy() })
	for _, i := range e.random.Perm(len(peers)) {
		var lacked []chainhash.Hash
		b := &peers[i].backlog
		for ; len(b.listed) > 0 && len(lacked) < maxAsked; b.listed = b.listed[1:] {
			if !e.knows(labelOf(txItem, b.listed[0])) {
				lacked = append(lacked, b.listed[0])
			}
		}
		if len(b.listed) == 0 {
			b.listed = nil // for its memory
		}
		if len(lacked) > 0 {
			b.job = e.fetch(&job{request: request{Method: askMempool, Hashes: lacked}, only: peers[i], errand: b})
			e.sync.backlog, e.timers[backlogTimer] = b.job, e.now.Add(hedgeAfter+e.config.Lag)
			return
		}
	}
}

// frame takes whole transactions in place of a list too, since released nodes make none.
func (b *backlog) frame(e *Engine, from *remote, data []byte) error {
	if b.job.request.List && len(data) == len(label{}) && data[0] == txItem {
		b.listed = append(b.listed, label(data).hash())
		return nil
	}
	return e.onCredit(&e.server.gossip, from, data, func() error {
		_, tx, err := e.decodeItem(data)
		if err != nil {
			return err
		}
		if tx == nil {
			return invalid("a block in a mempool")
		}
		return e.takeTx(from, tx)
	})
}

func (*backlog) answered(e *Engine, _ *remote, _ [][]byte) error {
	e.fetchBacklog()
	return nil
}

func (b *backlog) failed(e *Engine) {
	b.listed = nil
	e.fetchBacklog()
}

// serveMempool passes over a transaction that has left since it began.
func (e *Engine) serveMempool(a *answer) {
	if a.queued == nil {
		a.queued = a.Hashes
	}
	if a.next == 0 && len(a.Hashes) == 0 {
		for p := range e.held() {
			if a.asker.Holds(e.tree, p) {
				a.queued = append(a.queued, e.pool.IDs(p)...)
			}
		}
		a.queued = a.queued[:min(len(a.queued), maxFrames)]
		e.server.work.addBytes(len(a.queued) * chainhash.HashSize)
	}
	if a.whole = a.next == len(a.queued); a.whole {
		return
	}
	switch tx, p := e.pool.Tx(a.queued[a.next]); {
	case tx == nil:
	case a.List:
		name := labelOf(txItem, tx.ID())
		a.add(name[:])
	default:
		a.add(TxMessage(p, tx).Data)
	}
	a.next++
}

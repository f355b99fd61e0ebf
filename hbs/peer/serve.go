package peer

import (
	"errors"
	"slices"

	"github.com/btcsuite/btcd/chaincfg/chainhash"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain"
)

const (
	maxAnswers = 64 // under way for one peer
	// maxUnwritten is how far the replies to a peer may be ahead of the transport.
	maxUnwritten = 2 << 20
	// workPerStep bounds how long one call of the engine serves.
	workPerStep work = 2000
)

// An answer is a reply under way. It is made a little at a time, as the peer reads it
// and has credit, so no request can fill the memory or hold the node up.
type answer struct {
	request
	serial uint64
	asker  chain.Scope

	ready  [][]byte // frames to be sent
	sent   int
	whole  bool // no more will be made
	next   int  // of the things asked for
	queued []chainhash.Hash
	coins  *listing
}

func (a *answer) add(frame []byte) { a.ready = append(a.ready, frame) }

func (a *answer) addBlock(b *hbs.Block) error {
	m, err := BlockMessage(b)
	if err == nil {
		a.add(m.Data)
	}
	return err
}

func (e *Engine) takeRequest(from *remote, m Message) error {
	r, err := decode[request](m.Data)
	if err != nil {
		return err
	}
	asker := chain.Scope{Hold: r.Hold, Mode: chain.Mode(r.Mode)}
	if err := e.checkScope(asker); err != nil {
		return err
	}
	if e.followHold(from, asker.Hold); asker.Hold == from.Scope.Hold {
		asker.Without = from.Scope.Without
	}
	if asked := len(r.Hashes) + len(r.Coins); asked > maxAsked {
		return invalid("request for %d things, want at most %d", asked, maxAsked)
	}
	switch {
	case !r.Method.speaksForShards() || !from.greeted:
	case !from.compared && !from.isKnown():
		e.list(from) // the first try has failed, unless it is still under way
	case e.progress.state == Synced && e.seemsBehind(from): // by what may be an old look
		from.compared = false
		e.list(from)
	}
	if r.Method == askInventory && from.careless && e.progress.state == Synced {
		e.noteLag(from, r.Hashes)
	}
	e.server.work = 0
	e.server.work.addDecoded(len(m.Data))
	e.server.charge(e.now, from.Peer)
	if !slices.Contains(e.server.askers, from) {
		e.server.askers = append(e.server.askers, from)
	}
	switch {
	case len(from.answers) >= maxAnswers:
		e.send(from.ID, Message{Kind: Refuse, Serial: m.Serial})
	case r.Method == askHello: // at once, however much the peer's neighbours owe
		from.answers = append(from.answers, &answer{serial: m.Serial, whole: true})
		a := from.answers[len(from.answers)-1]
		a.add(encode(e.greeting()))
		e.flush(from, a)
	default:
		from.answers = append(from.answers, &answer{request: r, serial: m.Serial, asker: asker})
	}
	return nil
}

// noteLag finds out from a peer's own locator whether it is far behind.
func (e *Engine) noteLag(p *remote, locator []chainhash.Hash) {
	for _, hash := range locator {
		if s, ok := e.chain.Standing(hash); ok && (s.Header == nil || e.chain.IsBest(hash)) {
			if p.lagsUntil = e.now; e.chain.Round().Height()-s.Round.Height() > int64(e.leadingDepth()) {
				p.lagsUntil = e.now.Add(3 * pollPeriod(e.params))
			}
			return
		}
	}
}

func (p *remote) endAnswer(serial uint64) {
	p.answers = slices.DeleteFunc(p.answers, func(a *answer) bool { return a.serial == serial })
}

// serve gives the peers turns, and each peer's answers too.
func (e *Engine) serve() {
	var done work
	defer func() { e.memory.added += int(done) * unitBytes }()
	askers := slices.DeleteFunc(e.server.askers, func(p *remote) bool { return len(p.answers) == 0 })
	e.server.askers = askers
	for idle := 0; idle < len(askers) && e.failed == nil; {
		if done >= workPerStep {
			e.wake(serveTimer, 0)
			return
		}
		e.server.turn = (e.server.turn + 1) % len(askers)
		p := askers[e.server.turn]
		if e.server.work = 0; !e.serveOnce(p) {
			idle++
			continue
		}
		done, idle = done+e.server.charge(e.now, p.Peer), 0
	}
}

// serveOnce reports whether there was anything to do for a peer.
func (e *Engine) serveOnce(p *remote) bool {
	p.noteCompared()
	i := e.nextAnswer(p)
	if i < 0 || p.unwritten >= maxUnwritten {
		return false
	}
	if wait := e.server.wait(e.now, p.Peer); wait > 0 {
		e.wake(serveTimer, wait)
		return false
	}
	a := p.answers[i]
	p.answers = append(slices.Delete(p.answers, i, i+1), a)
	var err error
	if e.server.work++; len(a.ready) == 0 && !a.whole {
		err = e.check(e.extendAnswer(p, a))
	}
	switch {
	case errors.Is(err, ErrPeer):
		e.drop(p, err)
	case err != nil || a.sent+len(a.ready) > maxFrames:
		p.endAnswer(a.serial)
		e.send(p.ID, Message{Kind: Refuse, Serial: a.serial})
	default:
		e.flush(p, a)
	}
	return true
}

// nextAnswer returns the place of the one whose turn it is, or -1. What has been made
// leaves first, and coins are listed for one answer at a time, or each might hold megabytes.
func (e *Engine) nextAnswer(p *remote) int {
	if i := slices.IndexFunc(p.answers, func(a *answer) bool { return len(a.ready) > 0 }); i >= 0 {
		return i
	}
	lists := slices.ContainsFunc(p.answers, func(a *answer) bool { return a.coins != nil })
	return slices.IndexFunc(p.answers, func(a *answer) bool {
		queues := lists && a.coins == nil && (a.Method == askCoins || a.Method == askHoldings || a.Method == askBranch)
		return !queues && (!a.Method.speaksForShards() || (p.compared && !e.undecided()))
	})
}

func (e *Engine) flush(p *remote, a *answer) {
	for ; len(a.ready) > 0 && p.unwritten < maxUnwritten; a.ready, a.sent = a.ready[1:], a.sent+1 {
		p.unwritten += len(a.ready[0])
		e.server.work.addBytes(len(a.ready[0]))
		e.send(p.ID, Message{Kind: Reply, Serial: a.serial, Data: a.ready[0]})
	}
	if a.whole && len(a.ready) == 0 {
		p.endAnswer(a.serial)
		e.send(p.ID, Message{Kind: Reply, Serial: a.serial})
	}
}

// speaksForShards reports whether an answer would mislead if the node were behind.
func (m method) speaksForShards() bool {
	return slices.Contains([]method{askPayments, askProofs, askCoins, askHoldings, askSpent, askBranch}, m)
}

// isKnown reports whether the node has weighed a peer's root chain or found it near its
// own, and has fetched what it could.
func (p *remote) isKnown() bool {
	return p.Scope.Mode == chain.Light || ((p.visit.near || p.survey.done) && !p.visit.job.busy())
}

func (p *remote) noteCompared() { p.compared = p.compared || p.isKnown() }

// maySpeak reports whether the node can tell a peer about its shards.
func (e *Engine) maySpeak(to *remote) bool {
	return e.progress.state == Synced && e.scope.Mode != chain.Light && !e.seemsBehind(to)
}

// seemsBehind reports whether an asker has more work, however little, and the node cannot get
// there by blocks: it or a peer with more work has pruned where their chains part. The work that
// a peer once showed does not count while its inventory ends near the node's tip, since a dispute
// can take work off a chain.
func (e *Engine) seemsBehind(asker *remote) bool {
	horizon := e.chain.Horizon()
	ahead := func(p *remote) bool { return !p.visit.near && e.outweighs(p) }
	return ahead(asker) && slices.ContainsFunc(e.peers, func(p *remote) bool {
		return ahead(p) && (p.visit.pruned || (horizon != nil && p.survey.fork < horizon.Height))
	})
}

// extendAnswer makes the next frames. An error refuses the rest: an empty reply would
// say that the node has looked and found nothing.
func (e *Engine) extendAnswer(to *remote, a *answer) error {
	if e.standsIn() || (a.Method.speaksForShards() && !e.maySpeak(to)) {
		return ErrNotSynced
	}
	switch a.Method {
	case askInventory:
		e.serveInventory(a)
	case askRoots:
		return e.serveRoots(a)
	case askPiece:
		return e.servePiece(a)
	case askMempool:
		e.serveMempool(a)
	case askPledges:
		e.servePledges(a)
	case askCoins, askHoldings:
		return e.serveCoins(a)
	case askBranch:
		return e.serveBranch(a)
	case askBlocks, askPayments, askProofs, askSpent:
		if a.whole = a.next == len(a.Hashes)+len(a.Coins); a.whole {
			return nil
		}
		a.next++
		// A reply goes on without what this node does not have.
		if err := e.serveOne(a, a.next-1); errors.Is(err, chain.ErrStorage) {
			return err
		}
	default:
		a.whole = true
	}
	return nil
}

func (e *Engine) serveOne(a *answer, i int) error {
	if i >= len(a.Hashes) {
		return e.serveCoin(a, a.Coins[i-len(a.Hashes)])
	}
	switch hash := a.Hashes[i]; a.Method {
	case askBlocks:
		if h := e.chain.Header(hash); h != nil && (!a.asker.Holds(e.tree, h.Position) || !e.chain.Holds(h.Position)) {
			return a.addBlock(&hbs.Block{Header: *h})
		}
		b, err := e.chain.Block(hash)
		if err != nil {
			return err
		}
		return a.addBlock(b)
	case askPayments:
		payment, err := Trace(e.chain, e.pool, hash)
		if err == nil {
			a.add(payment.record())
		}
		return err
	case askProofs:
		proof, err := e.chain.Prove(hash)
		if err == nil {
			return e.addProof(a, proof)
		}
		return err
	default:
		return nil
	}
}

// addProof charges for the merkle tree of its block, which may have been in memory. A
// merged proof is read from stored hashes.
func (e *Engine) addProof(a *answer, proof *hbs.Proof) error {
	const txsPerUnit = 32
	if a.add(proof.Encode()); e.params.Structure == hbs.Merged {
		return nil
	}
	s, err := e.chain.Settlement(proof.TxID())
	if err != nil {
		return err
	}
	b, err := e.chain.Block(s.Block)
	if err == nil {
		e.server.work += work(len(b.Txs) / txsPerUnit)
	}
	return err
}

// serveInventory lists whole rounds, until there are enough blocks.
func (e *Engine) serveInventory(a *answer) {
	const listedPerUnit = 16
	if a.whole = true; a.asker.Mode != chain.Light && e.chain.CheckLocator(a.Hashes) != nil {
		a.add(encode(listed{Pruned: true}))
		return
	}
	tips := make([]chainhash.Hash, min(len(a.Tips), maxTips))
	for i := range tips {
		tips[i] = chainhash.Hash(a.Tips[i])
	}
	for ref := range e.chain.Inventory(a.asker, a.Hashes, tips) {
		a.add(encode(listed{Hash: ref.Hash, Position: ref.Position}))
		if len(a.ready) == maxFrames || (len(a.ready) >= inventoryPage && ref.Position.Level <= 0) {
			break
		}
	}
	e.server.work += work(len(a.ready) / listedPerUnit)
}

func (e *Engine) serveRoots(a *answer) error {
	height := e.params.Genesis.Height
	for _, hash := range a.Hashes {
		if h := e.chain.Header(hash); h != nil && h.Position == root && e.chain.IsBest(hash) {
			height = h.Height
			break
		}
	}
	a.whole = true
	for h := e.chain.BestAt(root, height+1); h != nil && len(a.ready) < rootsPage; h = e.chain.BestAt(root, h.Height+1) {
		if err := a.addBlock(&hbs.Block{Header: *h}); err != nil {
			return err
		}
	}
	return nil
}

// servePiece has no frames for a piece that the chain does not have.
func (e *Engine) servePiece(a *answer) error {
	r, err := chain.DecodeRequest(a.Piece)
	if err != nil {
		return invalid("%w", err)
	}
	piece, err := e.chain.Serve(r)
	if errors.Is(err, chain.ErrStorage) {
		return err
	}
	a.ready, a.whole = slices.Collect(slices.Chunk(piece, pieceFrame)), true
	return nil
}

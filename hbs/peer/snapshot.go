package peer

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain"
)

const (
	piecesAtOnce = 8
	// Pieces that did not come are asked for again after this, then after twice as long,
	// up to the time between polls.
	firstRetry = 200 * time.Millisecond
)

// A snapshot is a join under way. The chain that it will replace stays whole until then.
type snapshot struct {
	joiner *chain.Joiner
	// beside is set if that chain is open and in use. Otherwise an empty one stands in.
	beside bool

	aimed    bool
	stirred  bool            // the joiner may want other pieces than at the last look
	coming   []*piece        // on their way
	failed   []chain.Request // since it was last aimed
	lacked   []chain.Request // those that had failed when none was left to ask for
	retry    time.Duration
	firstAim time.Time

	pieces, bytes int
}

func (e *Engine) standsIn() bool { return e.snapshot != nil && !e.snapshot.beside }

func (e *Engine) maySnapshot() bool { return e.config.Snapshot || e.config.Chain.PruneDepth > 0 }

// needsSnapshot reports whether blocks cannot bring a node on that is behind: it has
// pruned the place where the chains part, or its peers have pruned what comes next. Until
// it has stalled, it waits for any peer that may still have those blocks.
func (e *Engine) needsSnapshot() bool {
	var pruned, hopeful bool
	for _, p := range e.sources() {
		if e.isCutOff(&p.survey) {
			return true
		}
		pruned = pruned || p.visit.pruned
		hopeful = hopeful || (!p.visit.pruned && (!p.visit.complete || e.outweighs(p)))
	}
	return pruned && (!hopeful || e.progress.stalled)
}

// joinAtStart is for storage that has no chain of the node's scope.
func (e *Engine) joinAtStart() error {
	joiner, err := chain.Join(e.rules, e.config.Chain)
	if err != nil {
		return err
	}
	e.config.Snapshot = true // peers go on pruning, so even a snapshot can come too late
	e.begin(joiner, false)
	config := e.config.Chain
	config.Storage = new(chain.Memory)
	empty, err := chain.Open(e.rules, config)
	if err != nil {
		return err
	}
	return e.adopt(empty, config.Storage)
}

func (e *Engine) joinBeside() {
	joiner, err := e.chain.Join(e.scope)
	if err != nil {
		e.fail(err)
		return
	}
	e.begin(joiner, true)
}

func (e *Engine) begin(joiner *chain.Joiner, beside bool) {
	joiner.Vouch(e.vouches)
	e.snapshot = &snapshot{joiner: joiner, beside: beside, retry: firstRetry}
	e.note(SnapshotBegun, Peer{}, e.scope.Hold.String())
	e.noteProgress()
	e.restartSurveys()
}

func (e *Engine) advanceSnapshot() {
	s := e.snapshot
	switch {
	case s.beside && e.caughtUpBeside():
		e.abandon()
		return
	case slices.ContainsFunc(e.peers, func(p *remote) bool { return p.survey.shutOut && e.leads(p.survey.shown) }):
		e.startOver()
		return
	case !s.aimed && !e.aim():
		return
	case !s.stirred:
		return
	}
	s.stirred = false
	requests := s.joiner.Requests()
	if len(requests) == 0 && e.worthFinishing() && e.finish() {
		return
	}
	for _, r := range requests {
		coming := slices.ContainsFunc(s.coming, func(p *piece) bool { return p.request == r })
		if len(s.coming) < piecesAtOnce && !coming && !slices.Contains(s.failed, r) {
			e.fetchPiece(r)
		}
	}
	if len(s.coming) == 0 {
		s.lacked = slices.Clone(s.failed)
		e.wake(snapshotTimer, s.retry)
	}
}

// caughtUpBeside reports whether blocks have brought the node on after all.
func (e *Engine) caughtUpBeside() bool {
	tip := e.snapshot.joiner.Tip()
	return e.snapshot.aimed && tip != nil && e.chain.IsBest(tip.Hash()) && !slices.ContainsFunc(e.peers, e.outweighs)
}

// aim waits for the root headers of every peer that answers, so that no one of them chooses the chain.
func (e *Engine) aim() bool {
	if (e.awaitsAnswers() && !e.progress.stalled) || !slices.ContainsFunc(e.peers, func(p *remote) bool { return p.survey.done }) {
		return false
	}
	s := e.snapshot
	if err := s.joiner.Aim(); err != nil {
		e.fail(err)
		return false
	}
	if s.aimed, s.stirred, s.failed = true, true, nil; s.firstAim.IsZero() {
		s.firstAim = e.now
	}
	return true
}

// worthFinishing refuses a snapshot of a block that the node is past already. Before it
// takes an empty one, it gives peers that know more some time to connect.
func (e *Engine) worthFinishing() bool {
	s := e.snapshot
	if horizon := s.joiner.Horizon(); horizon != nil {
		return !e.chain.IsBest(horizon.Hash())
	}
	return !s.beside && e.passed(s.firstAim.Add(hedgeAfter))
}

// retrySnapshot aims anew, since the peers may have pruned the block.
func (e *Engine) retrySnapshot() {
	if s := e.snapshot; s != nil {
		s.aimed, s.retry = false, min(2*s.retry, pollPeriod(e.params))
		for _, p := range e.sources() {
			e.surveyChain(p)
		}
	}
}

// A piece is one on its way.
type piece struct {
	request chain.Request
	job     *job
}

func (e *Engine) fetchPiece(r chain.Request) {
	p := &piece{request: r}
	n := need{shard: r.Position(), header: !r.NeedsHolder()}
	p.job = e.fetch(&job{request: request{Method: askPiece, Piece: r.Encode()}, need: n, errand: p})
	e.snapshot.coming = append(e.snapshot.coming, p)
}

func (p *piece) answered(e *Engine, from *remote, frames [][]byte) error {
	if len(frames) == 0 {
		return errNoAnswer
	}
	s, data := e.snapshot, bytes.Join(frames, nil)
	switch err := e.check(s.joiner.Add(p.request, data)); {
	case errors.Is(err, chain.ErrPiece):
		return invalid("%w", err)
	case err == nil:
		s.pieces, s.bytes, s.retry = s.pieces+1, s.bytes+len(data), firstRetry
		e.note(PieceStored, from.Peer, p.request.String())
		// Each new aim brings a few pieces, however stuck the rest is.
		before := len(s.lacked)
		s.lacked = slices.DeleteFunc(s.lacked, func(r chain.Request) bool {
			return r.Position() == p.request.Position() && r.NeedsHolder() == p.request.NeedsHolder()
		})
		if before == 0 || len(s.lacked) < before {
			e.noteProgress()
		}
	}
	p.end(s)
	return nil
}

func (p *piece) failed(e *Engine) {
	e.snapshot.failed = append(e.snapshot.failed, p.request)
	p.end(e.snapshot)
}

func (p *piece) end(s *snapshot) {
	s.coming, s.stirred = slices.DeleteFunc(s.coming, func(other *piece) bool { return other == p }), true
}

// leaveSnapshot ends the join, and forgets what peers have said to the node as it was.
func (e *Engine) leaveSnapshot() *snapshot {
	s := e.snapshot
	for _, p := range s.coming {
		e.callOff(p.job)
	}
	for _, p := range e.peers {
		e.callOff(p.visit.job, p.survey.job, p.backlog.job)
		p.visit, p.backlog, p.survey = visit{}, backlog{}, survey{shown: p.survey.shown, ahead: p.survey.ahead}
	}
	e.snapshot, e.sync, e.timers[snapshotTimer] = nil, newSyncer(), time.Time{}
	return s
}

func (e *Engine) abandon() {
	e.fail(e.leaveSnapshot().joiner.Abandon())
	e.resume()
}

// startOver is for a snapshot that is aimed at a chain which has turned out not to be the best.
func (e *Engine) startOver() {
	s := e.leaveSnapshot()
	if e.fail(s.joiner.Abandon()); e.failed != nil {
		return
	}
	if s.beside {
		e.joinBeside()
	} else {
		e.fail(e.joinAtStart())
	}
}

// finish reports whether the join has ended. One that would lose what the old chain has does not.
func (e *Engine) finish() bool {
	err := e.snapshot.joiner.Finish()
	if errors.Is(err, chain.ErrJoining) {
		if e.snapshot.beside {
			e.abandon()
		}
		return e.snapshot == nil
	}
	s := e.leaveSnapshot()
	var queued []*hbs.Tx
	for p := range e.held() {
		queued = append(queued, e.pool.Queue(p)...)
	}
	var c *chain.Chain
	if err == nil {
		c, err = chain.Open(e.rules, e.config.Chain)
	}
	if err == nil {
		e.out.Changes = append(e.out.Changes, Change{Replaced: true})
		err = e.adopt(c, e.config.Chain.Storage)
	}
	if e.fail(err); err != nil {
		return true
	}
	e.note(SnapshotEnded, Peer{}, fmt.Sprintf("%d pieces of %d bytes, up to root height %d", s.pieces, s.bytes, c.Round().Height()-1))
	e.relay.carried = append(e.relay.carried, queued...)
	e.resume()
	return true
}

// resume goes back to syncing by blocks.
func (e *Engine) resume() {
	e.unsettle()
	for _, p := range e.sources() {
		e.compareNotes(p)
	}
}

// hasSpares tells a chain that an empty snapshot has just replaced from a new one. After a
// failure of the storage it says yes, since adding them reports that.
func hasSpares(c *chain.Chain) bool {
	for range c.Spares() {
		return true
	}
	return false
}

// addSpares offers the chain the blocks that a snapshot has set aside.
func (e *Engine) addSpares() {
	if !e.sync.spares {
		return
	}
	e.sync.spares = false
	for b, err := range e.chain.Spares() {
		if e.check(err) != nil {
			return
		}
		if e.sync.spares = true; !e.chain.Waits(b.Hash()) {
			_, _ = e.addBlock(b) // one that is refused is of no use to anyone
		}
	}
}

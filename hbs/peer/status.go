package peer

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/hbslib/go-hbs/hbs/chain"
	"github.com/hbslib/go-hbs/hbs/mempool"
	"github.com/hbslib/go-hbs/pow"
	"github.com/hbslib/go-hbs/shard"
)

// ErrNotSynced reports a call that a node cannot answer truly until it has caught up.
var ErrNotSynced = errors.New("peer: the node has not caught up")

// A State says how a node stands to its network. Only one that is synced should mine,
// and no other answers for its shards.
type State int

const (
	// Syncing has yet to compare notes with its peers, or is fetching the blocks of a
	// root chain that leads its own by the dispute depth.
	Syncing State = iota
	// Joining is fetching a snapshot.
	Joining
	// Synced knows of no such chain.
	Synced
	// Stranded cannot get what it needs to catch up. It goes on trying.
	Stranded
)

func (s State) String() string {
	if s < Syncing || s > Stranded {
		return fmt.Sprintf("State(%d)", int(s))
	}
	return [...]string{"syncing", "joining", "synced", "stranded"}[s]
}

// progress is what the state follows from.
type progress struct {
	state State // as of the last step
	// settled is set once the node has compared notes, or has waited for that in vain.
	settled bool
	stalled bool // nothing has brought it on for its patience
	// departed has the chains that peers had shown before they left, the heaviest first. Each may yet be condemned.
	departed []*survey
	// ceiling is the most that any has ever shown. It spares most steps a look at every peer.
	ceiling pow.Work
}

// Status is a node's state with its reasons.
type Status struct {
	State State
	Peers []Peer
	// Lacking has the shards of a stranded node whose data no peer gives. If it is empty,
	// the peers have left, or have pruned the next blocks and the node may not take a snapshot.
	Lacking []shard.Position
	// Instead and Without, if the first is set, make a scope that lacks those shards and the
	// ones below them. Its hold is the node's own, unless no branch would be left there. With
	// that scope and [Config.Snapshot], the node goes on.
	Instead *shard.Position
	Without shard.Set
}

// State returns that of the last [Output].
func (e *Engine) State() State { return e.progress.state }

// Status returns the node's state with its reasons.
func (e *Engine) Status() Status {
	s := Status{State: e.progress.state}
	for _, p := range e.greeted() {
		s.Peers = append(s.Peers, p.Peer)
	}
	if s.State == Stranded {
		s.Lacking = e.lacking()
		if scope, ok := scopeWithout(e.tree, e.scope, s.Lacking); ok && len(s.Lacking) > 0 {
			s.Instead, s.Without = &scope.Hold, scope.Without
		}
	}
	return s
}

// Reason says why a node is stranded.
func (s Status) Reason() string {
	switch {
	case s.State != Stranded:
		return ""
	case len(s.Lacking) == 0:
		return "no peer gives the next blocks"
	}
	return "no peer gives the data of shard " + strings.Trim(fmt.Sprint(s.Lacking), "[]")
}

func (e *Engine) lacking() (shards []shard.Position) {
	if e.snapshot != nil {
		for _, r := range e.snapshot.lacked {
			shards = append(shards, r.Position())
		}
	} else if slices.ContainsFunc(e.peers, e.outweighs) && !e.needsSnapshot() {
		for _, ref := range e.missing() {
			shards = append(shards, ref.Position)
		}
	}
	// A block that a peer has can be missing too: the node may not have got to it.
	offered := func(p shard.Position) bool {
		return p.Level <= 0 || slices.ContainsFunc(e.sources(), func(other *remote) bool { return e.supplies(other, p) })
	}
	for _, passing := range []func(shard.Position) bool{offered, func(p shard.Position) bool { return p.Level <= 0 }} {
		if rest := slices.DeleteFunc(slices.Clone(shards), passing); len(rest) > 0 {
			return topmost(e.tree, rest)
		}
	}
	return topmost(e.tree, shards)
}

func (e *Engine) state() State {
	switch {
	case e.snapshot != nil && e.progress.stalled && len(e.snapshot.lacked) > 0:
		return Stranded
	case e.snapshot != nil:
		return Joining
	case e.behind() && (e.progress.stalled || e.needsSnapshot()):
		return Stranded
	case e.behind() || !e.progress.settled:
		return Syncing
	}
	return Synced
}

// steer chooses how to catch up, and brings the state up to date.
func (e *Engine) steer() {
	if e.progress.state == Synced && e.behind() {
		e.progress.settled = false // until all has come, and not only what it knows of now
		e.noteProgress()
	}
	if e.snapshot == nil && e.maySnapshot() && e.behind() && e.needsSnapshot() {
		e.joinBeside()
	}
	if e.snapshot != nil {
		e.advanceSnapshot()
	}
	if !e.progress.settled && e.inStep() {
		e.progress.settled = true
	}
	state := e.state()
	if state == e.progress.state || e.failed != nil {
		return
	}
	switch e.progress.state = state; state {
	case Synced:
		e.progress.departed = nil
		e.note(CaughtUp, Peer{}, "")
		e.fetchMempools()
		for _, tx := range e.relay.carried {
			if err := e.queue(tx, nil); err != nil && !errors.Is(err, mempool.ErrKnown) {
				e.renew(tx)
			}
		}
		e.relay.carried = nil
	case Stranded:
		e.progress.stalled = true // it takes more than a new peer to end this
		e.note(GotStranded, Peer{}, e.Status().Reason())
	case Syncing:
		e.note(FellBehind, Peer{}, "")
	case Joining:
	}
}

// noteProgress gives catching up its whole patience again.
func (e *Engine) noteProgress() {
	e.progress.stalled, e.timers[stallTimer] = false, e.now.Add(patience)
}

// unsettle makes the node compare notes before it calls itself synced again.
func (e *Engine) unsettle() {
	e.progress.settled = e.config.First && len(e.peers) == 0
	for _, p := range e.peers {
		p.visit.complete = false
	}
	e.noteProgress()
}

// undecided reports a node that has no reason to think itself behind, and will soon know.
func (e *Engine) undecided() bool { return e.progress.state == Syncing && !e.behind() }

// String describes the node, its peers, its requests and its timers, a line each.
func (e *Engine) String() string {
	var b strings.Builder
	in := func(t time.Time) time.Duration { return t.Sub(e.now) }
	fmt.Fprintf(&b, "%s: %v, %s, round %d, %d missing, %d queued\n",
		e.config.Name, e.progress.state, describe(e.scope), e.chain.Round().Height(), len(e.chain.Missing()), e.pool.Len())
	for _, p := range e.peers {
		fmt.Fprintf(&b, "  peer %s: %s, greeted %t, pruned %t, work %v, %d strikes, %d answers owed\n",
			p.ID, describe(p.Scope), p.greeted, p.visit.pruned, p.survey.shown, p.Strikes, len(p.answers))
	}
	for _, j := range e.scheduler.jobs {
		fmt.Fprintf(&b, "  request %s: %d tried", j.request.Method, len(j.Tried))
		for _, c := range j.Calls {
			fmt.Fprintf(&b, ", %d to %s", c.Reply.serial, c.To.ID)
		}
		if due := j.Deadline(); !due.IsZero() {
			fmt.Fprintf(&b, ", due in %v", in(due))
		}
		b.WriteByte('\n')
	}
	for t, due := range e.timers {
		if !due.IsZero() {
			fmt.Fprintf(&b, "  timer %s: in %v\n", timerNames[t], in(due))
		}
	}
	return b.String()
}

func describe(s chain.Scope) string {
	return strings.TrimSuffix(fmt.Sprintf("%v %v without %v", s.Mode, s.Hold, s.Without), " without ")
}

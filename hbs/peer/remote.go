package peer

import (
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"time"

	"github.com/btcsuite/btcd/chaincfg/chainhash"

	"github.com/hbslib/go-hbs/hbs/chain"
	"github.com/hbslib/go-hbs/hbs/dispute"
	"github.com/hbslib/go-hbs/hbs/internal/fetch"
	"github.com/hbslib/go-hbs/hbs/internal/hoard"
	"github.com/hbslib/go-hbs/shard"
)

// A remote is a connected peer.
type remote struct {
	Peer
	greeted bool // its scope is known
	gone    bool
	share   hoard.Share

	// As one who gossips.
	offered    int   // bytes that were announced to it, less those that it has asked for
	otherBytes int64 // that it has sent in this round, beside new blocks and payments
	rumours    int   // that it has begun, and that still wait

	// As one who is asked.
	fetch.Record
	visit   visit
	survey  survey
	backlog backlog
	polled  *job // for its pledges
	// A peer of the first releases answers for its shards in any state. For such a one,
	// lagsUntil is set while its own requests show it to be far behind.
	careless  bool
	lagsUntil time.Time

	// As one who asks.
	// compared is set once the node has looked at its chain. Until then the node may be far
	// behind it unawares, and its questions about coins wait.
	compared  bool
	answers   []*answer
	unwritten int // bytes of replies that the transport still has
}

func (e *Engine) peer(id string) *remote { return e.byID[id] }

func (e *Engine) greeted() []*remote {
	return slices.DeleteFunc(slices.Clone(e.peers), func(p *remote) bool { return !p.greeted })
}

// sources returns the peers that have blocks to give.
func (e *Engine) sources() []*remote {
	return slices.DeleteFunc(e.greeted(), func(p *remote) bool { return p.Scope.Mode == chain.Light })
}

func (e *Engine) connect(id string, addr netip.Addr) {
	if e.peer(id) != nil {
		return
	}
	p := &remote{Peer: Peer{ID: id, Addr: addr}}
	e.peers, e.byID[id] = append(e.peers, p), p
	e.fetch(&job{request: request{Method: askHello}, only: p, errand: handshake{p}})
}

// A handshake asks a new peer what it holds, and drops it unless it says.
type handshake struct{ *remote }

var errNoGreeting = errors.New("it has not said what it holds")

func (handshake) answered(e *Engine, p *remote, frames [][]byte) error {
	greetings, err := decodeRecords[greeting](frames)
	if err != nil {
		return err
	}
	if len(greetings) == 0 {
		return errNoAnswer
	}
	g := greetings[0]
	if g.Genesis != (chainhash.Hash{}) && g.Genesis != e.rules.Genesis() {
		e.drop(p, fmt.Errorf("it runs another network, whose genesis is %v", g.Genesis))
		return nil
	}
	if err := e.checkScope(g.scope()); err != nil {
		return err
	}
	p.Scope, p.greeted, p.careless = g.scope(), true, g.Genesis == chainhash.Hash{}
	e.note(PeerJoined, p.Peer, "")
	e.courier.add(p.Peer)
	if e.watch != nil {
		e.watch.Join(p.ID, p.Scope)
	}
	e.compareNotes(p)
	return nil
}

func (h handshake) failed(e *Engine) { e.drop(h.remote, errNoGreeting) }

// followHold takes the hold in a peer's request for its own, if that is narrower than it has said.
func (e *Engine) followHold(p *remote, hold shard.Position) {
	if !p.greeted || hold == p.Scope.Hold || !e.tree.Contains(p.Scope.Hold, hold) || p.Scope.Without.Len() > 0 {
		return
	}
	p.Scope.Hold = hold
	e.note(PeerNarrowed, p.Peer, hold.String())
	e.courier.table.Remove(p.ID)
	e.courier.add(p.Peer)
	if e.watch != nil {
		e.watch.Join(p.ID, p.Scope)
	}
}

// takeDispute drops what comes before the peer's greeting, or during a join. It is offered again.
func (e *Engine) takeDispute(from *remote, data []byte) error {
	if e.watch == nil || e.standsIn() || !from.greeted {
		return nil
	}
	if err := e.follow(e.watch.Receive(from.ID, data, e.now)); errors.Is(err, dispute.ErrPeer) {
		return invalid("%w", err)
	}
	return nil
}

// judge drops a peer if an error says that its message was invalid.
func (e *Engine) judge(p *remote, err error) {
	if errors.Is(err, ErrPeer) {
		e.drop(p, err)
	}
}

func (e *Engine) drop(p *remote, reason error) {
	if !p.gone {
		e.out.Drop = append(e.out.Drop, Drop{p.ID, reason})
		p.survey = survey{} // nothing that it has shown counts
		e.forget(p)
	}
}

func (e *Engine) forget(p *remote) {
	if p == nil {
		return
	}
	p.gone, p.answers = true, nil
	e.peers = slices.DeleteFunc(e.peers, func(other *remote) bool { return other == p })
	e.keepDeparted(&p.survey)
	delete(e.byID, p.ID)
	e.courier.table.Remove(p.ID)
	if e.watch != nil {
		e.watch.Leave(p.ID)
	}
	e.hangUp(p)
	// Orphans and early transactions remember their sender.
	p.visit.listed, p.visit.wanted, p.survey.ahead, p.backlog.listed = nil, nil, nil, nil
}

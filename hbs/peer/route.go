package peer

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain"
	"github.com/hbslib/go-hbs/routing"
	"github.com/hbslib/go-hbs/shard"
)

const (
	hopTimeout = time.Second
	maxName    = 64
	maxTrails  = 4096
)

// isName keeps a name from growing as relays write it out again, until the next hop
// blames one of them for an oversized message.
func isName(name string) bool {
	const allowed = "0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz"
	return name != "" && len(name) <= maxName && strings.Trim(name, allowed) == ""
}

// The courier carries a transaction to a node of its shard, and brings back that node's answer.
type courier struct {
	table   *routing.Table[string]
	router  *routing.Router[string]
	waiting map[routing.Ticket]parcel
	// trails have the peer from which each relayed transaction came, the latest ones first.
	trails [2]map[routing.Ticket]string
}

// A parcel is a transaction of this node's that is on its way.
type parcel struct {
	ticket Ticket
	tx     *hbs.Tx
	Receipt
}

func (c *courier) start(e *Engine) (err error) {
	self := routing.Peer[string]{ID: e.config.Name, Hold: e.scope.Hold}
	if c.table, err = routing.NewTable(self, routing.TableConfig{Tree: e.tree, AllowLocal: true}); err != nil {
		return err
	}
	c.waiting, c.trails[0] = make(map[routing.Ticket]parcel), make(map[routing.Ticket]string)
	c.router, err = routing.NewRouter(c.table, e.config.Random, routing.Config{
		// A second path would more than double the messages, and a retry takes other peers anyway.
		Redundancy: 1, Attempts: 4, HopTimeout: hopTimeout + e.config.Lag, MaxPayload: maxRouted,
	})
	return err
}

// restart is for a node whose hold has changed, since the table is ordered around that.
func (c *courier) restart(e *Engine) {
	parcels := slices.SortedFunc(maps.Values(c.waiting), func(a, b parcel) int { return cmp.Compare(a.ticket, b.ticket) })
	e.fail(c.start(e))
	for _, p := range e.greeted() {
		c.add(p.Peer)
	}
	for _, p := range parcels {
		e.carry(p.ticket, p.Shard, p.tx)
	}
}

func (c *courier) add(p Peer) {
	if p.Scope.Mode != chain.Light {
		_ = c.table.Add(routing.Peer[string]{ID: p.ID, Addr: p.Addr, Hold: p.Scope.Hold}) // if it is full, there are hops enough
	}
}

func (c *courier) tick(e *Engine) { e.forward(c.router.Tick(e.now), routed{}) }

func (e *Engine) carry(t Ticket, p shard.Position, tx *hbs.Tx) {
	payload := tx.Encode()
	if len(payload) > maxRouted {
		e.report(t, Result{Err: refuse(fmt.Errorf("%d bytes are too many to route, want at most %d or a node that holds %v", len(payload), maxRouted, p))})
		return
	}
	_ = e.courier.router.SetAckTimeout(time.Duration(max(3, e.openLevels()/2)) * (hopTimeout + e.config.Lag)) // the lag is bounded
	ticket, out, err := e.courier.router.Send(e.now, p, payload, 1)
	if err != nil {
		e.report(t, Result{Err: fmt.Errorf("%w: %v: %w", ErrUnreachable, p, err)})
		return
	}
	e.courier.waiting[ticket] = parcel{t, tx, Receipt{ID: tx.ID(), Shard: p}}
	e.forward(out, routed{})
}

func (e *Engine) takeRouted(from *remote, data []byte) error {
	m, err := decode[routed](data)
	if err != nil {
		return err
	}
	sender, c := from.ID, &e.courier
	switch m.Kind {
	case routing.Data:
		if !isName(m.Origin) {
			return invalid("origin %.80q is no peer ID", m.Origin)
		}
		// Without a receipt the sender tries another peer. The router knows only holds, and
		// would answer for a shard that the node leaves out.
		omitted := e.tree.OnBranch(e.scope.Hold, m.Shard) && !e.chain.Holds(m.Shard)
		if omitted || e.scope.Mode == chain.Light || (e.progress.state != Synced && !e.undecided()) {
			return nil
		}
		return e.inspect(m.Shard, m.Payload, func(refusal *RefusalError) error {
			m.Refusal = refusal
			c.remember(m.Ticket, from.ID)
			return e.route(from, sender, m)
		})
	case routing.Ack:
		if e.config.Dials { // it has come straight from the holder
			break
		}
		if m.Holder != "" && !isName(m.Holder) {
			return invalid("holder %.80q is no peer ID", m.Holder)
		}
		if _, own := c.waiting[m.Ticket]; !own {
			if m.Holder != e.config.Name { // or the next hop would blame this node for the rest
				e.passBack(m)
			}
			return nil
		}
		sender = cmp.Or(m.Holder, sender)
	default:
	}
	return e.route(from, sender, m)
}

func (e *Engine) route(from *remote, sender string, m routed) error {
	out, err := e.courier.router.Receive(e.now, sender, m.Message)
	if err != nil && sender == from.ID { // a relay cannot check an acknowledgement
		return invalid("%w", err)
	}
	e.forward(out, m)
	return nil
}

// inspect sees a routed transaction. Nodes outside its shard can check only its form and
// its place, so they are to blame for nothing else.
func (e *Engine) inspect(target shard.Position, payload []byte, answer func(*RefusalError) error) error {
	tx, err := hbs.DecodeTx(payload)
	if err != nil {
		return invalid("%w", err)
	}
	if err := e.checkPlace(tx, target); err != nil {
		return err
	}
	if !e.chain.Holds(target) {
		return answer(nil)
	}
	return e.accept(tx, answer)
}

// forward acts on what the router makes of a message, whose refusal goes with any acknowledgement.
func (e *Engine) forward(out routing.Output[string], cause routed) {
	for _, m := range out.Messages {
		switch {
		case m.Kind != routing.Ack:
			e.send(m.To, Message{Kind: Route, Data: encode(routed{Message: m})})
		case e.config.Dials:
			e.send(m.To, Message{Kind: Route, Data: encode(routed{Message: m, Refusal: cause.Refusal})})
		default:
			e.passBack(routed{m, cause.Refusal, e.config.Name})
		}
	}
	for _, result := range out.Results {
		p := e.courier.waiting[result.Ticket]
		delete(e.courier.waiting, result.Ticket)
		if result.Err != nil {
			e.report(p.ticket, Result{Err: fmt.Errorf("%w: %v: %w", ErrUnreachable, p.Shard, result.Err)})
			continue
		}
		p.Holder = result.Holders[0] // one acknowledgement ends a send, so it is the cause
		e.report(p.ticket, resultOf(p.Receipt, cause.Refusal))
	}
}

func (c *courier) remember(t routing.Ticket, from string) {
	if len(c.trails[0]) >= maxTrails {
		c.trails = [2]map[routing.Ticket]string{make(map[routing.Ticket]string), c.trails[0]}
	}
	if _, known := c.trails[0][t]; !known { // the first, so that a way back has no loop
		c.trails[0][t] = from
	}
}

// passBack sends an acknowledgement one hop towards the origin, once.
func (e *Engine) passBack(m routed) {
	trails := &e.courier.trails
	to := cmp.Or(trails[0][m.Ticket], trails[1][m.Ticket])
	delete(trails[0], m.Ticket)
	delete(trails[1], m.Ticket)
	back := routed{Message: routing.Message[string]{Kind: routing.Ack, Ticket: m.Ticket, Shard: m.Shard}, Holder: m.Holder}
	if m.Refusal != nil {
		back.Refusal = &RefusalError{Reason: fmt.Sprintf("%.500s", m.Refusal.Reason), Early: m.Refusal.Early}
	}
	if e.peer(to) != nil && m.Holder != "" {
		e.send(to, Message{Kind: Route, Data: encode(back)})
	}
}

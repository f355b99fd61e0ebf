package ledger

import (
	"context"
	"errors"
	"fmt"
	"hash/crc32"
	"maps"
	"net"
	"net/netip"
	"sync"
	"time"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/internal/site"
	"github.com/hbslib/go-hbs/hbs/peer"
)

const (
	maxInbound, maxPerAddress     = 128, 32
	banTime, maxBans              = time.Hour, 4096
	shortestRedial, longestRedial = 250 * time.Millisecond, 32 * time.Second
)

// links is the [Transport] of [Node.Serve]. It is used under the ledger's lock.
type links struct {
	byName  map[string]*link
	bans    map[netip.Prefix]time.Time // until when
	buffers *buffers
}

func newLinks() *links {
	return &links{byName: make(map[string]*link), bans: make(map[netip.Prefix]time.Time), buffers: newBuffers()}
}

func (s *links) Send(e peer.Envelope) {
	if l := s.byName[e.To]; l != nil && l.carries(e.Message) {
		l.post(e.Message)
	}
}

// enter adds a link, unless that peer is connected. Anyone can claim a name, so a second
// claim from another address is taken under an alias.
func (s *links) enter(name string, l *link) bool {
	address := addressOf(l.conn)
	alias := fmt.Sprintf("%s at %v", name, address) // no name has a space
	first := s.byName[name]
	if s.byName[alias] != nil || (first != nil && addressOf(first.conn) == address) {
		return false
	}
	if l.id, l.aliased = name, first != nil; l.aliased {
		l.id = alias
	}
	s.byName[l.id] = l
	return true
}

func (s *links) Publish(p peer.Publication) {
	for _, to := range p.To {
		s.Send(peer.Envelope{To: to, Message: p.Message})
	}
}

func (s *links) Drop(d peer.Drop) {
	if l := s.byName[d.ID]; l != nil {
		l.end(d.Reason)
	}
}

// addressOf returns zero for a connection that has no IP address.
func addressOf(conn net.Conn) netip.Addr {
	if remote := conn.RemoteAddr(); remote != nil {
		address, _ := netip.ParseAddrPort(remote.String())
		return address.Addr().Unmap()
	}
	return netip.Addr{}
}

func siteOf(conn net.Conn) netip.Prefix { return site.Of(addressOf(conn)) }

var errOwnTransport = fmt.Errorf("%w: the node has a transport of its own", hbs.ErrParams)

// Serve talks to another node's Serve over a connection, whichever side has dialled, until
// either ends it or ctx ends. It closes the connection, and returns why. If the peer has
// broken the protocol that wraps [peer.ErrPeer], and its address is refused for an hour,
// unless it is loopback.
//
// It adds no encryption, and takes a peer's name on trust. Work and signatures vouch for
// all that matters; for privacy, pass a connection of crypto/tls.
func (n *Node) Serve(ctx context.Context, conn net.Conn) error {
	if conn == nil {
		return fmt.Errorf("%w: no connection", hbs.ErrParams)
	}
	if n.links == nil {
		_ = conn.Close() // it was never used
		return errOwnTransport
	}
	callers := ctx
	ctx, end := context.WithCancelCause(ctx)
	l := &link{conn: conn, buffer: n.links.buffers.add(end)}
	defer l.close()
	r := l.reader()
	var name string
	var tasks sync.WaitGroup
	tasks.Go(func() {
		select {
		case <-ctx.Done():
		case <-n.failed:
			end(n.failure)
		}
		_ = conn.Close() // nothing is left to say
	})
	err := n.admit(conn)
	if err == nil {
		tasks.Go(func() { end(l.write(ctx, n.name, func(bytes int) { n.Wrote(l.id, bytes) })) })
		name, err = r.name()
	}
	if err == nil {
		err = n.converse(name, l, r)
	}
	end(err)
	r.silence.Stop()
	tasks.Wait()
	if errors.Is(context.Cause(ctx), peer.ErrPeer) && !errors.Is(context.Cause(callers), peer.ErrPeer) {
		n.ban(siteOf(conn))
	}
	return context.Cause(ctx)
}

func (n *Node) converse(name string, l *link, r frameReader) (err error) {
	n.step(func(e *peer.Engine, now time.Time) peer.Output {
		if name == n.name || !n.links.enter(name, l) {
			err = fmt.Errorf("ledger: %s is this node, or is connected already", name)
			return peer.Output{State: e.State()}
		}
		return e.Connect(now, l.id, addressOf(l.conn))
	})
	if err != nil {
		return err
	}
	defer n.step(func(e *peer.Engine, now time.Time) peer.Output {
		delete(n.links.byName, l.id)
		return e.Disconnect(now, l.id)
	})
	for {
		m, err := r.message()
		if err != nil {
			return err
		}
		if m.Kind == peer.Reply {
			n.DeliverReply(l.id, m.Serial, r.withWaiting(m))
		} else if l.carries(m) {
			n.step(func(e *peer.Engine, now time.Time) peer.Output { return e.Receive(now, l.id, m) })
		}
	}
}

func (n *Node) admit(conn net.Conn) error {
	n.mu.Lock()
	defer n.mu.Unlock()
	if site := siteOf(conn); n.config.Now().Before(n.links.bans[site]) {
		return fmt.Errorf("ledger: %v is banned", site)
	}
	return nil
}

func (n *Node) ban(site netip.Prefix) {
	n.mu.Lock()
	defer n.mu.Unlock()
	bans, now := n.links.bans, n.config.Now()
	maps.DeleteFunc(bans, func(_ netip.Prefix, until time.Time) bool { return now.After(until) })
	if site.IsValid() && len(bans) < maxBans {
		bans[site] = now.Add(banTime)
	}
}

// Listen serves the connections of a listener until ctx ends or the listener is closed. It
// closes the listener and them, and returns the cause. It takes 128 at a time, of which 32
// from one address.
func (n *Node) Listen(ctx context.Context, listener net.Listener) error {
	if listener == nil {
		return fmt.Errorf("%w: no listener", hbs.ErrParams)
	}
	ctx, end := context.WithCancelCause(ctx)
	var tasks sync.WaitGroup
	tasks.Go(func() {
		<-ctx.Done()
		_ = listener.Close() // it may be closed already
	})
	if n.links == nil {
		end(errOwnTransport)
	}
	seats := seats{taken: make(map[netip.Prefix]int)}
	for ctx.Err() == nil {
		switch conn, err := listener.Accept(); {
		case errors.Is(err, net.ErrClosed):
			end(err)
		case err != nil: // such as too many open files, which passes
			wait(ctx, time.After(shortestRedial))
		case !seats.take(siteOf(conn)):
			_ = conn.Close() // it was never used
		default:
			tasks.Go(func() {
				defer seats.free(siteOf(conn))
				n.ended(ctx, conn.RemoteAddr(), n.Serve(ctx, conn))
			})
		}
	}
	end(nil)
	tasks.Wait()
	return context.Cause(ctx)
}

// seats count the inbound connections.
type seats struct {
	mu    sync.Mutex
	total int
	taken map[netip.Prefix]int
}

func (s *seats) take(site netip.Prefix) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.total == maxInbound || (site.IsValid() && s.taken[site] == maxPerAddress) {
		return false
	}
	s.total++
	s.taken[site]++
	return true
}

func (s *seats) free(site netip.Prefix) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.total--
	if s.taken[site]--; s.taken[site] == 0 {
		delete(s.taken, site)
	}
}

// A Dialer makes connections, as do net.Dialer and tls.Dialer.
type Dialer interface {
	DialContext(ctx context.Context, network, address string) (net.Conn, error)
}

// Dial keeps the node connected to a TCP address until ctx ends, and returns the cause.
// After each failure it waits twice as long, up to 32 seconds.
func (n *Node) Dial(ctx context.Context, dialer Dialer, address string) error {
	if dialer == nil {
		return fmt.Errorf("%w: no dialer", hbs.ErrParams)
	}
	if n.links == nil {
		return errOwnTransport
	}
	for pause := shortestRedial; ctx.Err() == nil; pause = min(2*pause, longestRedial) {
		lasted := time.After(longestRedial)
		conn, err := dialer.DialContext(ctx, "tcp", address)
		if err == nil {
			err = n.Serve(ctx, conn)
			select {
			case <-lasted:
				pause = shortestRedial
			default:
			}
		}
		n.ended(ctx, address, err)
		// Two nodes that dial each other at once can each refuse the other's connection, so
		// each has a pause of its own.
		wait(ctx, time.After(pause+time.Duration(crc32.ChecksumIEEE([]byte(n.name)))%shortestRedial))
	}
	return context.Cause(ctx)
}

// ended tells of a connection that has failed, or could not be made.
func (n *Node) ended(ctx context.Context, address any, why error) {
	if n.notify != nil && ctx.Err() == nil {
		n.mu.Lock()
		defer n.mu.Unlock()
		n.notify(peer.Event{Kind: peer.PeerLost, Detail: fmt.Sprintf("%v: %v", address, why)})
	}
}

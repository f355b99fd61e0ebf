package p2p

import (
	"context"
	"maps"
	"net/netip"
	"sync"
	"time"

	"github.com/libp2p/go-libp2p/core/network"
	manet "github.com/multiformats/go-multiaddr/net"
)

// The requests from one origin may take so much work at once, and then one part in
// effortShare of the time. A request's size says nothing of what it costs, so it is timed.
const (
	effortBurst = 5 * time.Second
	effortShare = 4
)

// An origin is who pays for a request. Identities are free, so outside loopback it is an address.
type origin string

func originOf(c network.Conn) origin {
	ip, _ := manet.ToIP(c.RemoteMultiaddr()) // all connections are TCP
	address, _ := netip.AddrFromSlice(ip)
	switch address = address.Unmap(); {
	case address.IsLoopback():
		return origin(c.RemotePeer())
	case address.Is6():
		return origin(netip.PrefixFrom(address, 56).Masked().String())
	}
	return origin(address.String())
}

// efforts make an origin wait once its requests have had their share. The zero value is ready.
type efforts struct {
	mu       sync.Mutex
	accounts map[origin]*account
}

type account struct {
	turn     chan struct{} // one request works at a time, so that no time is charged twice
	requests int           // that are open
	paidOff  time.Time     // when all the work so far will have been waited for
}

// serve runs the work of a request in turns, and charges for all but its replies: how fast
// those are read is up to the peer.
func (e *efforts) serve(ctx context.Context, from origin, work func(reply func([]byte) error) error, reply func([]byte) error) error {
	a := e.open(from)
	defer e.close(a)
	end, err := e.begin(ctx, a)
	if err != nil {
		return err
	}
	defer func() { end() }()
	return work(func(frame []byte) (err error) {
		end()
		if end, err = func() {}, reply(frame); err == nil {
			end, err = e.begin(ctx, a)
		}
		return err
	})
}

func (e *efforts) open(from origin) *account {
	e.mu.Lock()
	defer e.mu.Unlock()
	if e.accounts == nil {
		e.accounts = make(map[origin]*account)
	}
	if e.accounts[from] == nil {
		now := time.Now()
		maps.DeleteFunc(e.accounts, func(_ origin, a *account) bool { return a.requests == 0 && a.paidOff.Before(now) })
		e.accounts[from] = &account{turn: make(chan struct{}, 1)}
	}
	e.accounts[from].requests++
	return e.accounts[from]
}

func (e *efforts) close(a *account) {
	e.mu.Lock()
	defer e.mu.Unlock()
	a.requests--
}

// begin waits for an account's turn and for its debt, and returns what ends the turn.
func (e *efforts) begin(ctx context.Context, a *account) (end func(), err error) {
	select {
	case a.turn <- struct{}{}:
	case <-ctx.Done():
		return func() {}, ctx.Err()
	}
	if debt := time.Until(a.paidOff.Add(-effortShare * effortBurst)); debt > 0 {
		select {
		case <-time.After(debt):
		case <-ctx.Done():
			<-a.turn
			return func() {}, ctx.Err()
		}
	}
	began := time.Now()
	return func() {
		if a.paidOff.Before(began) {
			a.paidOff = began
		}
		a.paidOff = a.paidOff.Add(effortShare * time.Since(began))
		<-a.turn
	}, nil
}

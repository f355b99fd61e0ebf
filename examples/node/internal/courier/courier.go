// Package courier drives a [routing.Router] with a real clock: it carries a
// transaction to a node of its shard, and brings back that node's answer.
package courier

import (
	"context"
	cryptorand "crypto/rand"
	"math/rand/v2"
	"sync"
	"time"

	"github.com/hbslib/go-hbs/examples/node/internal/message"
	"github.com/hbslib/go-hbs/routing"
	"github.com/hbslib/go-hbs/shard"
)

const hopTimeout = time.Second

// Config sets a courier up. All fields are required.
type Config struct {
	Tree shard.Tree
	Self routing.Peer[string]
	// Send passes a message to the node in its To field, without waiting.
	Send func(message.Routed)
	// Inspect sees each payload before it is acknowledged or relayed. If this
	// node holds the target, it takes the payload or refuses it. An error means
	// that the payload should never have been sent.
	Inspect func(target shard.Position, payload []byte) (*message.RefusalError, error)
}

// A Courier is safe for concurrent use.
type Courier struct {
	config Config

	mu      sync.Mutex
	table   *routing.Table[string]
	router  *routing.Router[string]
	waiting map[routing.Ticket]chan<- answer
}

type answer struct {
	holder string
	err    error
}

// New returns a courier without peers.
func New(config Config) (*Courier, error) {
	table, err := routing.NewTable(config.Self, routing.TableConfig{Tree: config.Tree, AllowLocal: true})
	if err != nil {
		return nil, err
	}
	var seed [32]byte
	cryptorand.Read(seed[:])
	router, err := routing.NewRouter(table, rand.NewChaCha8(seed), routing.Config{
		// In a tree this small the first hop is nearly always a holder. A second path
		// would more than double the messages; a retry takes other peers anyway.
		Redundancy: 1, Attempts: 4, HopTimeout: hopTimeout, AckTimeout: 3 * hopTimeout, MaxPayload: message.MaxRouted,
	})
	return &Courier{config: config, table: table, router: router, waiting: make(map[routing.Ticket]chan<- answer)}, err
}

// Run handles timeouts until ctx ends.
func (c *Courier) Run(ctx context.Context) {
	for ticks := time.Tick(hopTimeout / 4); ; {
		select {
		case now := <-ticks:
			c.mu.Lock()
			out := c.router.Tick(now)
			c.finish(out.Results, nil)
			c.mu.Unlock()
			c.send(out.Messages, nil)
		case <-ctx.Done():
			return
		}
	}
}

// Add enters a peer as a next hop, if the table has room for it.
func (c *Courier) Add(p routing.Peer[string]) error {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.table.Add(p)
}

// Remove takes a peer out.
func (c *Courier) Remove(id string) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.table.Remove(id)
}

// Carry returns the first holder of target that acknowledges the payload. If
// that holder refused it, the error is a [*message.RefusalError].
func (c *Courier) Carry(ctx context.Context, target shard.Position, payload []byte) (holder string, err error) {
	done := make(chan answer, 1)
	c.mu.Lock()
	ticket, out, err := c.router.Send(time.Now(), target, payload, 1)
	if err == nil {
		c.waiting[ticket] = done // until the result, which always comes
	}
	c.mu.Unlock()
	if err != nil {
		return "", err
	}
	c.send(out.Messages, nil)
	select {
	case a := <-done:
		return a.holder, a.err
	case <-ctx.Done():
		return "", ctx.Err()
	}
}

// Receive handles a peer's message. An error means that the peer is faulty.
func (c *Courier) Receive(from string, m message.Routed) (err error) {
	var refusal *message.RefusalError
	if m.Kind == routing.Data {
		if refusal, err = c.config.Inspect(m.Shard, m.Payload); err != nil {
			return err
		}
	}
	c.mu.Lock()
	out, err := c.router.Receive(time.Now(), from, m.Message)
	c.finish(out.Results, m.Refusal) // one acknowledgement ends a send, so it is this one
	c.mu.Unlock()
	if err != nil {
		return message.Invalid("%w", err)
	}
	c.send(out.Messages, refusal)
	return nil
}

func (c *Courier) send(messages []routing.Message[string], refusal *message.RefusalError) {
	for _, m := range messages {
		routed := message.Routed{Message: m}
		if m.Kind == routing.Ack {
			routed.Refusal = refusal
		}
		c.config.Send(routed)
	}
}

func (c *Courier) finish(results []routing.Result[string], refusal *message.RefusalError) {
	for _, result := range results {
		a := answer{err: result.Err}
		if result.Err == nil {
			if a.holder = result.Holders[0]; refusal != nil {
				a.err = refusal
			}
		}
		c.waiting[result.Ticket] <- a
		delete(c.waiting, result.Ticket)
	}
}

package onebranch

import (
	"fmt"
	"math/rand/v2"
	"time"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain"
	"github.com/hbslib/go-hbs/hbs/dispute"
	"github.com/hbslib/go-hbs/hbs/mempool"
	"github.com/hbslib/go-hbs/shard"
)

// A node is what is measured. It gets only bytes, and no check is switched off.
type node struct {
	chain *chain.Chain
	pool  *mempool.Pool
	watch *dispute.Watch[peer]
	// told is what the watch has sent its peers. Theirs would send it as much.
	told traffic
}

// A peer holds a sibling shard, and never speaks.
type peer struct{ level, number int }

const peersPerSibling = 2

func openNode(rules *hbs.Rules, config chain.Config, now time.Time) (n *node, err error) {
	n = new(node)
	if n.chain, err = chain.Open(rules, config); err != nil {
		return nil, err
	}
	if n.pool, err = mempool.New(n.chain, mempool.Config{}); err != nil {
		return nil, err
	}
	if n.watch, err = dispute.New[peer](n.chain, dispute.Config{Random: rand.NewPCG(1, 1)}, now); err != nil {
		return nil, err
	}
	for _, p := range rules.Tree().Branch(config.Hold)[1:] {
		for number := range peersPerSibling {
			n.watch.Join(peer{p.Level, number}, chain.Scope{Hold: siblingOf(p)})
		}
	}
	return n, nil
}

func siblingOf(p shard.Position) shard.Position {
	return shard.Position{Level: p.Level, Index: p.Index ^ 1}
}

// receive fails unless the node takes a message just as the network meant it.
func (n *node) receive(m message) error {
	if m.kind >= paymentKind {
		tx, err := hbs.DecodeTx(m.data)
		if err == nil {
			_, _, err = n.pool.Add(tx)
		}
		return err
	}
	b, err := m.block()
	if err != nil {
		return err
	}
	update, err := n.watch.AddBlock(b, m.at)
	if err != nil {
		return err
	}
	if len(update.Accepted) != 1 || len(update.Disconnected) > 0 || (len(update.Connected) == 0) != m.stale {
		return fmt.Errorf("a block did not go where it was mined: %+v", update)
	}
	for _, e := range n.watch.Outbox() {
		n.told.add(e.Data)
	}
	dropped, err := n.pool.Update(update)
	if len(dropped) > 0 {
		return dropped[0].Err
	}
	return err
}

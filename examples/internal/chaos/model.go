package chaos

import (
	"fmt"

	"github.com/hbslib/go-hbs/hbs/dispute"
	"github.com/hbslib/go-hbs/internal/blockstate"
)

// noteTransition checks what the node has done to a block against the model's table.
func (n *node) noteTransition(t dispute.Transition) {
	w, to := n.w, blockstate.State(t.To)
	w.counts[fmt.Sprintf("transitions: %s, on %s, to %s", t.From, t.On, t.To)]++
	if !blockstate.Allows(blockstate.State(t.From), blockstate.Event(t.On), to) {
		w.violate(asModelled, "%s takes %v from %s to %s on %s", n.name, w.history.name(t.Ref), t.From, t.To, t.On)
	}
	if to == blockstate.Doubted || to == blockstate.Condemned {
		n.disputed[t.Hash] = to
	} else {
		delete(n.disputed, t.Hash)
	}
}

// checkDisputes finds those that have begun or ended without a transition.
func (w *world) checkDisputes(n *node) {
	c := n.engine.Chain()
	opened := n.disputedOf != c
	if n.disputedOf = c; opened {
		clear(n.disputed)
	}
	for _, d := range c.Disputes() {
		want := blockstate.Doubted
		if d.Invalid {
			want = blockstate.Condemned
		}
		if opened {
			n.disputed[d.Hash] = want
		} else if n.disputed[d.Hash] != want {
			w.violate(asModelled, "%s has %v as %s without a transition", n.name, w.history.name(d.Ref), want)
		}
	}
	for hash, state := range n.disputed {
		if _, ok := c.Dispute(hash); !ok && state == blockstate.Doubted && c.Has(hash) {
			w.violate(asModelled, "%s has ended a doubt without a transition", n.name)
		}
	}
}

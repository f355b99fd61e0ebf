package dispute

import (
	"errors"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain"
	"github.com/hbslib/go-hbs/internal/blockstate"
)

// state returns what a block is to this node. It is read from the chain wherever the chain
// knows, so a restart, pruning or an operator cannot put the two at odds.
func (w *core) state(ref chain.Ref) blockstate.State { return w.stateIf(ref, w.chain.Has(ref.Hash)) }

func (w *core) stateIf(ref chain.Ref, accepted bool) blockstate.State {
	switch d, disputed := w.chain.Dispute(ref.Hash); {
	case disputed && !d.Invalid:
		return blockstate.Doubted
	case disputed || w.stands(w.convicted.Get(ref.Hash)):
		return blockstate.Condemned
	case !accepted && w.suspects[ref.Hash] != nil:
		return blockstate.Waiting
	case !accepted:
		return blockstate.Unseen
	case len(w.probes[ref.Hash]) > 0:
		return blockstate.Probing
	case w.fetched.Get(ref.Hash):
		return blockstate.Fetched
	case w.view.IsHolder(ref.Position):
		return blockstate.Valid
	}
	return blockstate.Trusted
}

// move applies the table to an event that the watch itself decides on, and reports whether a
// row had it. The probe is the one that the event is about. No doubt begins or ends elsewhere.
//
// The rows for a header, a holder's body and a dossier are decided by the chain's validator.
func (w *core) move(ref chain.Ref, on blockstate.Event, facts blockstate.Facts, p *probe) bool {
	from := w.state(ref)
	if w.chain.Buried(ref.Hash) {
		facts |= blockstate.Buried
	}
	to, ok := blockstate.Next(from, on, facts)
	if !ok {
		return false
	}
	switch to {
	case blockstate.Probing:
		w.probes[ref.Hash] = append(w.probes[ref.Hash], p)
	case blockstate.Doubted:
		w.doubt(p)
	default: // Fetched or Trusted
		delete(w.probes, ref.Hash)
		w.fetched.Put(ref.Hash, to == blockstate.Fetched, 1)
		if from == blockstate.Doubted && w.follow(w.chain.Dismiss(ref.Hash)) {
			w.heedAnew(ref.Position)
			w.notify(Cleared, ref, nil)
		}
	}
	w.trace(ref, from, on)
	return true
}

// trace reports the state that an event has left a block in, whatever the table says.
func (w *core) trace(ref chain.Ref, from blockstate.State, on blockstate.Event) {
	if w.config.Trace == nil || w.failure != nil {
		return
	}
	to := w.state(ref)
	switch {
	case to == from:
		return
	case to == blockstate.Unseen && on != blockstate.Restart: // the same change has let the chain prune it
		on, to = blockstate.Horizon, blockstate.Pruned
	case to == blockstate.Condemned && from == blockstate.Doubted: // its own doubt may have hidden a fault below
		on = blockstate.Dossier
	}
	w.config.Trace(Transition{ref, string(from), string(on), string(to)})
}

// add gives a block to the chain, and keeps it if the chain does not.
func (w *core) add(b *hbs.Block) error {
	update, err := w.chain.AddBlock(b, w.now)
	w.follow(update, update.Failure())
	for _, ref := range update.Accepted {
		from, on := w.stateIf(ref, false), blockstate.Header
		if from == blockstate.Waiting && w.view.IsHolder(ref.Position) {
			on = blockstate.Body
		}
		w.trace(ref, from, on)
	}
	// Nobody can give what a pruned block builds on, so a replayed one must not count as waiting.
	hash := b.Hash()
	if !w.chain.Has(hash) && !errors.Is(err, chain.ErrPruned) && w.view.KeepIfWorthIt(b) {
		if w.suspect(hash); errors.As(err, new(hbs.RuleError)) {
			w.examine(&trail{hash: hash, header: &b.Header})
		}
		w.arrived(chain.Ref{Hash: hash, Position: b.Position})
	}
	for _, refusal := range update.Refused {
		if h := w.view.Header(refusal.Hash); h != nil {
			w.examine(&trail{hash: refusal.Hash, header: h})
		}
	}
	for _, ref := range update.Accepted {
		w.view.Accepted(ref)
		w.stand(ref)
		w.resumeProbes(ref)
		if w.chain.Disputed(ref.Hash) {
			w.suspect(ref.Hash)
		}
		w.arrived(ref)
		for _, hash := range w.unanchored.Get(ref.Hash) {
			w.suspect(hash)
		}
		w.unanchored.Remove(ref.Hash)
	}
	if errors.Is(err, chain.ErrNeedBody) && w.view.Cached(hash) != nil {
		return nil
	}
	return err
}

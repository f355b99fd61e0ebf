package dispute

import (
	"errors"
	"fmt"
	"slices"

	"github.com/btcsuite/btcd/chaincfg/chainhash"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain"
	"github.com/hbslib/go-hbs/hbs/dispute/internal/budget"
	"github.com/hbslib/go-hbs/hbs/dispute/internal/view"
	"github.com/hbslib/go-hbs/hbs/dispute/internal/wire"
	"github.com/hbslib/go-hbs/internal/blockstate"
)

// A conviction is a header that is invalid or builds on one that is.
type conviction struct {
	chain.Ref
	// Unless the chain has a dossier of its own for it, its dossier is its header and
	// that of the block that it builds on.
	header   *hbs.Header
	previous *hbs.Header // of that header, if via is one of its tips
	via      *conviction

	fault  chainhash.Hash // the block at the end of that way, whose dossier the chain has
	first  *conviction    // in its shard's chain; it is the one that others are told of
	notice notice
}

// stands reports whether a conviction has a fault that is neither dismissed nor pruned.
func (w *core) stands(c *conviction) bool {
	if c == nil {
		return false
	}
	d, _ := w.chain.Dispute(c.fault)
	return d.Invalid
}

// examine looks for a fault in a block that is not accepted, and condemns it if it has
// one. One that lacks work or a known anchor is accused as part of a block above it.
func (w *core) examine(t *trail) (unrefuted bool) {
	if _, disputed := w.chain.Dispute(t.hash); disputed {
		return false
	}
	return w.accuse(t, func(top *trail) bool { return w.view.Weighty(top.header) && w.chain.Worked(top.header) })
}

// accuse lays a block's fault, if it has one, on the lowest header of its trail that passes a test.
func (w *core) accuse(t *trail, answers func(*trail) bool) (unrefuted bool) {
	if w.chain.Has(t.hash) || t.header.Position.Level == 0 {
		return false
	}
	var body []*hbs.Tx
	if b := w.view.Cached(t.hash); b != nil {
		body = b.Txs
	}
	var path []*hbs.Header
	for ; t != nil; t = t.above {
		if path = append(path, t.header); answers(t) {
			slices.Reverse(path)
			d, err := w.chain.Accuse(path, body, w.view.Header)
			if w.follow(chain.Update{}, err) {
				_ = w.condemn(d, len(body) > 0) // a failure of the storage has been noted
			}
			return errors.Is(err, chain.ErrUnrefuted)
		}
	}
	return false
}

// condemn has the chain judge a dossier, which this node may have made from a body.
func (w *core) condemn(d *hbs.Dossier, fromBody bool) error {
	before := make(map[chain.Ref]blockstate.State)
	for _, h := range d.Path {
		before[view.RefOf(h)] = w.state(view.RefOf(h))
	}
	ref, update, err := w.chain.Condemn(d)
	if !w.follow(update, err) {
		return err
	}
	on := blockstate.Dossier
	if fromBody && before[ref] == blockstate.Waiting {
		on = blockstate.Body
	}
	w.trace(ref, before[ref], on)
	if w.config.Notify != nil {
		w.notify(Condemned, ref, w.chain.Judge(d).Reason)
	}
	delete(w.probes, ref.Hash)
	w.bank.Vindicate(ref.Hash, w.now)
	w.spread(ref)
	return nil
}

// tryConviction convicts a header that builds on a convicted block.
func (w *core) tryConviction(h *hbs.Header) {
	for below := range view.BuildsOn(h) {
		via := w.conviction(below)
		if via == nil || (below == h.Base.PrevBlock && via.Position != h.Position) {
			continue
		}
		ref := view.RefOf(h)
		if w.convicted.Get(ref.Hash) != nil {
			continue
		}
		// A header that is at fault itself has the shorter dossier, and may be of any size.
		if w.examine(&trail{hash: ref.Hash, header: h}); w.convicted.Get(ref.Hash) != nil {
			return
		}
		c := &conviction{Ref: ref, header: h, via: via, fault: via.fault}
		if below == h.Base.PrevBlock {
			c.first = via.first
		} else if c.previous, _ = w.view.Previous(h); !w.convincing(c) {
			continue
		}
		w.convict(c)
	}
}

// convincing judges a conviction as a stranger will. A convicted header gets no more
// alerts, and a dossier that failed would get its sender blamed.
func (w *core) convincing(c *conviction) bool {
	d, encoded := w.dossierOf(c)
	return encoded != nil && w.chain.Judge(d).Verdict == chain.Invalid
}

// conviction returns that of a block, which the chain may remember for longer.
func (w *core) conviction(hash chainhash.Hash) *conviction {
	if d, _ := w.chain.Dispute(hash); d.Invalid && w.convicted.Get(hash) == nil {
		w.convict(&conviction{Ref: d.Ref, fault: hash})
	}
	return w.convicted.Get(hash)
}

func (w *core) convict(c *conviction) {
	if c.first == nil {
		c.first = c
	}
	from := w.state(c.Ref)
	w.convicted.Put(c.Hash, c, 1)
	w.trace(c.Ref, from, blockstate.Dossier)
	if c.via != nil && c.first == c {
		w.notify(Condemned, c.Ref, nil)
	}
	w.remind(c)
	for _, h := range w.view.Builders(c.Hash) {
		w.tryConviction(h)
	}
}

// remind tells each level again, since whoever builds on a convicted block may not have heard.
func (w *core) remind(c *conviction) {
	for ; c != nil; c = c.via {
		c = c.first
		if w.since(c.notice.announced) >= w.config.Patience && (c.via == nil || w.chain.Worked(c.header)) {
			c.notice.Key, c.notice.conviction = wire.Key{Kind: wire.DossierKind, Ref: c.Ref}, c
			w.announce(&c.notice)
		}
	}
}

// dossierOf returns no encoding if there is no dossier, or if it is too large.
func (w *core) dossierOf(c *conviction) (d *hbs.Dossier, encoded []byte) {
	var path, context []*hbs.Header
	for ; c.via != nil; c = c.via {
		if path = append(path, c.header); c.previous != nil {
			context = append(context, c.previous.Bare())
		}
	}
	d, err := w.chain.Dossier(c.Hash)
	if !w.follow(chain.Update{}, err) {
		return nil, nil
	}
	return d, wire.ExtendDossier(d, path, context)
}

func (w *core) dossierOffered(from *peer, k wire.Key) {
	if !w.chain.Follows(k.Position) {
		return
	}
	if w.noteSource(from, k); w.conviction(k.Hash) == nil && w.isNews(k) {
		w.pursue(from, k)
	}
}

// dossierGiven reports whether another peer's dossier of the same header might say more.
func (w *core) dossierGiven(from *peer, m wire.Message) (evasive bool, err error) {
	d, err := hbs.DecodeDossier(m.Thing)
	if err != nil {
		return false, err
	}
	top := d.Path[0]
	if view.RefOf(top) != m.Ref {
		return false, fmt.Errorf("it gave a dossier of another block than %v", m.Hash)
	}
	if !w.affords(from, budget.HearingDossiers, top, d.Path[len(d.Path)-1]) {
		return true, nil
	}
	accepted := w.chain.Has(m.Hash)
	// An old anchor makes blocks too cheap to store a dossier for each.
	if accepted || w.view.Weighty(top) {
		err = w.condemn(d, false)
	}
	switch {
	case errors.Is(err, chain.ErrUnrefuted), errors.Is(err, chain.ErrUnusable) && !errors.Is(err, chain.ErrNotFound):
		return false, err
	case errors.Is(err, chain.ErrKnown):
		// Any peer can lead a path past a new fault to what is pruned, pardoned or overruled.
		return w.conviction(m.Hash) == nil, nil
	case !accepted && w.conviction(m.Hash) == nil:
		w.noteRead(m.Key, m.Hash, top.Anchor)
	}
	return false, nil
}

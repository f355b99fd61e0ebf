package dispute

import (
	"errors"
	"fmt"

	"github.com/btcsuite/btcd/chaincfg/chainhash"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain"
	"github.com/hbslib/go-hbs/hbs/dispute/internal/view"
	"github.com/hbslib/go-hbs/hbs/dispute/internal/wire"
)

func (w *core) dossierOf(c *conviction) *hbs.Dossier {
	var path, context []*hbs.Header
	for ; c.via != nil; c = c.via {
		if path = append(path, c.header); c.previous != nil {
			context = append(context, c.previous.Bare())
		}
	}
	d, err := w.chain.Dossier(c.Hash)
	if !w.follow(chain.Update{}, err) {
		return nil
	}
	d.Path, d.Context = append(path, d.Path...), append(context, d.Context...)
	for i := 1; i < len(d.Path); i++ {
		d.Path[i] = d.Path[i].Bare()
	}
	return d
}

// dossier returns the encoding of one that has been offered, or nil.
func (w *core) dossier(hash chainhash.Hash) (encoded []byte) {
	if c := w.conviction(hash); c != nil && !c.notice.announced.IsZero() {
		if d := w.dossierOf(c); d != nil {
			encoded, _ = d.Encode()
		}
	}
	return encoded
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
func (w *core) dossierGiven(m wire.Message) (evasive bool, err error) {
	d, err := hbs.DecodeDossier(m.Thing)
	if err != nil {
		return false, err
	}
	top := d.Path[0]
	if view.RefOf(top) != m.Ref {
		return false, fmt.Errorf("it gave a dossier of another block than %v", m.Hash)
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

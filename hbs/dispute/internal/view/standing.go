package view

import (
	"github.com/btcsuite/btcd/chaincfg/chainhash"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain"
)

// Usable reports whether a block is accepted, and no dispute keeps it off the best chains.
func (v *View) Usable(hash chainhash.Hash) bool { return v.chain.Has(hash) && !v.chain.Disputed(hash) }

// IsOld reports whether work on a root block of some height is from before any dispute.
func (v *View) IsOld(height int64) bool {
	return v.chain.Round().Height()-height > int64(v.params.DisputeDepth)+1
}

// Fresh keeps anyone from saving up alerts for long. Those who raise one have left
// the disputed chain, so their anchor may be as far back as a dispute reaches. It need
// not be accepted here: it may cover a block that is withheld from this node in turn.
func (v *View) Fresh(anchor chainhash.Hash) bool {
	height, found := v.RootHeight(anchor, v.Header)
	// One that waits can claim any height.
	return found && !v.IsOld(height) && height <= v.chain.Round().Height()+int64(v.params.DisputeDepth)+1
}

// CoverHeight returns that of the first best root block to cover a block, or else of the next one.
func (v *View) CoverHeight(ref chain.Ref) int64 {
	return v.chain.Round().Height() - int64(v.chain.Confirmations(ref.Hash))
}

// Evidence says which of the things are at hand that could show a fault in a header
// whose previous one is known.
type Evidence struct {
	body, logs, runs bool
}

// EvidenceOn takes a header and its hash.
func (v *View) EvidenceOn(hash chainhash.Hash, h *hbs.Header) Evidence {
	b := v.Cached(hash)
	e := Evidence{body: b != nil && len(b.Txs) > 0, logs: v.chain.Has(h.Base.PrevBlock)}
	previous, _ := v.Previous(h)
	for i, child := range v.params.Tree.Children(h.Position) {
		last := v.Header(previous.Tip(i))
		if last == nil && previous.Tip(i) != (chainhash.Hash{}) {
			return e
		}
		if _, missing := v.chain.Rules().RunOf(child, h.Tip(i), last, v.Header); missing != (chainhash.Hash{}) {
			return e
		}
	}
	e.runs = true
	return e
}

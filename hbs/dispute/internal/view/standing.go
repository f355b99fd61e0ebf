package view

import (
	"slices"
	"time"

	"github.com/btcsuite/btcd/chaincfg/chainhash"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain"
	"github.com/hbslib/go-hbs/hbs/dispute/internal/wire"
	"github.com/hbslib/go-hbs/shard"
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

// Restates reports whether a list has an entry that passes a test, and stays fresh for as long as some anchor does.
func (v *View) Restates(l *wire.List, anchor chainhash.Hash, same func(wire.Entry) bool) bool {
	own, _ := v.RootHeight(l.Anchor, v.chain.Header) // one that waits can claim any height
	other, _ := v.RootHeight(anchor, v.Header)
	return (l.Anchor == anchor || (own >= other && v.Fresh(l.Anchor))) && slices.ContainsFunc(l.Entries, same)
}

// CaughtUp tells a node at the tip from one that is reading history.
func (v *View) CaughtUp(now time.Time) bool {
	const intervals = 24
	latest := v.params.Genesis.Time
	if tip := v.chain.Tip(shard.Position{}); tip != nil {
		latest = tip.Base.Timestamp
	}
	return now.Sub(latest) < intervals*v.params.Policy.Interval+v.params.MaxFuture
}

// CoverHeight returns that of the first best root block to cover a block, or else of the next one.
func (v *View) CoverHeight(ref chain.Ref) int64 {
	return v.chain.Round().Height() - int64(v.chain.Confirmations(ref.Hash))
}

// CameLate reports whether the root blocks that overrule a doubt are older than it is.
func (v *View) CameLate(subject chain.Ref, n wire.Note) bool {
	// The node may have been on a rival then, so the note serves only once the block is pruned.
	if height := v.CoverHeight(subject); height < v.chain.Round().Height() {
		n.Covered = height
	}
	overruling := v.chain.BestAt(shard.Position{}, n.Covered+int64(v.params.DisputeDepth)-1)
	return overruling != nil && overruling.Base.Timestamp.Before(n.Raised)
}

// OldReads returns how many root headers the chain may have to read to check the work of some
// headers. It derives the targets of an anchor before its horizon anew.
func (v *View) OldReads(headers ...*hbs.Header) (reads int) {
	const most = 127
	for _, h := range headers {
		if anchor, horizon := v.chain.Header(h.Anchor), v.chain.Horizon(); anchor != nil && horizon != nil && anchor.Height < horizon.Height {
			reads += most
		}
	}
	return reads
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

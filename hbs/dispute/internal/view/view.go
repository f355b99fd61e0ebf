// Package view has the blocks that a watch has at hand: those of its chain, those that wait,
// and those of other branches that it has fetched. It finds runs and places among them.
package view

import (
	"errors"
	"fmt"
	"iter"
	"slices"

	"github.com/btcsuite/btcd/chaincfg/chainhash"

	"github.com/hbslib/go-hbs/difficulty"
	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain"
	"github.com/hbslib/go-hbs/hbs/dispute/internal/wire"
	"github.com/hbslib/go-hbs/hbs/internal/recent"
	"github.com/hbslib/go-hbs/pow"
)

// A View is a chain with a cache beside it.
type View struct {
	// Walked counts the headers of runs that were looked at.
	Walked int

	chain      *chain.Chain
	params     hbs.Params
	assumeWork bool

	cache    recent.Map[chainhash.Hash, *hbs.Block] // without transactions if only the header came
	hunts    recent.Map[wire.Key, *hunt]            // by their run
	glimpses recent.Map[wire.Glimpse, chainhash.Hash]
	overdue  recent.Map[wire.Key, bool]
	pinned   map[chainhash.Hash]*hbs.Header
	builders map[chainhash.Hash][]*hbs.Header // the pinned headers that follow or name a block

	thresholdsOf *hbs.Round
	thresholds   []pow.Compact
}

// New returns a view with an empty cache.
func New(c *chain.Chain, cacheBytes int, assumeWork bool) *View {
	return &View{
		chain: c, params: c.Rules().Params(), assumeWork: assumeWork,
		cache:  recent.Map[chainhash.Hash, *hbs.Block]{Capacity: cacheBytes},
		pinned: make(map[chainhash.Hash]*hbs.Header), builders: make(map[chainhash.Hash][]*hbs.Header),
	}
}

// RefOf returns the hash and the shard of a header.
func RefOf(h *hbs.Header) chain.Ref { return chain.Ref{Hash: h.Hash(), Position: h.Position} }

// KeepIfWorthIt caches a header that has cost work, or that a pinned one builds on.
// A body must have cost a whole block's.
func (v *View) KeepIfWorthIt(b *hbs.Block) bool {
	if v.checkHeader(&b.Header) != nil || !v.worthKeeping(&b.Header) {
		return false
	}
	awaited := len(v.builders[b.Hash()]) > 0
	if target, _ := v.chain.Round().Target(b.Position.Level); !awaited && !v.chain.Worked(&b.Header) && pow.Check(b.Merged.Work, target) != nil {
		b = &hbs.Block{Header: b.Header}
	}
	v.Keep(b)
	return true
}

func (v *View) worthKeeping(h *hbs.Header) bool { return v.Weighty(h) || len(v.builders[h.Hash()]) > 0 }

// Weighty reports whether a followed header has a good part of the work that its level
// takes now, however easy its own anchor, and has it for this network.
func (v *View) Weighty(h *hbs.Header) bool {
	return v.chain.Follows(h.Position) && v.chain.Rules().CheckChainID(h) == nil &&
		(v.assumeWork || v.Heavy(h.Merged.Work, h.Position.Level))
}

// checkHeader reports whether h is the whole header with its hash. One of another network
// passes, since it is the evidence against a block that names it.
func (v *View) checkHeader(h *hbs.Header) error {
	if h.Merged == nil || h.Merged.Carrier == nil || !v.chain.Rules().CanRead(h) {
		return fmt.Errorf("%w: want a merged header with its work", hbs.ErrCarrier)
	}
	if err := h.CheckCommitment(); err != nil || v.assumeWork {
		return err
	}
	return h.CheckWork()
}

// hasBody reports whether b's transactions are those that its miner put in it.
func hasBody(b *hbs.Block) bool {
	if len(b.Txs) == 0 || b.Weight() > hbs.MaxBlockWeight {
		return false
	}
	err := b.CheckBody()
	return err == nil || errors.Is(err, hbs.ErrCoinbase)
}

// Keep caches a block whose header has been checked, with its body if that is its own.
func (v *View) Keep(b *hbs.Block) {
	const headerBytes, bytesPerWeight = 2048, 4
	hash, kept := b.Hash(), &hbs.Block{Header: b.Header}
	old := v.cache.Get(hash)
	if old != nil && len(old.Txs) > 0 {
		return
	}
	if hasBody(b) {
		kept.Txs = slices.Clone(b.Txs)
	} else if old != nil {
		return
	}
	v.cache.Put(hash, kept, headerBytes+len(b.Merged.Carrier.AuxPoW.Coinbase)+bytesPerWeight*kept.Weight())
	v.glimpses.Put(wire.Shorten(chain.Ref{Hash: hash, Position: b.Position}), hash, 1)
}

// Header returns one that the chain or the cache has, or nil.
func (v *View) Header(hash chainhash.Hash) *hbs.Header {
	if h := v.chain.Header(hash); h != nil {
		return h
	}
	if b := v.cache.Get(hash); b != nil {
		return &b.Header
	}
	if h := v.pinned[hash]; h != nil {
		return h
	}
	// Large blocks can push one out of the cache, and no node fetches an orphan again.
	if h := v.chain.Orphan(hash); h != nil && v.worthKeeping(h) {
		return h
	}
	return nil
}

// Previous returns the header before h, which is nil before a shard's first.
func (v *View) Previous(h *hbs.Header) (previous *hbs.Header, known bool) {
	hash := h.Base.PrevBlock
	previous = v.Header(hash)
	return previous, previous != nil || hash == chainhash.Hash{} || hash == v.chain.Rules().Genesis()
}

// HasBlock reports whether the chain or the cache has a block with its body.
func (v *View) HasBlock(ref chain.Ref) bool {
	if b := v.cache.Get(ref.Hash); b != nil && len(b.Txs) > 0 {
		return true
	}
	return v.chain.Holds(ref.Position) && v.chain.Has(ref.Hash)
}

// BuildsOn yields the previous block and the tips of h, the previous one first.
func BuildsOn(h *hbs.Header) iter.Seq[chainhash.Hash] {
	return func(yield func(chainhash.Hash) bool) {
		for i, hash := 0, h.Base.PrevBlock; i <= len(h.Children); i, hash = i+1, h.Tip(i) {
			if hash != (chainhash.Hash{}) && !yield(hash) {
				return
			}
		}
	}
}

// Pin keeps a header at hand until [View.Unpin], whatever passes through the cache.
func (v *View) Pin(h *hbs.Header) {
	v.pinned[h.Hash()] = h
	for below := range BuildsOn(h) {
		v.builders[below] = append(v.builders[below], h)
	}
}

// Unpin undoes [View.Pin].
func (v *View) Unpin(hash chainhash.Hash) {
	h := v.pinned[hash]
	delete(v.pinned, hash)
	for below := range BuildsOn(h) {
		v.builders[below] = slices.DeleteFunc(v.builders[below], func(other *hbs.Header) bool { return other == h })
		if len(v.builders[below]) == 0 {
			delete(v.builders, below)
		}
	}
}

// Builders returns the pinned headers that follow or name a block.
func (v *View) Builders(hash chainhash.Hash) []*hbs.Header { return v.builders[hash] }

// Cached returns a block of the cache, perhaps without its body, or nil.
func (v *View) Cached(hash chainhash.Hash) *hbs.Block { return v.cache.Get(hash) }

// Accepted leaves a block to the chain, but for a body that the chain does not keep.
func (v *View) Accepted(ref chain.Ref) {
	if v.chain.Holds(ref.Position) || !v.HasBlock(ref) {
		v.cache.Remove(ref.Hash)
	}
	v.glimpses.Put(wire.Shorten(ref), ref.Hash, 1)
}

// Glimpsed reports whether a header that starts as a key does has come lately.
func (v *View) Glimpsed(k wire.Key) bool {
	return v.glimpses.Get(wire.Shorten(k.Ref)) != chainhash.Hash{}
}

// RootHeight returns that of genesis, or of a root header that is among some.
func (v *View) RootHeight(hash chainhash.Hash, headers func(chainhash.Hash) *hbs.Header) (height int64, found bool) {
	if hash == v.chain.Rules().Genesis() {
		return v.params.Genesis.Height, true
	}
	if h := headers(hash); h != nil && h.Position.Level == 0 { // a lower block's height says nothing of its age
		return h.Height, true
	}
	return 0, false
}

// AlertShare is the part of a block's work that an alert about its level must have.
const AlertShare = 16

// Threshold returns the target of an alert about a level.
func (v *View) Threshold(level int) pow.Compact {
	if round := v.chain.Round(); v.thresholdsOf != round {
		v.thresholdsOf, v.thresholds = round, make([]pow.Compact, v.params.Tree.Levels())
		for l := range v.thresholds {
			target, open := round.Target(l)
			if !open && v.params.Spend == hbs.HomeShard { // it may be open on another fork
				target, _ = round.Target(round.Levels() - 1)
			}
			v.thresholds[l], _ = difficulty.Schedule{Target: target}.MergedTarget(AlertShare)
		}
	}
	return v.thresholds[level]
}

// Heavy reports whether a hash meets the threshold of a level.
func (v *View) Heavy(work chainhash.Hash, level int) bool {
	target, err := v.Threshold(level).Target()
	return err == nil && target.Met(work)
}

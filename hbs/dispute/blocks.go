package dispute

import (
	"errors"
	"fmt"
	"slices"

	"github.com/btcsuite/btcd/chaincfg/chainhash"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain"
	"github.com/hbslib/go-hbs/pow"
)

// add gives a block to the chain, and keeps it if the chain does not.
func (w *core) add(b *hbs.Block) error {
	update, err := w.chain.AddBlock(b, w.now)
	w.follow(update, update.Failure())
	// Nobody can give what a pruned block builds on, so a replayed one must not count as waiting.
	hash := b.Hash()
	if !w.chain.Has(hash) && !errors.Is(err, chain.ErrPruned) && w.keepIfWorthIt(b) {
		if w.suspect(hash); errors.As(err, new(hbs.RuleError)) {
			w.examine(&trail{hash: hash, header: &b.Header})
		}
		w.arrived(chain.Ref{Hash: hash, Position: b.Position})
	}
	for _, refusal := range update.Refused {
		if h := w.header(refusal.Hash); h != nil {
			w.examine(&trail{hash: refusal.Hash, header: h})
		}
	}
	for _, ref := range update.Accepted {
		w.cache.remove(ref.Hash)
		w.stand(ref)
		w.resumeIfDoubted(ref)
		if w.chain.Disputed(ref.Hash) {
			w.suspect(ref.Hash)
		}
		w.arrived(ref)
		w.anchorCame(ref.Hash)
		w.askIfPremature(ref)
		w.reviewEarlyAlerts(ref)
	}
	if errors.Is(err, chain.ErrNeedBody) && w.cache.get(hash) != nil {
		return nil
	}
	return err
}

func refOf(h *hbs.Header) chain.Ref { return chain.Ref{Hash: h.Hash(), Position: h.Position} }

// keepIfWorthIt caches a header that has cost work, or that a suspect builds on.
// A body must have cost a whole block's.
func (w *core) keepIfWorthIt(b *hbs.Block) bool {
	if w.checkHeader(&b.Header) != nil || !w.worthKeeping(&b.Header) {
		return false
	}
	awaited := len(w.builders[b.Hash()]) > 0
	if target, _ := w.chain.Round().Target(b.Position.Level); !awaited && !w.chain.Worked(&b.Header) && pow.Check(b.Merged.Work, target) != nil {
		b = &hbs.Block{Header: b.Header}
	}
	w.keep(b)
	return true
}

func (w *core) worthKeeping(h *hbs.Header) bool { return w.weighty(h) || len(w.builders[h.Hash()]) > 0 }

// weighty reports whether a followed header has a good part of the work that its level
// takes now, however easy its own anchor, and has it for this network.
func (w *core) weighty(h *hbs.Header) bool {
	return w.chain.Follows(h.Position) && w.chain.Rules().CheckChainID(h) == nil &&
		(w.config.Assume != nil || w.heavy(h.Merged.Work, h.Position.Level))
}

// checkHeader reports whether h is the whole header with its hash. One of another network
// passes, since it is the evidence against a block that names it.
func (w *core) checkHeader(h *hbs.Header) error {
	if h.Merged == nil || h.Merged.Carrier == nil {
		return fmt.Errorf("%w: want a merged header with its work", hbs.ErrCarrier)
	}
	if err := h.CheckCommitment(); err != nil || w.config.Assume != nil {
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

// keep caches a block whose header has been checked, with its body if that is its own.
func (w *core) keep(b *hbs.Block) {
	const headerBytes, bytesPerWeight = 2048, 4
	hash, kept := b.Hash(), &hbs.Block{Header: b.Header}
	old := w.cache.get(hash)
	if old != nil && len(old.Txs) > 0 {
		return
	}
	if hasBody(b) {
		kept.Txs = slices.Clone(b.Txs)
	} else if old != nil {
		return
	}
	w.cache.put(hash, kept, headerBytes+len(b.Merged.Carrier.AuxPoW.Coinbase)+bytesPerWeight*kept.Weight())
	w.glimpses.put(glimpseOf(chain.Ref{Hash: hash, Position: b.Position}).Ref, hash, 1)
}

// header returns one that the chain or the cache has, or nil.
func (w *core) header(hash chainhash.Hash) *hbs.Header {
	if h := w.chain.Header(hash); h != nil {
		return h
	}
	if b := w.cache.get(hash); b != nil {
		return &b.Header
	}
	if s := w.suspects[hash]; s != nil {
		return s.header
	}
	// Large blocks can push one out of the cache, and no node fetches an orphan again.
	if h := w.chain.Orphan(hash); h != nil && w.worthKeeping(h) {
		return h
	}
	return nil
}

// previous returns the header before h, which is nil before a shard's first.
func (w *core) previous(h *hbs.Header) (previous *hbs.Header, known bool) {
	hash := h.Base.PrevBlock
	previous = w.header(hash)
	return previous, previous != nil || hash == chainhash.Hash{} || hash == w.chain.Rules().Genesis()
}

// hasBlock reports whether the chain or the cache has a block with its body.
func (w *core) hasBlock(ref chain.Ref) bool {
	if b := w.cache.get(ref.Hash); b != nil && len(b.Txs) > 0 {
		return true
	}
	return w.chain.Holds(ref.Position) && w.chain.Has(ref.Hash)
}

// block returns one with its body, or nil. It reads none that it would not return.
func (w *core) block(ref chain.Ref) *hbs.Block {
	if h := w.header(ref.Hash); h == nil || h.Position != ref.Position || !w.hasBlock(ref) {
		return nil
	}
	if b := w.cache.get(ref.Hash); b != nil && len(b.Txs) > 0 {
		return b
	}
	b, err := w.chain.Block(ref.Hash)
	w.follow(chain.Update{}, err)
	return b
}

// runBelow names what h names of a child for the first time.
func (w *core) runBelow(h, previous *hbs.Header, child int) (k key, grew bool) {
	children := w.params.Tree.Children(h.Position)
	if child >= len(children) || h.Tip(child) == previous.Tip(child) {
		return key{}, false
	}
	return key{runKind, chain.Ref{Hash: h.Tip(child), Position: children[child]}, previous.Tip(child)}, true
}

// run returns the headers of a run, oldest first, if all are at hand and it is sound.
// The first is the block named before, and nil if there is none.
func (w *core) run(k key, headers func(chainhash.Hash) *hbs.Header) []*hbs.Header {
	if k.Position.Level == 0 && k.Hash != k.until {
		return nil // no block names a run of the root, which could be of any length
	}
	last := headers(k.until)
	if k.until != (chainhash.Hash{}) && (last == nil || last.Position != k.Position) {
		return nil
	}
	rules := w.chain.Rules()
	run, missing := rules.RunOf(k.Position, k.Hash, last, headers)
	w.walked += len(run)
	switch {
	case missing != chainhash.Hash{} || len(run) > rules.MaxRun(k.Position.Level):
		return nil
	case k.Hash != k.until && (len(run) == 0 || run[0].Base.PrevBlock != k.until || run[0].Position != k.Position):
		return nil
	}
	return append([]*hbs.Header{last}, run...)
}

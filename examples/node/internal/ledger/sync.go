package ledger

import (
	"slices"

	"github.com/btcsuite/btcd/chaincfg/chainhash"

	"github.com/hbslib/go-hbs/hbs/chain"
)

// Locator tells a peer where to start an inventory. Listed are the root blocks
// of its last one, oldest first: the last of those that is stored goes first,
// so that a fork is fetched to its end even while it has less work.
func (l *Ledger) Locator(listed []chainhash.Hash) []chainhash.Hash {
	l.mu.Lock()
	defer l.mu.Unlock()
	for _, hash := range slices.Backward(listed) {
		if l.chain.IsBest(hash) {
			break
		}
		if l.chain.Has(hash) {
			return append([]chainhash.Hash{hash}, l.chain.Locator()...)
		}
	}
	return l.chain.Locator()
}

// Inventory lists the best blocks after a locator that a peer follows. It ends
// with the round that brings it to enough of them, and in any case at the limit.
func (l *Ledger) Inventory(locator []chainhash.Hash, peer chain.Scope, enough, limit int) []chain.Ref {
	l.mu.Lock()
	defer l.mu.Unlock()
	var refs []chain.Ref
	for ref := range l.chain.After(locator) {
		if peer.Follows(l.Rules().Tree(), ref.Position) {
			refs = append(refs, ref)
		}
		if len(refs) == limit || (len(refs) >= enough && ref.Position.Level <= 0) {
			break
		}
	}
	return refs
}

// Knows reports whether a block is stored, or waits for others.
func (l *Ledger) Knows(hash chainhash.Hash) bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.chain.Has(hash) || l.chain.Waits(hash)
}

// Missing returns the blocks for which others wait.
func (l *Ledger) Missing() []chain.Ref {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.chain.Missing()
}

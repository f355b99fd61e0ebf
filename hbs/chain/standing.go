package chain

import (
	"github.com/btcsuite/btcd/chaincfg/chainhash"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/pow"
)

// A Standing is the end of a root chain: all that it takes to check and weigh the
// headers that follow, without storing them.
type Standing struct {
	Header *hbs.Header // nil for genesis
	Work   pow.Work    // of the whole root chain up to here
	Round  *hbs.Round  // that builds on it
}

// Standing returns that of genesis, or of an accepted root or plain block on any fork.
func (c *Chain) Standing(hash chainhash.Hash) (Standing, bool) {
	n := c.index.Get(hash)
	if n == nil || !n.Track.IsTrunk() || !c.wake(n) {
		return Standing{}, false
	}
	h := c.headerOf(n)
	if h == nil && !n.IsGenesis() {
		return Standing{}, false
	}
	return Standing{h, n.Work, n.Round}, true
}

// Standing is [Chain.Standing].
func (j *Joiner) Standing(hash chainhash.Hash) (Standing, bool) { return j.roots.Standing(hash) }

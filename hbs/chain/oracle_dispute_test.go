package chain_test

import (
	"maps"
	"math/big"
	"slices"

	"github.com/btcsuite/btcd/chaincfg/chainhash"

	"github.com/hbslib/go-hbs/hbs"
)

// resting returns the blocks that are, follow or name one of some others.
func (o *oracle) resting(on func(chainhash.Hash) bool) hashSet {
	blocks := hashSet{}
	for _, hash := range o.accepted {
		h := o.headers[hash]
		if on(hash) || blocks[h.Base.PrevBlock] || slices.ContainsFunc(h.Children, func(link hbs.Link) bool { return blocks[link.Tip] }) {
			blocks[hash] = true
		}
	}
	return blocks
}

func (o *oracle) workOf(tip chainhash.Hash) *big.Int {
	_, work := o.chain(tip)
	return work.Big()
}

// heaviestRoot returns the first root block with the most work, of all but some.
func (o *oracle) heaviestRoot(but hashSet) (tip chainhash.Hash, most *big.Int) {
	most = new(big.Int)
	for _, hash := range o.accepted {
		if o.headers[hash].Position.Level > 0 || but[hash] {
			continue
		}
		if work := o.workOf(hash); work.Cmp(most) > 0 {
			tip, most = hash, work
		}
	}
	return tip, most
}

// overruled goes up the heaviest root chain, and overrules the disputes that each block
// covers for as long as the best chain is the dispute depth behind.
func (o *oracle) overruled() hashSet {
	overruled := hashSet{}
	tip, _ := o.heaviestRoot(nil)
	var roots []chainhash.Hash
	for ; o.headers[tip] != nil; tip = o.headers[tip].Base.PrevBlock {
		roots = append(roots, tip)
	}
	depth, limit := o.rules.Params().DisputeDepth, new(big.Int)
	if len(roots) < depth {
		return overruled
	} else if len(roots) > depth {
		limit = o.workOf(roots[depth])
	}
	covering := make(map[chainhash.Hash]hashSet)
	for disputed := range o.marks {
		covering[disputed] = o.resting(func(hash chainhash.Hash) bool { return hash == disputed })
	}
	for _, root := range slices.Backward(roots) {
		out := hashSet{}
		for disputed := range o.marks {
			if !overruled[disputed] {
				maps.Copy(out, covering[disputed])
			}
		}
		if !out[root] {
			continue
		}
		if _, best := o.heaviestRoot(out); best.Cmp(limit) > 0 {
			break
		}
		for disputed := range o.marks {
			overruled[disputed] = covering[disputed][root]
		}
	}
	return overruled
}

// reconsider works out which blocks are left out, and returns the disputes that
// are newly overruled. Blocks that come back count as seen last.
func (o *oracle) reconsider() (news []chainhash.Hash) {
	overruled := o.overruled()
	for hash, was := range o.marks {
		if o.marks[hash] = overruled[hash]; overruled[hash] && !was {
			news = append(news, hash)
		}
	}
	before := o.out
	o.out = o.resting(func(hash chainhash.Hash) bool {
		overruled, marked := o.marks[hash]
		return marked && !overruled
	})
	for _, hash := range o.accepted {
		if before[hash] && !o.out[hash] {
			o.seen = append(slices.DeleteFunc(o.seen, func(seen chainhash.Hash) bool { return seen == hash }), hash)
		}
	}
	return news
}

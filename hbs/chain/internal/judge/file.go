package judge

import (
	"fmt"

	"github.com/btcsuite/btcd/chaincfg/chainhash"

	"github.com/hbslib/go-hbs/hbs"
)

// A file is a dossier in the making, whose context is the headers that have been read.
type file struct {
	*hbs.Dossier
	source func(chainhash.Hash) *hbs.Header
	read   map[chainhash.Hash]bool
}

func newFile(path []*hbs.Header, source func(chainhash.Hash) *hbs.Header) file {
	return file{&hbs.Dossier{Path: path}, source, make(map[chainhash.Hash]bool)}
}

// bare returns a copy of d in which only the first header has its carrier.
func bare(d *hbs.Dossier) *hbs.Dossier {
	b := *d
	b.Path, b.Context = d.Path[:1:1], nil
	for _, h := range d.Path[1:] {
		b.Path = append(b.Path, h.Bare())
	}
	for _, h := range d.Context {
		b.Context = append(b.Context, h.Bare())
	}
	return &b
}

func (f file) header(hash chainhash.Hash) *hbs.Header {
	h := f.source(hash)
	if h != nil && !f.read[hash] {
		f.read[hash], f.Context = true, append(f.Context, h)
	}
	return h
}

// checkFirstCover wants each step down the tree to stay among the blocks that are named
// there for the first time, and among no more than a run may have. A fault is then laid on the
// block that first covered it, and one that is buried cannot be brought up against each new block.
func (f file) checkFirstCover(rules *hbs.Rules) error {
	var namedBefore chainhash.Hash
	run := 1
	for i, h := range f.Path[1:] {
		above, hash := f.Path[i], h.Hash()
		if previous := above.Base.PrevBlock; previous != hash {
			before := f.header(previous)
			if before == nil && previous != (chainhash.Hash{}) && previous != rules.Genesis() {
				return fmt.Errorf("%w: it lacks the header before %v", ErrUnusable, above.Hash())
			}
			namedBefore, run = before.Tip(h.Position.Index%rules.Tree().Arity()), 0
		}
		if hash == namedBefore {
			return fmt.Errorf("%w: an earlier block has named %v", ErrUnusable, hash)
		}
		if run++; run > rules.MaxRun(h.Position.Level) {
			return fmt.Errorf("%w: its path is longer than a run in shard %v", ErrUnusable, h.Position)
		}
	}
	return nil
}

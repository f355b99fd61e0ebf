package hbs

import (
	"bytes"
	"errors"
	"slices"

	"github.com/btcsuite/btcd/chaincfg/chainhash"

	"github.com/hbslib/go-hbs/hbs/auxpow"
	"github.com/hbslib/go-hbs/internal/codec"
	"github.com/hbslib/go-hbs/pow"
	"github.com/hbslib/go-hbs/shard"
)

// slotDepth is that of the tree of slots. It is the same in every network, so
// that no hash has two readings.
const slotDepth = 5

// AlertSlot is the slot after those of all possible levels.
const AlertSlot = shard.MaxLevels

// Slots are all that one hash works for in the merged structure: a draft for
// each level of a branch, and an alert.
type Slots struct {
	// Anchor is that of every draft, so work on one root fork earns nothing on another.
	Anchor chainhash.Hash
	// Leaves has each draft's Base.MerkleRoot at its level, and zero in an empty slot.
	Leaves [1 << slotDepth]chainhash.Hash
}

// Commitment returns the hash that a miner's AuxPoW must commit to.
func (s *Slots) Commitment() chainhash.Hash {
	return hashPair(s.Anchor, s.subtree(slotDepth, 0))
}

// subtree returns the root of the nth subtree of a height. Most slots are empty, and the
// roots of empty subtrees are known.
func (s *Slots) subtree(height, n int) chainhash.Hash {
	leaves := s.Leaves[n<<height:][:1<<height]
	switch {
	case height == 0:
		return leaves[0]
	case !slices.ContainsFunc(leaves, func(leaf chainhash.Hash) bool { return leaf != chainhash.Hash{} }):
		return emptySlots[height]
	}
	return hashPair(s.subtree(height-1, 2*n), s.subtree(height-1, 2*n+1))
}

var emptySlots = func() (roots [slotDepth + 1]chainhash.Hash) {
	for height := range slotDepth {
		roots[height+1] = hashPair(roots[height], roots[height])
	}
	return roots
}()

// Carrier returns what ties one slot to the work.
func (s *Slots) Carrier(slot int, work *auxpow.Proof) *Carrier {
	c := &Carrier{AuxPoW: work}
	if slot >= 0 && slot < len(s.Leaves) {
		for height := range c.Path {
			c.Path[height] = s.subtree(height, slot>>height^1)
		}
	}
	return c
}

// A Carrier shows that a hash was worked on one slot's content.
type Carrier struct {
	Path   [slotDepth]chainhash.Hash // from the slot up
	AuxPoW *auxpow.Proof
}

// Check reports whether the work commits to a leaf in a slot, on an anchor of the
// chain with an id. It does not look at the amount of work.
func (c *Carrier) Check(leaf chainhash.Hash, slot int, anchor chainhash.Hash, chainID uint32) error {
	if c == nil || c.AuxPoW == nil {
		return ErrCarrier.with("there is none")
	}
	if slot < 0 || slot > AlertSlot {
		return ErrCarrier.with("there is no slot %d", slot)
	}
	if err := c.AuxPoW.Check(hashPair(anchor, pow.MerkleFold(leaf, slot, c.Path[:])), chainID); err != nil {
		return ErrCarrier.with("%w", err)
	}
	return nil
}

func (c *Carrier) appendTo(b []byte) []byte {
	for _, hash := range c.Path {
		b = append(b, hash[:]...)
	}
	return c.AuxPoW.AppendTo(codec.AppendUvarints(b, uint64(c.AuxPoW.Size())))
}

func readCarrier(r *codec.Reader) *Carrier {
	c := new(Carrier)
	for i := range c.Path {
		c.Path[i] = r.Hash()
	}
	data := r.Sized(auxpow.MaxBytes)
	var err error
	if c.AuxPoW, err = auxpow.Decode(data); err == nil && !bytes.Equal(c.AuxPoW.AppendTo(make([]byte, 0, 1024)), data) {
		err = errors.New("an AuxPoW has a witness or a copy of its hash")
	}
	if err != nil {
		r.Failf("%w", err)
		return nil
	}
	return c
}

// Sealed returns a copy of a merged draft with the work that was done on it. Any
// other block, or one without work, comes back as it is.
func (b *Block) Sealed(c *Carrier) *Block {
	if b.Merged == nil || c == nil || c.AuxPoW == nil {
		return b
	}
	sealed, merged := *b, *b.Merged
	merged.Work, merged.Carrier = c.AuxPoW.Hash(), c
	sealed.Merged = &merged
	return &sealed
}

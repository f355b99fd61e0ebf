package chaintest

import (
	"bytes"
	"encoding/binary"
	"math/bits"

	"github.com/btcsuite/btcd/chaincfg/chainhash"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/auxpow"
	"github.com/hbslib/go-hbs/pow"
)

// SolveTogether commits to merged blocks and gives them all one hash, which meets the
// target of the first. Their chain ids must lie close together, and those with the same
// id must differ in their level and share their anchor.
func SolveTogether(blocks ...*hbs.Block) {
	first, spread := blocks[0].Base.Version, int32(0)
	slots := make(map[int32]*hbs.Slots)
	for _, b := range blocks {
		id := b.Base.Version
		if slots[id] == nil {
			slots[id] = &hbs.Slots{Anchor: b.Anchor}
		}
		slots[id].Leaves[b.Position.Level] = Must(b, b.Commit()).Base.MerkleRoot
		spread = max(spread, id-first, first-id)
	}
	depth := bits.Len(uint(2 * spread))
	place := func(id int32) int { return int(auxpow.ChainIndex(uint32(id), 0, depth)) }

	// A heap, whose node i has the children 2i and 2i+1.
	chains := make([]chainhash.Hash, 2<<depth)
	for id, s := range slots {
		chains[1<<depth+place(id)] = s.Commitment()
	}
	for i := 1<<depth - 1; i > 0; i-- {
		chains[i], _ = pow.MerkleRoot(chains[2*i : 2*i+2])
	}
	work := workOnChains(chains[1], 1<<depth, pow.Compact(blocks[0].Base.Bits))

	for _, b := range blocks {
		proof := *work
		proof.ChainIndex = uint32(place(b.Base.Version))
		for i := 1<<depth + place(b.Base.Version); i > 1; i /= 2 {
			proof.ChainBranch = append(proof.ChainBranch, chains[i^1])
		}
		*b = *b.Sealed(slots[b.Base.Version].Carrier(b.Position.Level, &proof))
	}
}

// workOnChains solves a parent block that commits to a tree of so many chains.
func workOnChains(root chainhash.Hash, size uint32, target pow.Compact) *auxpow.Proof {
	const sizeFromEnd, merkleStart = 8, 36
	lone, tag := auxpow.Tag(root), auxpow.Tag(root)
	binary.LittleEndian.PutUint32(tag[len(tag)-sizeFromEnd:], size)
	work := auxpow.Lone(root, [auxpow.ExtraNonceSize]byte{}, pow.Header{})
	work.Coinbase = bytes.Replace(work.Coinbase, lone, tag, 1)
	copy(work.Parent[merkleStart:], chainhash.DoubleHashB(work.Coinbase))
	work.Parent.SetNonce(grind(work.Parent, Must(target.Target()).Met))
	return work
}

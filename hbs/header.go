package hbs

import (
	"encoding/binary"

	"github.com/btcsuite/btcd/chaincfg/chainhash"
	"github.com/btcsuite/btcd/wire"

	"github.com/hbslib/go-hbs/difficulty"
	"github.com/hbslib/go-hbs/pow"
	"github.com/hbslib/go-hbs/segment"
	"github.com/hbslib/go-hbs/shard"
)

// A Header is Bitcoin's 80 bytes, on which the work is done, and an extension.
// The merkle root commits to both, so that to a stock miner the extension is
// one more step of the coinbase's merkle branch:
//
//	Base.MerkleRoot
//	├── TxRoot
//	└── extension
//	    ├── details: every other field
//	    └── merkle root of the Children's runs
//
// A [Proof] goes through the runs, and passes the details as one hash.
//
// A hybrid's plain block has only Base and a Position at [PlainLevel]. The merged
// structure carries its work in another way; see [MergedHeader].
type Header struct {
	// Base.PrevBlock is the block before this one in its shard, or zero for a
	// shard's first. In a root block it equals Anchor.
	Base wire.BlockHeader

	Position shard.Position
	Height   int64          // in its own shard's chain
	Anchor   chainhash.Hash // the root block, or a hybrid's plain block, that it builds on
	Children []Link         // one per child shard

	TxRoot      chainhash.Hash
	WitnessRoot chainhash.Hash // commits to witnesses and proofs

	Seed   [32]byte     // the miner's part in the beacon
	Beacon shard.Beacon // of Seed and the beacons of the children's tips

	Minted segment.Satoshi  // subsidy claimed by its shard's chain so far
	Tally  difficulty.Tally // of its chain and all blocks named below it, so far

	// Only root blocks have these.

	Schedule difficulty.Schedule // in force for this round
	Plain    difficulty.Totals   // of a hybrid's plain blocks so far

	Merged *MergedHeader `json:",omitempty"` // nil in the other structures
}

// A Link names the blocks of one child shard.
type Link struct {
	// Tip is the last block named so far, or zero.
	Tip chainhash.Hash
	// Run is the merkle root of the hashes of the blocks that are named here for
	// the first time, or zero. It keeps a proof short however long the run is.
	Run chainhash.Hash
}

// Offsets in the 80 bytes.
const merkleStart, merkleEnd = 36, 68

// PowHeader returns the 80 bytes on which work is done, but for a merged header.
func (h *Header) PowHeader() (raw pow.Header) {
	raw.SetVersion(h.Base.Version)
	copy(raw[4:], h.Base.PrevBlock[:])
	copy(raw[merkleStart:], h.Base.MerkleRoot[:])
	raw.SetTime(uint32(h.Base.Timestamp.Unix()))
	raw.SetBits(pow.Compact(h.Base.Bits))
	raw.SetNonce(h.Base.Nonce)
	return raw
}

// Hash returns the block's hash.
func (h *Header) Hash() chainhash.Hash { return h.format().hash(h) }

// Work returns the hashes that the block's target takes on average, or zero if
// the target is invalid.
func (h *Header) Work() pow.Work {
	target, err := pow.Compact(h.Base.Bits).Target()
	if err != nil {
		return pow.Work{}
	}
	return target.Work()
}

// Shuffle returns the assignment of miners to branches that follows a root block.
func (h *Header) Shuffle() shard.Shuffle { return h.Beacon.Shuffle(h.Hash()) }

// CheckWork reports whether the hash meets the target that the header claims. In the
// merged structure it needs [Rules.CheckChainID] beside it.
func (h *Header) CheckWork() error {
	hash, err := h.format().workHash(h)
	if err != nil {
		return err
	}
	if err := pow.Check(hash, pow.Compact(h.Base.Bits)); err != nil {
		return ErrWork.with("%w", err)
	}
	return nil
}

// CheckCommitment reports whether the 80 bytes commit to the rest of h. Until
// that is known, the rest says nothing about the block with this hash.
func (h *Header) CheckCommitment() error {
	if err := h.checkForm(); err != nil || h.isPlain() {
		return err
	}
	if want := h.format().merkleRoot(h); h.Base.MerkleRoot != want {
		return ErrCommitment.with("it is %v, want %v", h.Base.MerkleRoot, want)
	}
	return nil
}

func (h *Header) isPlain() bool { return h.Position.Level == PlainLevel }

func (h *Header) time() int64 { return int64(uint32(h.Base.Timestamp.Unix())) }

// txRoot returns the root of the transactions' merkle tree.
func (h *Header) txRoot() chainhash.Hash {
	if h.isPlain() {
		return h.Base.MerkleRoot
	}
	return h.TxRoot
}

func (h *Header) extensionHash() chainhash.Hash {
	runs, _ := pow.MerkleRoot(h.runs())
	return hashPair(h.detailsHash(), runs)
}

func (h *Header) detailsHash() chainhash.Hash {
	b := append(make([]byte, 0, 512), formatVersion)
	return chainhash.DoubleHashH(h.appendDetails(binary.AppendUvarint(b, uint64(h.Position.Level+1))))
}

func (h *Header) runs() []chainhash.Hash {
	runs := make([]chainhash.Hash, len(h.Children))
	for i, link := range h.Children {
		runs[i] = link.Run
	}
	return runs
}

func hashPair(left, right chainhash.Hash) chainhash.Hash {
	return pow.MerkleFold(left, 0, []chainhash.Hash{right})
}

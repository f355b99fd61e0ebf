package hbs

import (
	"encoding/binary"

	"github.com/btcsuite/btcd/chaincfg/chainhash"
)

// The first byte of an encoding. docs/spec/formats.md gives the layouts.
const (
	formatVersion = 1
	mergedVersion = 2
	homeVersion   = 3 // of what the home-shard rule changes
)

// A format is all in which the headers of the paper's structures and the merged one differ.
type format interface {
	version() byte
	hash(*Header) chainhash.Hash
	// merkleRoot returns what Base.MerkleRoot must be.
	merkleRoot(*Header) chainhash.Hash
	// workHash returns the hash that must meet the target, if it was worked on this header.
	workHash(*Header) (chainhash.Hash, error)
	// checkForm refuses fields that the encoding would lose.
	checkForm(*Header) error
	// appendHeader appends the encoding after its version.
	appendHeader([]byte, *Header) []byte
}

func (h *Header) format() format {
	if h.Merged != nil {
		return carried{h.Merged.HomeShard}
	}
	return direct{}
}

// direct is the format of the paper's four structures, whose work is done on Base.
type direct struct{}

func (direct) version() byte { return formatVersion }

func (direct) hash(h *Header) chainhash.Hash { return h.PowHeader().Hash() }

func (direct) merkleRoot(h *Header) chainhash.Hash { return hashPair(h.TxRoot, h.extensionHash()) }

func (d direct) workHash(h *Header) (chainhash.Hash, error) { return d.hash(h), nil }

func (direct) checkForm(*Header) error { return nil }

func (direct) appendHeader(b []byte, h *Header) []byte {
	base := h.PowHeader()
	b = binary.AppendUvarint(append(b, base[:]...), uint64(h.Position.Level+1))
	if h.isPlain() {
		return b
	}
	b = h.appendDetails(b)
	for _, link := range h.Children {
		b = append(b, link.Run[:]...)
	}
	return append(b, h.TxRoot[:]...)
}

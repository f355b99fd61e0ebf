package pow

import (
	"encoding/binary"

	"github.com/btcsuite/btcd/chaincfg/chainhash"
)

// Hash is a double SHA-256 digest, in the byte order of the wire.
type Hash = chainhash.Hash

// Header is a serialized Bitcoin block header. Its numbers are little-endian.
//
//	0        4               36            68     72     76      80
//	| version | previous hash | merkle root | time | bits | nonce |
type Header [80]byte

const (
	versionOffset = 0
	timeOffset    = 68
	bitsOffset    = 72
	nonceOffset   = 76
)

// Hash returns the block hash: the double SHA-256 of h.
func (h Header) Hash() Hash { return chainhash.DoubleHashH(h[:]) }

// Version returns the version field.
func (h Header) Version() int32 { return int32(binary.LittleEndian.Uint32(h[versionOffset:])) }

// Time returns the timestamp, in seconds since the Unix epoch.
func (h Header) Time() uint32 { return binary.LittleEndian.Uint32(h[timeOffset:]) }

// Bits returns the target that the header claims to meet.
func (h Header) Bits() Compact { return Compact(binary.LittleEndian.Uint32(h[bitsOffset:])) }

// Nonce returns the nonce.
func (h Header) Nonce() uint32 { return binary.LittleEndian.Uint32(h[nonceOffset:]) }

// SetVersion sets the version field.
func (h *Header) SetVersion(version int32) {
	binary.LittleEndian.PutUint32(h[versionOffset:], uint32(version))
}

// SetTime sets the timestamp, in seconds since the Unix epoch.
func (h *Header) SetTime(seconds uint32) { binary.LittleEndian.PutUint32(h[timeOffset:], seconds) }

// SetBits sets the target that the header claims to meet.
func (h *Header) SetBits(bits Compact) { binary.LittleEndian.PutUint32(h[bitsOffset:], uint32(bits)) }

// SetNonce sets the nonce.
func (h *Header) SetNonce(nonce uint32) { binary.LittleEndian.PutUint32(h[nonceOffset:], nonce) }

package shard

import "crypto/sha256"

// A Beacon is the paper's random value R of one sub-block.
type Beacon [sha256.Size]byte

// NewBeacon returns a sub-block's beacon from the seed that its miner chose
// and the beacons of its children, left to right. A leaf has no children. The
// root's beacon thus depends on every miner of the round.
func NewBeacon(seed [32]byte, children ...Beacon) Beacon {
	message := append(make([]byte, 0, 3*sha256.Size), seed[:]...)
	for _, child := range children {
		message = append(message, child[:]...)
	}
	return sha256.Sum256(message)
}

// A Shuffle assigns miners to branches for one round.
type Shuffle [sha256.Size]byte

// Shuffle binds a root block's beacon to that block's hash. The root miner
// picks a seed last and so can steer the beacon for free; with the hash in the
// mix, each try costs a block.
func (b Beacon) Shuffle(rootBlock [32]byte) Shuffle {
	return sha256.Sum256(append(b[:], rootBlock[:]...))
}

// KeyOf returns the key of a miner's identity under this shuffle.
func (s Shuffle) KeyOf(id []byte) Key {
	return KeyOf(append(id[:len(id):len(id)], s[:]...))
}

package index

import (
	"encoding/binary"

	"github.com/btcsuite/btcd/chaincfg/chainhash"

	"github.com/hbslib/go-hbs/hbs"
)

// A pruned chain gains root blocks for ever. So one before the horizon keeps only its node:
// its header is read when it is wanted, and its round is derived again from the last
// milestone, which is a root block that has kept its own.
type oldRoots struct {
	read func(*Node) (*hbs.Header, error) // nil if all stay whole
	last int                              // the depth of the last one that has lost its header
	// depths finds them by the start of their hashes, in a quarter of the room that
	// [Index.byHash] would take. One whose start is taken stays there.
	depths map[uint32]int32
	woken  []*Node // that have their rounds for now, oldest first
}

const (
	milestoneGap = 128 // so many headers are read at most to derive a round
	maxWoken     = 16
)

// asleep is the state of all old root blocks that lack their rounds. Nothing changes it.
var asleep = new(trunkState)

func startOf(hash chainhash.Hash) uint32 { return binary.LittleEndian.Uint32(hash[:]) }

// ReadOldRootsWith lets the index forget the headers of root blocks before the horizon.
func (x *Index) ReadOldRootsWith(read func(*Node) (*hbs.Header, error)) { x.old.read = read }

// Get returns an accepted block, or nil.
func (x *Index) Get(hash chainhash.Hash) *Node {
	if n := x.byHash[hash]; n != nil {
		return n
	}
	if depth, ok := x.old.depths[startOf(hash)]; ok && x.trunk.best[depth].Hash == hash {
		return x.trunk.best[depth]
	}
	return nil
}

// shedBefore strips the best root blocks before a pruned one.
func (x *Index) shedBefore(horizon *Node) {
	for old := &x.old; old.read != nil && old.last+1 < horizon.Depth; old.last++ {
		n := x.trunk.best[old.last+1]
		if _, taken := old.depths[startOf(n.Hash)]; !taken {
			old.depths[startOf(n.Hash)] = int32(n.Depth)
			delete(x.byHash, n.Hash)
		}
		round, opensLevel := n.Round, n.Round.Levels() != n.Header.Schedule.Levels()
		n.Header, n.next, n.median, n.trunkState = nil, nil, uint32(round.MedianTime().Unix()), asleep
		if n.Depth%milestoneGap == 0 || opensLevel {
			n.trunkState = &trunkState{Round: round, lastRoot: n}
		}
	}
}

// HeaderOf is [Node.HeaderOrNil] for a block that may be an old root block.
func (x *Index) HeaderOf(n *Node) (*hbs.Header, error) {
	if n == nil || n.Header != nil || n.IsGenesis() {
		return n.HeaderOrNil(), nil
	}
	return x.old.read(n)
}

// Wake gives an old root block its round, until some more have been woken. It leaves
// any other node, and nil, as it is.
func (x *Index) Wake(n *Node) error {
	if n == nil || n.trunkState != asleep {
		return nil
	}
	awake := n.lastAwake()
	round := awake.Round
	for _, next := range n.Since(awake) {
		h, err := x.old.read(next)
		if err != nil {
			return err
		}
		if round, err = round.Next(h); err != nil {
			return err
		}
	}
	n.trunkState = &trunkState{Round: round, lastRoot: n}
	if x.old.woken = append(x.old.woken, n); len(x.old.woken) > maxWoken {
		x.old.woken[0].trunkState, x.old.woken = asleep, x.old.woken[1:]
	}
	return nil
}

func (n *Node) lastAwake() *Node {
	for n.trunkState == asleep {
		n = n.Prev
	}
	return n
}

// The next two answer what every input of a block may ask about any root block, and so read nothing.

// LikeRound returns a round with the same open levels as the one that builds on a trunk
// block. Under the home-shard rule it then has the same tolls.
func (n *Node) LikeRound() *hbs.Round { return n.lastAwake().Round }

// RoundStart returns the height and median time of the round that builds on a trunk block.
func (n *Node) RoundStart() (height, medianTime int64) {
	if n.trunkState != asleep {
		return n.Round.Height(), n.Round.MedianTime().Unix()
	}
	awake := n.lastAwake()
	return awake.Round.Height() + int64(n.Depth-awake.Depth), int64(n.median)
}

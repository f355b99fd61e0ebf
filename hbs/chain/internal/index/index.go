// Package index keeps a chain's accepted headers in memory, and chooses among their forks.
// Disputes and holding back are part of that choice, and so live here too.
//
// It reads no storage and no body. Only this package changes a [Node] or a [Track].
package index

import (
	"errors"
	"iter"
	"slices"

	"github.com/btcsuite/btcd/chaincfg/chainhash"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/shard"
)

// ErrPruned is the chain's error for what is behind the horizon.
var ErrPruned = errors.New("chain: pruned")

// A Ref names a block and says where it is.
type Ref struct {
	Hash     chainhash.Hash
	Position shard.Position
}

// A Scope says which shards a chain validates, and which it has the headers of.
type Scope interface {
	Holds(shard.Position) bool
	Follows(shard.Position) bool
}

var root, plain = shard.Position{}, shard.Position{Level: hbs.PlainLevel}

// An Index is the accepted headers of one chain, on all forks, and the choice among them.
type Index struct {
	rules  *hbs.Rules
	params hbs.Params
	scope  Scope

	nodes  []*Node // by number: genesis, then all that are not pruned
	byHash map[chainhash.Hash]*Node
	serial int // of the next block
	trunk  *Track
	old    oldRoots

	disputes disputes
	holdback holdback
	clock    int64          // in Unix seconds; see [Index.SetClock]
	seen     int            // counts arrivals, and the ends of disputes
	changed  map[*Node]bool // true for blocks that joined or left the best chains; nil until [Index.Resume]
}

// New returns an index that has only genesis. Restore what is stored, and call [Index.Resume].
func New(rules *hbs.Rules, scope Scope) *Index {
	x := &Index{rules: rules, params: rules.Params(), scope: scope, byHash: make(map[chainhash.Hash]*Node), disputes: newDisputes()}
	x.old.depths = make(map[uint32]int32)
	genesis := &Node{Hash: rules.Genesis(), trunkState: &trunkState{Round: rules.FirstRound()}}
	x.trunk = &Track{best: []*Node{genesis}}
	genesis.Track = x.trunk
	genesis.follow(nil)
	x.Enter(genesis)
	return x
}

// Rules returns those of the network.
func (x *Index) Rules() *hbs.Rules { return x.rules }

// Tip returns the last block of the best trunk.
func (x *Index) Tip() *Node { return x.trunk.Tip() }

// Trunk returns the best trunk by depth, from genesis. Do not change it.
func (x *Index) Trunk() []*Node { return x.trunk.best }

// Tracks yields those of all shards that have blocks, parents first.
func (x *Index) Tracks() iter.Seq[*Track] { return x.trunk.all() }

// Recent returns all blocks that are not pruned, each after those that it builds on. Do not change it.
func (x *Index) Recent() []*Node { return x.nodes[1:] }

// NextSerial returns the number that the next block's records will have.
func (x *Index) NextSerial() int { return x.serial }

// BySerial returns the block whose records have a number, or nil if there is none or it is pruned.
func (x *Index) BySerial(serial int) *Node {
	if i, found := slices.BinarySearchFunc(x.Recent(), serial, func(n *Node, serial int) int { return n.Serial - serial }); found {
		return x.Recent()[i]
	}
	return nil
}

// Changes are what has happened to the best chains, net.
type Changes struct {
	Disconnected []*Node // newest first
	Connected    []*Node // each after all that it builds on
	Overruled    []Ref
}

// Changes returns those since the last call.
func (x *Index) Changes() (changes Changes) {
	var moved []*Node
	for n, changed := range x.changed {
		if changed {
			moved = append(moved, n)
		}
	}
	slices.SortFunc(moved, byNumber)
	for _, n := range moved {
		if n.IsBest() {
			changes.Connected = append(changes.Connected, n)
		} else {
			changes.Disconnected = append(changes.Disconnected, n)
		}
	}
	slices.Reverse(changes.Disconnected)
	changes.Overruled, x.disputes.news, x.changed = x.disputes.news, nil, make(map[*Node]bool)
	return changes
}

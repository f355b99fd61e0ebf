// Package shard gives coordinates in a tree of chains, and the function that
// assigns coins, miners and nodes to them.
//
// A [Tree] of arity c has c^l shards at level l, each named by a [Position].
// An identity is hashed to a [Key], which is read as a fraction x in [0,1);
// its shard at level l is floor(x * c^l). The shards of one key therefore form
// a branch from the root to a leaf, and a minimal full node holds just that.
//
// A [Beacon] is a random value that the miners of all shards build together,
// leaves first. A [Shuffle] made from it moves every miner to a new branch.
//
// The package also has the paper's formulas for what a minimal full node
// costs. All types are values and safe for concurrent use.
package shard

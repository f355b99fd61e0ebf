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
// In the paper these are equation 40 ([Tree.Locate]), algorithm 2 ([NewBeacon]) and
// equation 41 ([Beacon.Shuffle]). What a minimal full node costs is in equations 43
// and 57 ([Tree.MinerFraction]), 58 to 61 ([Tree.NodeRatio]), 64 ([Tree.Storage]) and
// 65 ([Tree.Download]), and in algorithm 13 ([BestLevels]).
//
// All types are values and safe for concurrent use.
package shard

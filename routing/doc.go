// Package routing carries a message along a branch of a tree of shards to the
// nodes that hold its target (arXiv:2404.14958, "Information routing on tree
// HBS").
//
// A node's place is a [shard.Position], its hold. It holds that shard, all
// above it and all below it: a leaf is the branch of a minimal full node, the
// root is the whole tree.
//
// A [Table] keeps a few peers in each subtree that forks off the node's
// branch, so for any target it has a peer that is at least one level closer.
// [PeersNeeded] tells how many random peers would do the same in one hop
// (the paper's equations 62 and 63).
//
// A [Router] sends a payload down several paths at once. Each relay passes it
// to one closer peer, and to another only if no [Receipt] comes back, so the
// traffic grows with paths times hops. The holder at the end of a path shares
// it with as many others as the origin asked for, and each sends the origin an
// [Ack]. Without enough of them the origin tries again by other peers, and in
// the end reports a failure.
//
// The Router is a deterministic state machine. It has no socket, clock or
// goroutine: the caller passes in the time and what arrived, and each call
// returns an [Output] to act on. A simulator and a real node drive the same
// code.
//
// The transport must authenticate senders, and reach an origin by its identity
// alone. Peer discovery, rate limits and gossip within a shard are the caller's.
package routing

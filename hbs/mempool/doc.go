// Package mempool queues transactions for the shards that a chain holds.
//
// One measure, a transaction's cost, decides what fits, what is evicted and what
// a template takes first. It is the weight with proofs, or more if signature
// operations or memory are out of proportion to that.
//
// Each shard has its own bound and its level's fee floor, and a share of the bound
// on the whole pool that no other shard can take. The first spend of a coin that
// arrives is the one that stays, unless [Config.ReplaceByFee] is set. A
// transaction may spend others in the pool; under the home-level rule, only those
// of its own shard.
//
// All of this is a node's policy. The pool applies the consensus rules and the fee floor,
// which goes by size alone, but not Bitcoin's standardness rules.
//
// # Eviction
//
// When a shard is over its bound, the entry of least worth goes, with its descendants. Its
// worth is the higher of its own fee for cost and that of it and its descendants together,
// so a child pays for its parent. Of equals the newest goes. When the whole pool is over its
// bound, only the shards that use more than an equal share lose entries.
//
// # Reorganisations
//
// The transactions of disconnected blocks return whatever their fee, and the bounds apply
// once all are back. One that has only become premature is tried again for four rounds.
// Those that wait so take at most [Config.MaxWeight], and half of [Config.MaxTotalWeight].
//
// # Limits
//
//   - A parent must pay the fee floor and find room by itself, since packages are not relayed.
//   - Whoever can spend an output of a transaction can make it dear to replace, with a large
//     descendant, or impossible, with 100 small ones.
//   - The fee floor does not rise after an eviction, and entries do not expire with age.
//   - In a family of over 200 transactions, a descendant may wait a block longer than it
//     has paid for.
//
// Like its chain, a [Pool] is deterministic and not safe for concurrent use.
package mempool

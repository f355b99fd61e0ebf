// Package pow does and checks Bitcoin's proof of work.
//
// A [Header] proves work if its double SHA-256, read as a number, is at most a
// [Target]. Headers carry their target in [Compact] form, and [Check] verifies a
// hash against it. [Work] is the same difficulty seen from the other side, as
// the number of hashes that a miner expects to try; unlike targets, amounts of
// work add up, and can be shared out among the levels of a block.
//
// [Search] finds a nonce. It runs on all cores and on the fastest [Backend] that
// the CPU offers: AVX-512, SHA-NI or AVX2 on amd64, the SHA2 extension on arm64,
// and plain Go elsewhere or under the build tag purego. A tree of sub-blocks
// (arXiv:2404.14958) has many easy targets besides a few hard ones, so starting
// a search costs only microseconds.
//
// The same kernels hash batches: [MerkleRoot] and [MerkleBranch] for Bitcoin's
// merkle tree, and [SumEach] for many short messages.
//
// All types are plain values, and all functions are safe for concurrent use.
package pow

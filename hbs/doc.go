// Package hbs defines the blocks of a hierarchical block structure
// (arXiv:2404.14958), and the rules that need no coins to check.
//
// To run a node or take payments, start from [github.com/hbslib/go-hbs/hbs/ledger]. This
// package has the types that a node passes around.
//
// Bitcoin spends the same work on a coffee as on a fortune. Here a transaction
// names its level, each level gets work in proportion to the value it moves,
// and the lower levels are split into shards that most nodes never see.
//
//   - [Params] choose one of five structures and compile to [Rules].
//   - A [Tx] is a Bitcoin transaction with a [Marker] that names its level.
//   - A [Block] belongs to one shard. Its [Header] is Bitcoin's 80 bytes and an
//     extension that names the child blocks and sums up the subtree.
//   - A [Round] holds the terms that follow one root block: targets, subsidies
//     and places. It assembles blocks and checks them.
//   - A [Proof] shows a transaction to someone who has only root headers.
//
// In the [Merged] structure one hash works for all the [Slots] of a branch, a
// shard's state is three logs (see [Log]), and a [Dossier] shows a stranger that a
// block is invalid.
//
// The sub-packages do the rest: chain validates coins and chooses among forks,
// mempool queues transactions, mining builds and solves whole trees, peer talks to
// other nodes, and account and wallet make payments.
//
// # JSON
//
// Parameters, coins, blocks and transactions pass through encoding/json unchanged. A
// schedule has 64-bit numbers, which JavaScript and jq round, and that gives another
// network. So compare [Rules.Genesis] after parameters have been through other tools, or
// use package netfile, whose files are safe there.
//
// # Concurrency
//
// Rules, rounds, transactions and proofs never change once made, and are safe
// for concurrent use. Headers and blocks are plain structs.
package hbs

// Package chain validates a hierarchy of chains and chooses among their forks.
//
// To run a node or take payments, start from [github.com/hbslib/go-hbs/hbs/ledger]. It puts
// a chain to work with the engine: the packages peer, dispute, mempool and ledger itself.
// The methods of [Chain] that serve only the engine say so.
//
// A [Chain] is a deterministic state machine. Blocks go in, in any order and
// with the caller's clock; an [Update] comes out that says what changed and
// what is missing. Disk, network and time belong to the caller.
//
// It holds the whole tree, any subtree with the shards above it, one branch
// (the paper's minimal full node), or root headers alone (a light client). Of
// the shards beside those it holds, it follows the headers.
//
// # No undo
//
// Whether a block is valid depends only on the blocks that it builds on, never
// on which fork is best. So each block is checked once, as it arrives, and
// storage only grows: it records which blocks make and spend each coin, on all
// forks. "Is this coin unspent?" becomes "is a spender among my ancestors?",
// which the block index answers in logarithmic time. A reorganisation, however
// deep, moves a few pointers and writes nothing.
//
// # Pruning
//
// A chain of the merged structure can drop its old blocks, and still judge new
// ones as if it had them; see [Config.PruneDepth]. What it keeps is also the snapshot
// from which another can start; see [Join].
//
// Behind its [Chain.Horizon] it still knows root headers, spends, and the coins of payments
// with their proofs. Questions about other blocks and transactions give [ErrPruned]; for an
// old payment's settlement, use [Chain.VerifyProof]. A reward is known only by a proof, so
// under the home-level rule fetch those before a block is added with pruning on, and
// before [Joiner.Finish]. A ledger and a wallet's tracker do so, and a bare miner does not.
package chain

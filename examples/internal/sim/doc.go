// Package sim runs a network of nodes in virtual time, and measures it against
// the formulas of arXiv:2404.14958.
//
// Each node is a peer engine, and handles real blocks, signed transactions and proofs.
// Only the time to find a block, the hash rates and the links are modelled. One goroutine
// takes events from one queue, so a seed fixes the whole [Result].
//
// [Run] does three things:
//
//   - It draws a load and fits a network's parameters to it (load.go, plan.go,
//     spend.go, stretch.go), then runs that network (world.go and the files it names).
//   - It runs the same load on a flat chain: the same engine with one level.
//   - It repeats a double spend on two chains often enough to give its odds
//     (duel.go).
//
// Beside the nodes there are instruments, which have a chain and no peers. The observer holds
// the whole tree, takes all times and is the seller. In a lockstep tree a stand-in mines an
// empty block for a shard that has no miner, or that holds a round up for 30 minutes.
package sim

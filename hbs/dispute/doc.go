// Package dispute keeps one invalid or withheld block of a merged network from
// fooling the nodes that hold other branches.
//
// A node takes the shards that it does not hold on trust until someone objects,
// and then checks that block itself:
//
//   - Against an invalid block, a holder sends a dossier, which the stranger judges
//     with its own validator. That needs no work, and is final.
//   - That a block is withheld cannot be proved. So an alert costs work, and whoever
//     heeds one asks for a few of the blocks that it lists. If one does not come, the
//     node leaves the chains that cover it until it does, and mines the alert too.
//     An alert thus climbs the tree, and a false one dies at the first level.
//
// A [Watch] is a deterministic state machine around a chain. Blocks, peers' messages
// and the time go in; changes of the best chains and messages for peers come out.
// docs/spec/disputes.md has the protocol.
//
// To read the code, start with the table in package blockstate, which is that of the
// model, and then state.go and timer.go. The other files are what happens in each state:
//
//	Waiting            suspect.go, survey.go, lack.go   find what is missing, and ask for it
//	Waiting, Doubted   alert.go                         list that, and pass alerts on
//	Trusted, Waiting   heed.go, naming.go               heed peers' alerts
//	Probing, Doubted   probe.go                         look for what an alert lists
//	Condemned          conviction.go                    make, extend and judge dossiers
//	any                notice.go, request.go, serve.go  offer, ask and give
//
// What the model leaves out is in internal packages: the blocks at hand in view, the
// formats in wire, peers' quotas and credit in budget, and the lengths of time in waits.
package dispute

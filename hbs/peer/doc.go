// Package peer is what a node says to its peers: the handshake, sync and snapshots, the
// relay of blocks and transactions, payments to other shards, questions about coins and
// proofs, disputes, and whom to blame.
//
// To run a node or take payments, start from [github.com/hbslib/go-hbs/hbs/ledger]. Use this
// package to drive a node from an event loop or a simulation of your own.
//
// An [Engine] is a deterministic state machine around a chain and its mempool. It has no
// socket, clock or goroutine. Each call takes the time and returns one [Output], and
// [Engine.Deadline] says when to call [Engine.Tick]. Package ledger runs one over real
// connections, and a test runs many in virtual time.
//
// The files follow the engine's jobs:
//
//	engine, config, output, status    the calls, and the node's state
//	message, wire                     what travels
//	remote                            a connected peer, and the handshake
//	scheduler                         every request to a peer: ranking, retries, timeouts
//	sync, survey, snapshot            catching up by blocks or by a snapshot
//	condemned                         the chains that are not worth catching up with
//	relay, gossip, early, blame       what comes in, and what is passed on
//	backlog                           the mempool of a new peer
//	check                             the scripts that the caller runs
//	serve, serve_coins, credit        answering peers, at the price of the work
//	submit, route                     a transaction's way to its shard
//	offer, trail                      a coin's way to its home
//	sighting, notice                  early word of such a coin
//	branch, serve_branch              a wallet's coins, for a light client
//	budget, narrow, pledge, holders   how much to hold, and leaving the rest to others
//	cost, intake                      what a hold takes, by the chain and by what comes
//	question, funds, lookup           the caller's questions about other shards
//	listing, payment                  the coins and payments of the node's own
//
// docs/spec/peers.md has the protocol.
package peer

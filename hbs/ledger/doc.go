// Package ledger is a chain and its mempool for a service: safe for concurrent
// use, and with what a running program needs around them.
//
// [OpenNode] gives a whole node: a ledger that syncs, relays, pays and disputes with its
// peers over any net.Conn. [Open] gives the ledger alone, for a program that moves
// blocks by itself.
//
//   - [Ledger.AddBlock] and [Ledger.AddTx] take what peers and users send, and
//     [SendersFault] says whom to blame for an error.
//   - [Ledger.Changes] and [Ledger.Changed] tell what happens.
//   - [Ledger.Coins], [Ledger.BlockAt] and [Ledger.Await] answer a wallet, an
//     explorer and a seller.
//   - [Node.OpenWallet] runs a wallet of the home-shard rule.
//   - [Ledger.Mine] mines while all this goes on.
//   - [Ledger.Watch] runs disputes with the peers of [Ledger.AddPeer].
//   - [Ledger.View] and [Ledger.Do] reach the rest of the chain.
//
// No goroutine outlasts the call that starts it, and nothing needs closing.
// Close the storage once all calls have returned. Blocks are stored when AddBlock
// returns; the mempool is not stored.
package ledger

// Package ledger runs a node inside your program, and is the package to start from. All
// that it offers is safe for concurrent use. docs/guide has whole programs.
//
// [OpenNode] gives a [Node]: a chain and its mempool that sync, relay, pay and dispute with
// peers over any net.Conn. Keep [Node.Run] running.
//
//   - [Node.Listen] and [Node.Dial] connect it to peers.
//   - [Node.OpenWallet] runs a wallet of the home-shard rule, which pays and makes invoices.
//   - [Node.Submit] and [Node.Payment] send and follow any other transaction.
//   - [Ledger.Changes] and [Ledger.Changed] tell what happens.
//   - [Ledger.Coins], [Ledger.BlockAt] and [Ledger.Await] answer questions about held shards.
//   - [Ledger.Mine] mines while all this goes on.
//   - [Ledger.View] and [Ledger.Do] reach the rest of the chain.
//
// No goroutine outlasts the call that starts it, and nothing needs closing.
// Close the storage once all calls have returned. Blocks are stored when AddBlock
// returns; the mempool is not stored.
//
// # A ledger without a node
//
// [Open] gives the [Ledger] alone, for a program that moves blocks by itself. It must then
// do what a node does:
//
//   - Give [Ledger.AddBlock] and [Ledger.AddTx] what peers send. [SendersFault] says whom
//     to blame for an error, which an [hbs.RuleError] alone does not.
//   - Range over [Ledger.Changes], pass on what is Accepted or Queued, and fetch what is Missing.
//   - Catch up by sending [chain.Chain.Locator] to a peer, which answers from [chain.Chain.After].
//   - Send each transaction to the shard that [hbs.Round.Place] names.
//   - Bring coins home to shards that it lacks, by [chain.Chain.Departures] and
//     [chain.Chain.Arrival]. Between held shards the ledger does that itself.
//   - In a lockstep tree, call [chain.Chain.TryBreakTie] when a tie has stalled it.
//   - In the merged structure, set [Config.Disputes], run [Ledger.Watch], and carry its
//     messages to and from the peers of [Ledger.AddPeer].
package ledger

package peer

import (
	"math/rand/v2"
	"time"

	"github.com/btcsuite/btcd/wire"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain"
	"github.com/hbslib/go-hbs/hbs/dispute"
	"github.com/hbslib/go-hbs/hbs/mempool"
)

// Config sets an engine up. Name and Random are required.
type Config struct {
	// Chain has the scope and the storage.
	Chain chain.Config
	Pool  mempool.Config
	// Name tells the node from all others. It has at most 64 letters and digits.
	Name string
	// Random chooses among peers. On a real network it must be unpredictable, such as
	// a [rand.ChaCha8] seeded from crypto/rand.
	Random rand.Source

	// First is for a node that has been told of no peers. It is synced from the start,
	// where any other first waits for peers to compare notes with.
	First bool
	// Snapshot lets a merged node take a snapshot in the place of the blocks that it has:
	// if its storage is new or has another scope, or its peers have pruned what it needs
	// next. A node that prunes does the last without being told.
	Snapshot bool

	// Budget lets the node narrow its hold, under the home-shard rule. The hold of Chain is then
	// the widest that it takes.
	Budget Budget

	// Disputes tunes the disputes of a merged node. Its Random defaults to the engine's.
	Disputes dispute.Config
	// NoDisputes makes a merged node take all the shards that it lacks on trust.
	NoDisputes bool

	// Lag is added to the waits for a peer's reply, for links on which a round trip takes
	// more than half a second. Disputes have their own patience.
	Lag time.Duration
	// Dials says that the transport can find a node that is not connected. Otherwise the
	// answer to a routed payment goes back the way that it came.
	Dials bool
	// HandOutScripts leaves the scripts of incoming transactions to the caller, as [Output.Checks].
	// A caller that guards the engine with a lock can then run them without it, on all cores.
	HandOutScripts bool
	// Index defaults to one that keeps nothing, and reads all coins for each question.
	Index Index
	// Decoded, if set, returns what the data of a [BlockMessage] decodes to, or nil if it does
	// not know. The many engines of a simulation can so share one copy, which none changes.
	Decoded func(data []byte) *hbs.Block
}

// An Index finds the coins of a script, which a chain cannot. Package ledger has one.
type Index interface {
	// Open gives it the chain to follow, and that chain's storage: at the start, and
	// whenever a snapshot has replaced the chain.
	Open(c *chain.Chain, storage chain.Storage) error
	// Follow is called with each change of the best chains, before the next.
	Follow(chain.Update) error
	// Page returns one part, counted from 0, of the coins that held shards have paid to a
	// script. It may repeat coins, and have some that are spent or on a stale fork.
	Page(script []byte, number int) (coins []wire.OutPoint, more bool, err error)
	// Proof returns one that it has kept of a coin that the chain has pruned, or nil.
	Proof(wire.OutPoint) (*hbs.Proof, error)
}

const (
	// replyTimeout is how long a peer may be silent in a reply, and requestTimeout how
	// long the whole may take.
	replyTimeout, requestTimeout = 10 * time.Second, time.Minute
	// hedgeAfter is the silence after which another peer is asked as well.
	hedgeAfter = 2 * time.Second
	// gossipLag is waited before a missing block is fetched, since a block often overtakes
	// one that it needs.
	gossipLag = 100 * time.Millisecond
	// patience is how long catching up may stand still before the node takes stock.
	patience = 10 * time.Second
	maxLag   = time.Minute
)

// pollPeriod is how often the node compares notes with its peers, since gossip promises nothing.
func pollPeriod(p hbs.Params) time.Duration {
	return min(max(2*time.Second, p.Policy.Interval/20), 30*time.Second)
}

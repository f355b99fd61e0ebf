package chain

import (
	"errors"
	"fmt"

	"github.com/btcsuite/btcd/chaincfg/chainhash"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain/internal/blockdb"
	"github.com/hbslib/go-hbs/hbs/chain/internal/coins"
	"github.com/hbslib/go-hbs/hbs/chain/internal/index"
	"github.com/hbslib/go-hbs/hbs/chain/internal/store"
)

// Errors that are not a block's fault. Those that are wrap an [hbs.RuleError].
var (
	// ErrKnown goes by the hash alone. This copy is unchecked, so do not pass it on.
	ErrKnown    = errors.New("chain: block already known")
	ErrNotHeld  = errors.New("chain: shard not held")
	ErrNeedBody = errors.New("chain: a held shard needs the whole block")
	ErrNotFound = blockdb.ErrNotFound
	ErrNotReady = errors.New("chain: not this shard's turn")
	// ErrNotCovered reports a transaction that no root block covers yet.
	ErrNotCovered = errors.New("chain: not yet covered by a root block")
	// ErrStorage reports a failed read or write, or a damaged record.
	ErrStorage = store.ErrFailed
	// ErrPruned reports a question about what is pruned, or a block that forks off there.
	// It comes with ErrNotFound if the chain cannot tell whether it ever had the thing.
	ErrPruned = index.ErrPruned
	// ErrLowWork reports a merged block far behind the best chain that took little work.
	// It is accepted later if blocks with enough work wait for it.
	ErrLowWork = errors.New("chain: too little work for a fork so far behind")
	// ErrMismatch reports storage of another network, scope or format.
	ErrMismatch = store.ErrMismatch
)

// Config sets a chain up. The zero value holds the whole tree in memory.
type Config struct {
	Scope
	// Storage defaults to a new [Memory].
	Storage Storage
	// Scripts defaults to a cache of the chain's own.
	Scripts *ScriptCache
	// Verifier, if set, speeds up the signatures of the common script types and
	// changes no verdict. The module hbs/secp256k1 has one.
	Verifier Verifier
	// MaxOrphans and MaxOrphanBytes bound the blocks that wait for others, and
	// roughly their memory; the oldest go first. They default to 4,096 and 64 MiB.
	MaxOrphans     int
	MaxOrphanBytes int
	// PruneDepth is how many root blocks a merged chain keeps whole, with all that they
	// cover: at least twice the dispute depth, or 0 for all. Of older ones it keeps root
	// headers, spends and the coins of payments, but no rewards. The storage must be a
	// [Deleter]. The depth may change from one start to the next, also from or to 0.
	PruneDepth int
	// ShareHeaders has the chain keep the very headers that it is given, and so their blocks
	// too, in place of copies. That saves memory where many chains get the same ones.
	ShareHeaders bool

	// The next two switch checks off. A node on a real network sets neither.

	// AssumeValid, if set, names transactions whose scripts are not run, as in a
	// replay that lacks the outputs they spend.
	AssumeValid func(txid chainhash.Hash) bool
	// AssumeWork takes every hash to meet its target, for simulations that model
	// the time to find a block.
	AssumeWork bool
}

func (c *Config) complete(rules *hbs.Rules) error {
	if rules == nil || rules.Tree().Levels() == 0 {
		return fmt.Errorf("%w: want rules from hbs.NewRules", hbs.ErrParams)
	}
	if err := c.Check(rules.Tree()); err != nil {
		return err
	}
	switch tree := rules.Tree(); {
	case c.MaxOrphans < 0 || c.MaxOrphanBytes < 0:
		return fmt.Errorf("%w: a negative limit on orphans", hbs.ErrParams)
	case c.Mode != Light && rules.Params().Spend == hbs.AnyLevel && (tree.Width(c.Hold.Level) > 1 || c.Without.Len() > 0):
		return fmt.Errorf("%w: the any-level rule needs the whole tree; a node that holds %v would miss spends in other shards", hbs.ErrParams, c.describe())
	}
	if c.Storage == nil {
		c.Storage = new(Memory)
	}
	if c.PruneDepth != 0 {
		if err := c.checkPrunable(rules); err != nil {
			return err
		}
		if least := 2 * rules.Params().DisputeDepth; c.PruneDepth < least {
			return fmt.Errorf("%w: a prune depth of %d, want 0 or at least %d, which is twice the dispute depth", hbs.ErrParams, c.PruneDepth, least)
		}
	}
	if c.Scripts == nil {
		c.Scripts = new(ScriptCache)
	}
	if c.MaxOrphans == 0 {
		c.MaxOrphans = 4096
	}
	if c.MaxOrphanBytes == 0 {
		c.MaxOrphanBytes = 64 << 20
	}
	return nil
}

func (c *Config) checkPrunable(rules *hbs.Rules) error {
	if structure := rules.Params().Structure; structure != hbs.Merged {
		return fmt.Errorf("%w: only the merged structure can be pruned, not a %v one", hbs.ErrParams, structure)
	}
	if _, ok := c.Storage.(Deleter); !ok {
		return fmt.Errorf("%w: pruning needs storage that is a Deleter, which %T is not", hbs.ErrParams, c.Storage)
	}
	return nil
}

// A Verifier checks signatures faster than the script engine does. A chain
// believes a signature that it accepts, and has the engine check again one that it refuses.
//
// Its methods are called concurrently, with bytes of any length and content,
// which they must neither change nor keep. No signature ends in a hash type.
// They must refuse a key whose x is that of no point on the curve.
type Verifier interface {
	// VerifyECDSA takes a DER signature, whose s may be high, and a SEC 1 key.
	VerifyECDSA(digest [32]byte, signature, key []byte) bool
	// VerifySchnorr takes the 64-byte signature and 32-byte key of BIP 340.
	VerifySchnorr(digest [32]byte, signature, key []byte) bool
}

// A ScriptCache remembers the last 100,000 to 200,000 transactions whose scripts
// passed, so that a block does not repeat the mempool's work. The zero value is
// ready for use. It is safe for concurrent use, and chains can share one.
type ScriptCache struct {
	cache coins.ScriptCache
}

// Package node joins a ledger to its folder and to the network.
package node

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"path/filepath"
	"slices"
	"sync"
	"time"

	"github.com/libp2p/go-libp2p/core/peer"
	ma "github.com/multiformats/go-multiaddr"

	"github.com/hbslib/go-hbs/examples/node/internal/keyfile"
	"github.com/hbslib/go-hbs/examples/node/internal/ledger"
	"github.com/hbslib/go-hbs/examples/node/internal/metrics"
	"github.com/hbslib/go-hbs/examples/node/internal/p2p"
	"github.com/hbslib/go-hbs/examples/node/internal/report"
	"github.com/hbslib/go-hbs/examples/node/internal/store"
	"github.com/hbslib/go-hbs/examples/node/internal/testnet"
	"github.com/hbslib/go-hbs/examples/node/internal/wallets"
	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain"
	"github.com/hbslib/go-hbs/hbs/dispute"
	"github.com/hbslib/go-hbs/hbs/keys"
	"github.com/hbslib/go-hbs/hbs/mining"
	"github.com/hbslib/go-hbs/hbs/pebble"
	engine "github.com/hbslib/go-hbs/hbs/peer"
	"github.com/hbslib/go-hbs/shard"
)

// Config sets a node up.
type Config struct {
	Network testnet.Spec
	// Hold is held with all shards above and below it. The root gives the whole
	// tree, and a leaf one branch.
	Hold    shard.Position
	Without shard.Set // is left out below it
	Dir     string
	// Passphrase is that of the folder's wallet, if it has one.
	Passphrase string
	Listen     ma.Multiaddr
	Public     ma.Multiaddr // or nil
	Peers      []peer.AddrInfo
	Log        *slog.Logger
	// PruneDepth is that of [chain.Config].
	PruneDepth int
	// Snapshot lets the node replace the folder's blocks with a snapshot of the peers.
	Snapshot bool
	Vote     Vote
	// Budget, unless it is zero, narrows the hold. SmallBudget is what [Auto] goes by.
	Budget, SmallBudget Size
}

func (c Config) scope() chain.Scope { return chain.Scope{Hold: c.Hold, Without: c.Without} }

// rules also tries the hold, since one that cannot work must not leave a folder that insists on it.
func (c Config) rules() (*hbs.Rules, error) {
	rules, err := c.Network.Rules()
	if err != nil {
		return nil, err
	}
	if _, err := chain.Open(rules, chain.Config{Scope: c.scope()}); err != nil {
		return nil, fmt.Errorf("cannot hold %v: %w", c.Hold, err)
	}
	return rules, nil
}

func (c Config) network(rules *hbs.Rules, counters *metrics.Set) (p2p.Config, error) {
	key, err := keyfile.ReadOrCreate(filepath.Join(c.Dir, "peer.key"))
	return p2p.Config{Rules: rules, Scope: c.scope(), Key: key, Listen: c.Listen, Public: c.Public, Peers: c.Peers, Log: c.Log, Metrics: counters}, err
}

// A Node is safe for concurrent use.
type Node struct {
	Ledger  *ledger.Ledger
	Network *p2p.Network
	Metrics *metrics.Set
	PayTo   []byte       // the script that gets its rewards
	Wallet  string       // the address of that script
	Wallets *wallets.Set // nil but under the home-shard rule
	Inbox   report.Inbox
	Docket  report.Docket

	config   Config
	store    *pebble.Storage
	recorded chain.Scope // in the folder's manifest
	journal  report.Journal
	own      []keys.Descriptor // of its wallet

	ctx      context.Context
	stop     context.CancelCauseFunc
	tasks    sync.WaitGroup
	stranded chan struct{} // tells of a new reason
}

// Start opens the node's folder and joins the network.
func Start(config Config) (*Node, error) {
	rules, err := config.rules()
	if err != nil {
		return nil, err
	}
	// A merged chain knows for itself whether a move has begun, or has ended.
	held := config.scope()
	if found, _ := store.Read(config.Dir); found.Network.Same(config.Network) && config.Network.Structure == hbs.Merged {
		held = found.Scope()
	}
	n := &Node{Metrics: metrics.New(), config: config, stranded: make(chan struct{}, 1)}
	if n.store, err = store.Open(config.Dir, config.Network, held, config.Log); err != nil {
		return nil, err
	}
	n.ctx, n.stop = context.WithCancelCause(context.Background())
	if err := n.connect(rules, held); err != nil {
		return nil, errors.Join(err, n.Close())
	}
	if config.Network.Structure == hbs.Merged {
		n.Metrics.CountDisputes(n.countDisputes, report.Invalid, report.Withheld)
	}
	n.tasks.Go(func() { n.stop(n.Ledger.Run(n.ctx)) })
	n.tasks.Go(n.adviseWhenStranded)
	if rules.Params().Spend == hbs.HomeShard {
		n.watchWallets()
		n.tasks.Go(n.followGrowth)
		n.tasks.Go(n.logThin)
		n.Metrics.CountThin(func() float64 { return float64(len(n.thin())) })
	}
	return n, nil
}

func (n *Node) connect(rules *hbs.Rules, held chain.Scope) error {
	c := n.config
	network, err := c.network(rules, n.Metrics)
	if err != nil {
		return err
	}
	if err := n.readKey(rules); err != nil {
		return err
	}
	if n.Network, err = p2p.New(network); err != nil {
		return err
	}
	// A seed finds itself in the network's file.
	c.Peers = slices.DeleteFunc(slices.Clone(c.Peers), func(other peer.AddrInfo) bool { return other.ID == n.Network.ID() })
	n.Ledger, err = ledger.Open(ledger.Config{
		Rules: rules, Hold: c.Hold, Without: c.Without, Storage: n.store, Log: c.Log, Metrics: n.Metrics,
		Disputes: &dispute.Config{Notify: n.noteStep}, PruneDepth: c.PruneDepth, PayTo: n.PayTo,
		Transport: n.Network, Name: n.Network.ID().String(), Seeks: len(c.Peers) > 0, Snapshot: c.Snapshot, Budget: n.budget(rules), Notify: n.note,
	})
	switch {
	case errors.Is(err, chain.ErrMismatch) && held != c.scope():
		return store.OtherHold(c.Dir, held, c.scope())
	case err != nil:
		return err
	case n.Ledger.Status().State == engine.Joining && len(c.Peers) == 0:
		return fmt.Errorf("folder %s has yet to join from a snapshot, which needs a -peer", c.Dir)
	}
	if n.recorded = n.Ledger.Scope(); held != n.recorded {
		if err := store.Move(c.Dir, c.Network, n.recorded); err != nil {
			return err
		}
	}
	n.Network.Narrow(n.recorded)
	n.Network.Reach(testnet.Depth(n.Ledger.Round()))
	return n.Network.Start(n.Ledger)
}

// Mined stores the blocks that one hash has earned here, and announces each, and its alert.
func (n *Node) Mined(e mining.Earnings) (err error) {
	n.Ledger.Raise(e)
	for _, b := range e.Blocks {
		// A pool names its own address, and has no other way to the proofs of its rewards.
		err = errors.Join(err, n.Ledger.KeepRewards(b.Txs[0].Msg().TxOut[0].PkScript))
		if _, refusal := n.Ledger.AddBlock(b); refusal == nil {
			n.Metrics.Mined.Inc()
		} else if !errors.Is(refusal, chain.ErrKnown) {
			err = errors.Join(err, refusal)
		}
	}
	return err
}

// Submit is the ledger's, and keeps a record.
func (n *Node) Submit(ctx context.Context, tx *hbs.Tx) (engine.Receipt, error) {
	receipt, err := n.Ledger.Submit(ctx, tx)
	if p, placeErr := n.Ledger.Round().Place(tx); placeErr == nil && !n.Ledger.Holds(p) {
		n.Metrics.Routed.Inc()
	}
	if err != nil {
		n.Metrics.Refused.Inc()
	} else {
		n.Metrics.Submitted.Inc()
		n.Inbox.Add(tx, time.Now())
	}
	return receipt, err
}

// Failed is closed if the node cannot go on, because its storage has failed.
// [Node.Close] then says why.
func (n *Node) Failed() <-chan struct{} { return n.ctx.Done() }

// Close leaves the network and frees the folder. No call may be under way.
func (n *Node) Close() error {
	failure := context.Cause(n.ctx)
	n.stop(nil)
	n.tasks.Wait()
	if n.Network != nil {
		failure = errors.Join(failure, n.Network.Close())
	}
	return errors.Join(failure, n.store.Close())
}

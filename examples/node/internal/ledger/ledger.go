// Package ledger sets the library's node up, and logs and counts what happens to its chain.
package ledger

import (
	"context"
	"crypto/rand"
	"log/slog"
	"time"

	"github.com/hbslib/go-hbs/examples/node/internal/metrics"
	"github.com/hbslib/go-hbs/examples/node/internal/testnet"
	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain"
	"github.com/hbslib/go-hbs/hbs/dispute"
	"github.com/hbslib/go-hbs/hbs/ledger"
	"github.com/hbslib/go-hbs/hbs/mempool"
	"github.com/hbslib/go-hbs/hbs/peer"
	"github.com/hbslib/go-hbs/shard"
)

// Config sets a ledger up. The first five fields are required.
type Config struct {
	Rules   *hbs.Rules
	Hold    shard.Position
	Storage chain.Storage
	Log     *slog.Logger
	Metrics *metrics.Set

	Without    shard.Set
	Disputes   *dispute.Config // or none
	PruneDepth int
	PayTo      []byte // the script whose rewards outlast pruning

	// These are the library's. Without Seeks, the node is the first of its network.
	Transport       ledger.Transport
	Name            string
	Seeks, Snapshot bool
	Budget          peer.Budget
	Notify          func(peer.Event)
}

// A Ledger is one node's blocks and waiting transactions, with the engine that shares them.
type Ledger struct {
	*ledger.Node
	config Config
}

// Open loads the chain in the storage.
func Open(config Config) (l *Ledger, err error) {
	l = &Ledger{config: config}
	l.Node, err = ledger.OpenNode(config.Rules, ledger.NodeConfig{
		Config: ledger.Config{
			Chain: chain.Config{
				Scope: chain.Scope{Hold: config.Hold, Without: config.Without}, Storage: config.Storage, Verifier: Verifier, PruneDepth: config.PruneDepth,
				// A node that syncs from several peers has one's blocks wait for another's.
				MaxOrphans: 1 << 15,
			},
			// On other networks, nodes of the first release would keep what was replaced.
			Pool: mempool.Config{ReplaceByFee: config.Rules.Params().Structure == hbs.Merged},
			Now:  time.Now, Disputes: config.Disputes, KeepRewards: config.PayTo,
		},
		Random: rand.Reader, First: !config.Seeks, Snapshot: config.Snapshot, NoDisputes: config.Disputes == nil,
		Budget: config.Budget, Notify: config.Notify, Record: l.record, Transport: config.Transport, Name: config.Name,
	})
	if err != nil {
		return nil, err
	}
	config.Metrics.Measure = l.measure
	return l, nil
}

// Read is View for queries that cannot fail.
func (l *Ledger) Read(queries func(*chain.Chain, *mempool.Pool)) {
	_ = l.View(func(c *chain.Chain, pool *mempool.Pool) error { queries(c, pool); return nil })
}

// record runs after the storage's write has returned, so what it calls stored is on the disk.
func (l *Ledger) record(change ledger.Change) {
	log, counters := l.config.Log, l.config.Metrics
	for _, ref := range change.Accepted {
		level := slog.LevelDebug
		if ref.Position.Level <= 0 {
			level = slog.LevelInfo
		}
		log.Log(context.Background(), level, "stored block", "shard", ref.Position.String(), "hash", ref.Hash.String())
		counters.Stored.WithLabelValues(ref.Position.String()).Inc()
	}
	if len(change.Disconnected) > 0 {
		log.Info("reorganised", "disconnected", len(change.Disconnected), "connected", len(change.Connected))
	}
	for _, ref := range change.Disconnected {
		counters.Disconnected.WithLabelValues(ref.Position.String()).Inc()
	}
	for _, lost := range change.Dropped {
		log.Debug("dropped transaction", "id", lost.Tx.ID().String(), "reason", lost.Err.Error())
	}
}

func (l *Ledger) measure() {
	load := l.Load()
	l.config.Metrics.Download.WithLabelValues("budget").Set(float64(load.Budget))
	l.config.Metrics.Download.WithLabelValues("hold").Set(float64(load.BytesPerDay))
	l.config.Metrics.Download.WithLabelValues("branch").Set(float64(load.BranchBytesPerDay))
	l.config.Metrics.HoldLevel.Set(float64(load.Hold.Level))
	if l.config.Metrics.Obstacle.Reset(); load.Obstacle != "" {
		l.config.Metrics.Obstacle.WithLabelValues(load.Obstacle).Set(1)
	}
	l.Read(func(c *chain.Chain, pool *mempool.Pool) {
		for _, p := range testnet.ShardsOf(c) {
			if c.Follows(p) {
				l.config.Metrics.Height.WithLabelValues(p.String()).Set(float64(Height(c, c.Tip(p))))
			} else { // it may have been dropped
				l.config.Metrics.Height.DeleteLabelValues(p.String())
			}
		}
		l.config.Metrics.Queued.Set(float64(pool.Len()))
		l.config.Metrics.OpenLevels.Set(float64(c.Round().Levels()))
		l.config.Metrics.Votes.Set(float64(c.Round().Growth().Votes))
		l.config.Metrics.RoundWork.Set(testnet.Hashes(c.Round().Schedule().Target))
	})
}

// Height is 0 for no block. A plain block shares that of the root block before it.
func Height(c *chain.Chain, h *hbs.Header) int64 {
	switch {
	case h == nil:
		return 0
	case h.Position.Level == hbs.PlainLevel:
		return Height(c, c.Header(h.Base.PrevBlock))
	}
	return h.Height
}

package node

import (
	"context"
	"fmt"
	"log/slog"
	"time"

	"github.com/btcsuite/btcd/chaincfg/chainhash"

	"github.com/hbslib/go-hbs/examples/node/internal/report"
	"github.com/hbslib/go-hbs/hbs/chain"
	"github.com/hbslib/go-hbs/hbs/dispute"
	"github.com/hbslib/go-hbs/hbs/mempool"
)

// Dismiss ends an overruled dispute, which would otherwise keep every later payment
// in dispute. It is for an operator who accepts the damage.
func (n *Node) Dismiss(hash chainhash.Hash) error {
	_, err := n.Ledger.Do(func(c *chain.Chain) (chain.Update, error) {
		d, _ := c.Dispute(hash)
		if !d.Overruled {
			return chain.Update{}, fmt.Errorf("%w: an overruled dispute about %v", chain.ErrNotFound, hash)
		}
		update, err := c.Dismiss(hash)
		if err == nil {
			n.Docket.Dismiss(d, time.Now())
		}
		return update, err
	})
	return err
}

// Cases returns the node's latest disputes, open or ended.
func (n *Node) Cases() (cases []report.Case) {
	n.Ledger.Read(func(c *chain.Chain, _ *mempool.Pool) { cases = n.Docket.Cases(c) })
	return cases
}

// noteStep runs under the ledger's lock.
func (n *Node) noteStep(e dispute.Event) {
	n.journal.Note(e, time.Now())
	n.Docket.Note(e, time.Now())
	n.Metrics.DisputeSteps.WithLabelValues(string(e.Step), e.Position.String()).Inc()
	level, details := slog.LevelWarn, []any{"step", string(e.Step), "shard", e.Position.String(), "hash", e.Hash.String()}
	switch e.Step {
	case dispute.Raised, dispute.Heeded:
		level = slog.LevelDebug
	case dispute.Cleared:
		level = slog.LevelInfo
	case dispute.Overruled:
		level = slog.LevelError
	default:
	}
	if e.Reason != nil {
		details = append(details, "reason", e.Reason.Error())
	}
	n.config.Log.Log(context.Background(), level, "dispute", details...)
}

func (n *Node) countDisputes(kind string) (count float64) {
	n.Ledger.Read(func(c *chain.Chain, _ *mempool.Pool) {
		for _, d := range c.Disputes() {
			if report.Kind(d) == kind {
				count++
			}
		}
	})
	return count
}

package api_test

import (
	"context"
	"net/http"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	nt "github.com/hbslib/go-hbs/examples/node/internal/nodetest"
	"github.com/hbslib/go-hbs/examples/node/internal/report"
	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain"
	"github.com/hbslib/go-hbs/hbs/dispute"
	"github.com/hbslib/go-hbs/pow"
	"github.com/hbslib/go-hbs/segment"
)

func TestAPaymentUnderADisputedRootSaysSo(t *testing.T) {
	n, c := serve(t, hbs.Merged, nt.At(2, 3))
	other := nt.Ledger(nt.Spec(hbs.Merged), nt.At(0, 0))
	tx := nt.Pay(other.Rules(), nt.At(2, 3), 0, nt.Wallet(2), segment.BTC, nt.At(2, 3))
	nt.Must(other.AddTx(tx))
	var blocks []*hbs.Block
	for _, p := range [][2]int{{2, 3}, {2, 2}, {1, 1}, {0, 0}} {
		b := nt.Merged(other, nt.At(p[0], p[1]))
		nt.Must(other.AddBlock(b))
		nt.Must(n.Ledger.AddBlock(b))
		blocks = append(blocks, b)
	}
	require.False(t, nt.Must(c.Follow(nt.Context(t), tx.ID(), nil, 1, nil)).Disputed)

	sibling := chain.Ref{Hash: blocks[1].Hash(), Position: blocks[1].Position}
	nt.Must(n.Ledger.Do(func(c *chain.Chain) (chain.Update, error) { return c.Doubt(sibling, nil) }))
	require.True(t, nt.Must(c.Payment(nt.Context(t), tx.ID())).Disputed)
	brief, cancel := context.WithTimeout(t.Context(), time.Second)
	defer cancel()
	_, err := c.Follow(brief, tx.ID(), nil, 0, nil)
	require.Error(t, err)

	// A header without its body makes the node want an alert, and a miner earns it.
	nt.Must(n.Ledger.AddBlock(&hbs.Block{Header: nt.Merged(other, nt.At(2, 3)).Header}))
	require.Eventually(t, func() bool {
		job := nt.Must(nt.Source(n.Ledger).Job(nt.At(2, 3), nt.Wallet(1).Script())).Branch
		work, _, err := job.Solve(t.Context(), pow.Options{Workers: 1})
		n.Ledger.Raise(nt.Must(job.Earn(nt.Must(work, err))))
		return len(n.Status().DisputeSteps) > 0
	}, nt.Patience, 50*time.Millisecond)

	b := openBrowser(t)
	b.visit(string(c), phone)
	b.click("#disputes > details > summary")
	b.awaitText("#dispute-steps", "Warned the others that something in or below shard 2/3")
}

func TestOnlyAnOverruledDisputeIsDismissed(t *testing.T) {
	n, c := serve(t, hbs.Merged, nt.At(1, 1))
	other := nt.Ledger(nt.Spec(hbs.Merged), nt.At(0, 0))
	mine := func(level int) *hbs.Block {
		b := nt.Merged(other, nt.At(level, 0))
		nt.Must(other.AddBlock(b))
		nt.Must(n.Ledger.AddBlock(b))
		return b
	}
	doubted := mine(1)
	nt.Must(n.Ledger.Do(func(c *chain.Chain) (chain.Update, error) {
		return c.Doubt(chain.Ref{Hash: doubted.Hash(), Position: doubted.Position}, nil)
	}))
	route := "DELETE /v1/disputes/" + doubted.Hash().String()
	status, _ := send(t, c, route, "")
	require.Equal(t, http.StatusNotFound, status)

	for range other.Rules().Params().DisputeDepth + 1 {
		mine(0)
	}
	require.True(t, n.Status().Disputes[0].Overruled)
	status, left := send(t, c, route, "")
	require.Equal(t, http.StatusOK, status)
	require.JSONEq(t, "[]", left)
}

func TestADoubtAboutABlockThatNeverCameEnds(t *testing.T) {
	s := newStage(t, merged(nt.At(2, 3)))
	absent := chain.Ref{Hash: [32]byte{1}, Position: nt.At(1, 0)}
	mined := s.mine(root)[0].Base.Timestamp
	nt.Must(s.Ledger.Do(func(c *chain.Chain) (chain.Update, error) { return c.Doubt(absent, nil) }))
	casesIfDoubtedAt := func(when time.Time) []report.Case {
		s.Docket.Note(dispute.Event{Step: dispute.Doubted, Ref: absent}, when)
		return nt.Must(s.client.Cases(nt.Context(t)))
	}
	require.Equal(t, report.LeftOut, casesIfDoubtedAt(mined.Add(-time.Second))[0].State)
	require.Equal(t, report.Open, casesIfDoubtedAt(mined.Add(time.Second))[0].State)

	nt.Must(s.Ledger.Do(func(c *chain.Chain) (chain.Update, error) { return c.Dismiss(absent.Hash) }))
	require.Empty(t, s.Cases(), "nobody has told the docket how it ended")
}

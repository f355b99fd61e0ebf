package ledger_test

import (
	"math/rand/v2"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain"
	"github.com/hbslib/go-hbs/hbs/dispute"
	"github.com/hbslib/go-hbs/hbs/ledger"
	"github.com/hbslib/go-hbs/hbs/peer"
	ct "github.com/hbslib/go-hbs/internal/chaintest"
)

func TestOnlyAMergedBranchWithoutDisputesWarns(t *testing.T) {
	merged, branch := ct.Rules(t, hbs.Merged, 2), chain.Config{Scope: chain.Scope{Hold: ct.At(1, 0)}}
	warning := func(rules *hbs.Rules, config chain.Config, disputes *dispute.Config) string {
		return ct.Must(ledger.Open(rules, ledger.Config{Chain: config, Disputes: disputes, Now: time.Now})).Warning()
	}
	assert.Contains(t, warning(merged, branch, nil), "runs no disputes")
	assert.Empty(t, warning(merged, branch, &dispute.Config{Random: rand.NewPCG(1, 1)}))
	assert.Empty(t, warning(merged, chain.Config{}, nil))
	assert.Empty(t, warning(ct.Rules(t, hbs.Concurrent, 2), branch, nil))

	for _, off := range []bool{false, true} {
		e := ct.Must(peer.Open(merged, peer.Config{Name: "a", Random: rand.NewPCG(1, 1), Chain: branch, First: true, NoDisputes: off}, time.Now()))
		var want []peer.Event
		if off {
			want = []peer.Event{{Kind: peer.DisputesOff, Detail: warning(merged, branch, nil)}}
		}
		assert.Equal(t, want, e.Tick(time.Now()).Events)
	}
}

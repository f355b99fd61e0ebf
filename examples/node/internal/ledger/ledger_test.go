package ledger_test

import (
	"bytes"
	"errors"
	"log/slog"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/hbslib/go-hbs/examples/node/internal/ledger"
	"github.com/hbslib/go-hbs/examples/node/internal/metrics"
	nt "github.com/hbslib/go-hbs/examples/node/internal/nodetest"
	"github.com/hbslib/go-hbs/examples/node/internal/report"
	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain"
	"github.com/hbslib/go-hbs/hbs/peer"
	"github.com/hbslib/go-hbs/segment"
)

var root, leaf = nt.At(0, 0), nt.At(2, 1)

func TestTheIndexesFollowAReorganisationAndARestart(t *testing.T) {
	spec := nt.Spec(hbs.Concurrent)
	config := ledger.Config{Rules: nt.Must(spec.Rules()), Storage: new(chain.Memory), Log: nt.Quiet, Metrics: metrics.New()}
	l, alice := nt.Must(ledger.Open(config)), nt.Wallet(2).Script()
	var feed report.Feed
	nt.Mine(t, l, root)
	tx := nt.Pay(l.Rules(), leaf, 0, nt.Wallet(2), segment.BTC, nt.At(2, 3))
	nt.Must(l.AddTx(tx))
	nt.Mine(t, l, leaf, nt.At(1, 0), root)
	require.True(t, nt.Coins(l, alice)[0].Spendable)
	require.Len(t, nt.Must(feed.Latest(l)), 1)

	for _, b := range nt.Mine(t, nt.Ledger(spec, root), root, root, root) {
		_, err := l.AddBlock(b)
		require.NoError(t, err)
	}
	require.True(t, nt.Coins(l, alice)[0].Queued)
	require.Empty(t, nt.Must(feed.Latest(l)))
	require.Empty(t, nt.Must(report.Best(l, leaf, 1, 10)))
	require.Equal(t, peer.Queued, nt.Trace(l, tx).State)

	nt.Mine(t, l, leaf, nt.At(1, 0), root)
	again := nt.Must(ledger.Open(config))
	require.Equal(t, report.Summarise(l), report.Summarise(again))
	require.Equal(t, nt.Must(feed.Latest(l)), nt.Must(new(report.Feed).Latest(again)))
	require.Len(t, nt.Coins(again, alice), 1)
	require.EqualValues(t, 4, nt.Trace(again, tx).Path[2].Height)
}

func TestARewardIsSpendableJustWhenTheChainTakesIt(t *testing.T) {
	for structure := hbs.Stack; structure <= hbs.Merged; structure++ {
		spec := nt.Spec(structure)
		spec.Levels = 1
		l := nt.Ledger(spec, root)
		coin := nt.Mine(t, l, root)[0].Txs[0].Coins()[0]
		spend := nt.Must(nt.Wallet(1).Move(l.Round(), coin, 0))
		for spendable := false; !spendable; nt.Mine(t, l, l.Round().Top()) {
			spendable = nt.Coins(l, nt.Wallet(1).Script())[0].Spendable
			_, err := l.AddTx(spend)
			require.Equal(t, spendable, err == nil, "%v: %v", structure, err)
		}
	}
}

type fullDisk struct {
	chain.Memory
	full bool
}

func (d *fullDisk) Write(pairs []chain.Pair) error {
	if d.full {
		return errors.New("no space left")
	}
	return d.Memory.Write(pairs)
}

func TestABlockThatWasNotWrittenIsNotReported(t *testing.T) {
	var log bytes.Buffer
	disk := new(fullDisk)
	l := nt.Must(ledger.Open(ledger.Config{
		Rules: nt.Must(nt.Spec(hbs.Concurrent).Rules()), Storage: disk, Log: slog.New(slog.NewTextHandler(&log, nil)), Metrics: metrics.New(),
	}))
	written := nt.Mine(t, l, root)[0]
	disk.full = true
	lost := nt.Solve(nt.Template(l, root))
	_, err := l.AddBlock(lost)
	require.ErrorIs(t, err, chain.ErrStorage)
	require.Contains(t, log.String(), written.Hash().String())
	require.NotContains(t, log.String(), lost.Hash().String())
	require.Equal(t, written.Hash(), report.Summarise(l).Tip)
}

package ledger_test

import (
	"bytes"
	"errors"
	"log/slog"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/hbslib/go-hbs/examples/node/internal/ledger"
	"github.com/hbslib/go-hbs/examples/node/internal/metrics"
	. "github.com/hbslib/go-hbs/examples/node/internal/nodetest"
	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain"
	"github.com/hbslib/go-hbs/segment"
)

var root, leaf = At(0, 0), At(2, 1)

func TestTheIndexesFollowAReorganisationAndARestart(t *testing.T) {
	spec := Spec(hbs.Concurrent)
	config := ledger.Config{Rules: Must(spec.Rules()), Storage: new(chain.Memory), Log: Quiet, Metrics: metrics.New()}
	l, alice := Must(ledger.Open(config)), Wallet(2).Script()
	Mine(t, l, root)
	tx := Pay(l.Rules(), leaf, 0, Wallet(2), segment.BTC, At(2, 3))
	Must(l.Queue(tx))
	Mine(t, l, leaf, At(1, 0), root)
	require.True(t, Must(l.Coins(alice, leaf))[0].Spendable)
	require.Len(t, l.Recent(), 1)

	for _, b := range Mine(t, Ledger(spec, root), root, root, root) {
		_, _, err := l.Add(b)
		require.NoError(t, err)
	}
	require.Empty(t, Must(l.Coins(alice, leaf)))
	require.Empty(t, l.Recent())
	require.Empty(t, Must(l.Best(leaf, 1, 10)))
	require.Equal(t, ledger.Queued, Must(l.Payment(tx.ID())).State)

	Mine(t, l, leaf, At(1, 0), root)
	again := Must(ledger.Open(config))
	require.Equal(t, l.Summary(), again.Summary())
	require.Equal(t, l.Recent(), again.Recent())
	require.Len(t, Must(again.Coins(alice, leaf)), 1)
	require.EqualValues(t, 4, Must(again.Payment(tx.ID())).Path[2].Height)
}

func TestARewardIsSpendableJustWhenTheChainTakesIt(t *testing.T) {
	for structure := hbs.Stack; structure <= hbs.Concurrent; structure++ {
		spec := Spec(structure)
		spec.Levels = 1
		l := Ledger(spec, root)
		coin := Mine(t, l, root)[0].Txs[0].Coins()[0]
		spend := Must(Wallet(1).Move(l.Round(), coin, 0))
		for spendable := false; !spendable; Mine(t, l, l.Round().Top()) {
			spendable = Must(l.Coins(Wallet(1).Script(), root))[0].Spendable
			_, err := l.Queue(spend)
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
	l := Must(ledger.Open(ledger.Config{
		Rules: Must(Spec(hbs.Concurrent).Rules()), Storage: disk, Log: slog.New(slog.NewTextHandler(&log, nil)), Metrics: metrics.New(),
	}))
	written := Mine(t, l, root)[0]
	disk.full = true
	lost := Solve(Must(l.Template(root, Wallet(1).Script())))
	_, _, err := l.Add(lost)
	require.ErrorIs(t, err, chain.ErrStorage)
	require.Contains(t, log.String(), written.Hash().String())
	require.NotContains(t, log.String(), lost.Hash().String())
	require.Equal(t, written.Hash(), l.Summary().Tip)
}

package ledger_test

import (
	"errors"
	"maps"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain"
	"github.com/hbslib/go-hbs/hbs/dispute"
	"github.com/hbslib/go-hbs/hbs/ledger"
	"github.com/hbslib/go-hbs/hbs/mempool"
	ct "github.com/hbslib/go-hbs/internal/chaintest"
)

// The story has a start, pruning, orphans, a reorganisation that mines a payment again, a
// payment that is sent twice, and queries. It ends at its first error.
func TestNoFailedReadBecomesAnAnswer(t *testing.T) {
	n := ct.New(t, hbs.Merged, 2, func(p *hbs.Params) { p.DisputeDepth = 2 })
	old := n.Payment(n.Leaf(), ct.To(bob))
	n.MineRound(old)
	n.MineRounds(4)
	store := &ct.Store{Values: map[string][]byte{}}
	config := ledger.Config{Chain: chain.Config{Storage: store, PruneDepth: 4}, KeepRewards: bob}
	add(t, open(t, n, config), n.Blocks...)
	stored, rival, paid := maps.Clone(store.Values), n.Fork(), n.Payment(n.Leaf(), ct.To(bob))
	blocks := n.MineRound(paid)
	first := append([]*hbs.Block{rival.Mine(rival.Leaf())}, rival.MineRound(paid)...)
	second := rival.MineRound()
	blocks = slices.Concat(blocks, second, first, rival.MineRounds(4))

	config.Now = func() time.Time { return n.Now.Add(time.Hour) }
	for _, disputes := range []*dispute.Config{nil, {Random: rand.NewPCG(1, 2)}} {
		config.Disputes = disputes
		failed, err := store.FailEachRead(t, func() error {
			store.Values = maps.Clone(stored)
			l, err := ledger.Open(n.Rules(), config)
			for i := 0; i < len(blocks) && err == nil; i++ {
				_, err = l.AddBlock(blocks[i])
			}
			if err != nil {
				return err
			}
			require.Equal(t, rival.Round().Anchor(), l.Round().Anchor())
			if _, err := l.AddTx(paid); !errors.Is(err, mempool.ErrKnown) {
				return err
			}
			if _, err := l.Settlement(old.ID()); err != nil {
				return err
			}
			_, err = l.Coins(bob)
			return err
		})
		require.NoError(t, err)
		require.Greater(t, failed, 100)
	}
}

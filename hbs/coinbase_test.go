package hbs_test

import (
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/hbslib/go-hbs/hbs"
	ct "github.com/hbslib/go-hbs/internal/chaintest"
)

func TestARewardCannotBeReplayedOnAnotherNetwork(t *testing.T) {
	ct.ForEach(t, func(t *testing.T, structure hbs.Structure) {
		here, there := ct.New(t, structure, 2), ct.New(t, structure, 2, func(p *hbs.Params) { p.MaxSigOps-- })
		genesis := here.Rules().Genesis()
		ours, theirs := here.MineRounds(4), there.MineRounds(4)
		for i, b := range ours {
			script := b.Txs[0].Msg().TxIn[0].SignatureScript
			require.Equal(t, slices.Concat([]byte{32}, genesis[:], []byte{8}), script[len(script)-42:len(script)-8])
			require.NotEqual(t, theirs[i].Txs[0].ID(), b.Txs[0].ID())
		}
		reward := ct.Output(ours[0].Txs[0])
		payment, home := ct.Spend(reward), ct.Home(here.Tree, reward)
		require.NoError(t, errorOf(here.CheckTx(here.Proved(payment), home, nil)))
		require.ErrorIs(t, errorOf(there.CheckTx(there.Proved(payment), home, nil)), hbs.ErrMissingCoin)
	}, ct.Structures...)
}

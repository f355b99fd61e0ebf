package chain_test

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain"
	ct "github.com/hbslib/go-hbs/internal/chaintest"
)

// young has two of four levels open, and windows of 16 root blocks.
func young(t ct.T) *ct.Node {
	return ct.Open(t, ct.Must(hbs.NewRules(ct.HomeParams(t, 2, 4))), chain.Config{})
}

// voteWindow mines one in which so many root blocks vote yes.
func voteWindow(n *ct.Node, votes int) {
	for i := range 16 {
		n.Votes = i < votes
		n.Mine(ct.Root)
	}
}

func TestALevelOpensAWindowAfterThreeQuartersHaveVoted(t *testing.T) {
	n := young(t)
	var open []int
	for _, votes := range []int{11, 11, 12, 16, 0, 16, 0, 16, 16, 16} {
		voteWindow(n, votes)
		open = append(open, n.Round().Levels())
	}
	require.Equal(t, []int{2, 2, 2, 3, 3, 3, 4, 4, 4, 4}, open, "a vote counts for one level, and the tree ends at four")

	light := n.Stranger(n.Round().Anchor())
	require.Equal(t, 4, light.Round().Levels())
	require.NoError(t, n.Restart())
	require.Equal(t, 4, n.Round().Levels())
}

func TestPaceAndHomesFollowTheAnchor(t *testing.T) {
	n := young(t)
	paces := func() []int { return []int{n.Round().Pace(0), n.Round().Pace(1), n.Round().Pace(2)} }
	voteWindow(n, 16)
	n.Mine(ct.Root)
	require.Equal(t, hbs.Growth{Votes: 1, Blocks: 1, OpensAt: 33}, n.Round().Growth())
	for range 14 {
		n.Mine(ct.Root)
	}
	require.Equal(t, []int{1, 8, 0}, paces())
	require.False(t, n.Ready(shops))
	above := ct.At(1, 1)
	tx := n.Send(n.CoinAt(above), shops)
	n.Refuses(n.Forge(above, tx), hbs.ErrLevel)

	before, lineage := n.Round(), n.Lineage(above)
	n.Mine(ct.Root)
	require.Equal(t, []int{1, 4, 8}, paces())
	n.Refuses(n.Assemble(before, lineage, above, tx), hbs.ErrLevel)
	n.Add(n.Assemble(before, lineage, above))

	n.MineRound(tx)
	arrival := n.ArrivalOf(above, ct.Output(tx))
	n.MineRound(arrival)
	require.Equal(t, []hbs.Coin{ct.Output(arrival)}, coinsAt(t, n, shops))
}

// One header in a shard that nobody holds could make coins from nothing.
func TestAClosedLevelHasNoBlocksEvenForThoseWhoCannotSeeIt(t *testing.T) {
	n := young(t)
	stranger := n.Peer(chain.Config{Scope: chain.Scope{Hold: ct.At(3, 0)}})
	for want, spoil := range map[error]func(*hbs.Block){
		hbs.ErrLink:  func(b *hbs.Block) { b.Children[1].Tip[0] = 1 },
		hbs.ErrTally: func(b *hbs.Block) { b.Tally[1].Blocks = 1 },
	} {
		b := n.Build(ct.At(1, 1))
		spoil(b)
		stranger.Refuses(ct.Remine(b), want)
	}
	grown := n.Fork()
	voteWindow(grown, 16)
	voteWindow(grown, 0)
	b := grown.Build(shops)
	b.Anchor = n.Rules().Genesis()
	n.Refuses(ct.Remine(b), hbs.ErrPosition)
}

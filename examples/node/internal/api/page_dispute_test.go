package api_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/hbslib/go-hbs/examples/node/internal/cheat"
	nt "github.com/hbslib/go-hbs/examples/node/internal/nodetest"
	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain"
	"github.com/hbslib/go-hbs/hbs/dispute"
	"github.com/hbslib/go-hbs/hbs/mempool"
)

// rule does to the node what its disputes would after talking to peers.
func (s *stage) rule(step dispute.Step, b *hbs.Block) {
	nt.Must(s.Ledger.Do(func(c *chain.Chain) (chain.Update, error) {
		s.Docket.Note(dispute.Event{Step: step, Ref: refOf(b)}, time.Now())
		if step == dispute.Cleared {
			return c.Dismiss(b.Hash())
		}
		return c.Doubt(refOf(b), nil)
	}))
}

func tellsOfAForgedBlock(t *testing.T, b *browser) {
	const told = "A block in shard 2/0 spent a coin without its owner’s key."
	leaf := nt.At(2, 0)
	holder, stranger := newStage(t, merged(leaf)), newStage(t, merged(nt.At(2, 3)))
	theft := nt.Must(cheat.Theft(holder.Ledger.Round(), holder.Ledger.Rules(), leaf))
	forged := nt.Must(cheat.On(holder.Node, leaf).Mine(nt.Context(t), theft))

	// A stranger follows shard 1/0, and learns from the dossier where under it the fault is.
	stranger.take(forged...)
	var dossier *hbs.Dossier
	holder.Ledger.Read(func(c *chain.Chain, _ *mempool.Pool) {
		dossier = nt.Must(c.Accuse([]*hbs.Header{&forged[1].Header, &forged[0].Header}, forged[0].Txs, nil))
	})
	nt.Must(stranger.Ledger.Do(func(c *chain.Chain) (chain.Update, error) {
		_, update, err := c.Condemn(dossier)
		return update, err
	}))
	b.visit(stranger.url("block/"+forged.Root().Hash().String()), desktop)
	b.awaitText("#notices", "In dispute. "+told)
	b.awaitText("#verdict", "Set aside.")
	b.awaitCount(".shard.disputed", 1)
	b.awaitText(".shard.disputed", "shard 2/0")
	b.screenshot("forged")

	// Where that shard is out of sight, the way to it is marked.
	b.visit(stranger.url("shard/2/3"), phone)
	b.awaitText("#tree "+linkTo("shard", "1/0"), "dispute below")

	stranger.mine(root)
	require.Equal(t, "open", nt.Must(stranger.client.Cases(nt.Context(t)))[0].State, "a tie ends nothing")
	stranger.mine(root)
	b.awaitText("#cases .over", told+" The block was thrown out")
	b.awaitNoNotice("dispute")
	b.awaitCount(".shard.disputed", 0)

	// A holder never takes the block, so its dispute is over at once. The mark stays a moment.
	_, err := holder.Ledger.AddBlock(forged[0])
	require.ErrorIs(t, err, hbs.ErrScript)
	b.visit(holder.url(""), desktop)
	b.awaitText("#cases .over", told)
	b.click("#cases " + linkTo("block", forged[0].Hash()))
	b.awaitText("#verdict", told)
	b.skip(time.Until(nt.Must(holder.client.Cases(nt.Context(t)))[0].Time)) // however slow the test has been
	b.awaitText(".shard.blamed", "shard 2/0")
	b.screenshot("thrown-out")
	b.skip(time.Minute)
	b.awaitCount(".shard.blamed", 0)
}

// underWithheld returns a branch node with a settled payment, whose root block also covers
// a block of shard 1/0, and a node that has all.
func underWithheld(t *testing.T) (s, whole *stage, tx *hbs.Tx, withheld *hbs.Block) {
	s, whole = newStage(t, merged(nt.At(2, 3))), newStage(t, merged(root))
	tx, _ = payBob(whole, nt.At(2, 3), 0)
	withheld = whole.mine(nt.At(1, 0))[0]
	s.take(withheld)
	s.take(whole.settle(tx)...)
	return s, whole, tx, withheld
}

func tellsOfAWithheldBlock(t *testing.T, b *browser) {
	const told = "A block in or below shard 1/0 was announced, but its contents were withheld."
	s, _, tx, withheld := underWithheld(t)
	b.visit(s.url("payment/"+tx.ID().String()), phone)
	b.awaitText("#verdict", "Settled.")

	s.rule(dispute.Doubted, withheld)
	b.awaitText("#notices", "In dispute. "+told)
	b.awaitText("#verdict", "In dispute.")
	b.awaitText(".shard.disputed", "shard 1/0")
	b.awaitInView(`#notices [data-key="dispute"]`)
	b.awaitInView("#verdict")
	b.screenshot("withheld")

	s.rule(dispute.Cleared, withheld)
	b.awaitText("#cases .over", "It has come since")
	b.awaitText("#verdict", "Settled.")
	b.awaitCount(".shard.disputed", 0)
	b.awaitNoNotice("dispute")

	// If it never comes, the dispute ends when the network has passed it.
	s.rule(dispute.Doubted, withheld)
	b.awaitText("#notices", told)
	s.mine(root, root)
	b.awaitText("#cases .over", "The network has gone on without the block.")
	b.awaitText("#verdict", "Settled.")
	b.awaitNoNotice("dispute")
}

func tellsOfAnOverruledBlock(t *testing.T, b *browser) {
	s, whole, tx, withheld := underWithheld(t)
	s.rule(dispute.Doubted, withheld)
	for range s.Ledger.Rules().Params().DisputeDepth {
		s.take(whole.mine(root)...)
	}
	b.visit(s.url("payment/"+tx.ID().String()), phone)
	b.awaitText("#notices", "Overruled. A block in or below shard 1/0")
	b.awaitText("#verdict", "In dispute.")
	b.awaitText(".shard.disputed", "overruled")
	b.awaitInView("#verdict")

	b.click(`#cases [data-key="end"] summary`)
	s.take(whole.mine(root)...)
	b.awaitText("#figures", "Root block\n8")
	b.awaitText("#cases", "This cannot be undone.") // it has stayed open
	b.screenshot("overruled")
	b.click("#cases button")
	b.awaitText("#cases .over", "operator has accepted the block")
	b.awaitText("#verdict", "Settled.")
	b.awaitNoNotice("Overruled")
	require.Empty(t, s.Status().Disputes)
}

package dispute_test

import (
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/dispute"
	ct "github.com/hbslib/go-hbs/internal/chaintest"
)

// A miner may condemn its own block, with a dossier of its choice. That must not keep the
// blocks above from being condemned too.

// confess has the attacker offer a node a dossier, and give it when asked.
func (w *network) confess(to *node, d *hbs.Dossier) error {
	at, hash := d.Path[0].Position, d.Path[0].Hash()
	key := append([]byte{byte(at.Level), byte(at.Index)}, hash[:]...)
	to.join(attacker, to.Scope())
	defer to.leave(attacker)
	to.hear(attacker, append([]byte{2, dossierKind}, key...))
	err := to.receive(attacker, slices.Concat([]byte{2, giveVerb*kinds + dossierKind}, key, ct.Must(d.Encode())))
	w.run(patience)
	return err
}

// anchoredOnGenesis returns a forged leaf whose anchor is behind that of the block before.
func (w *network) anchoredOnGenesis() *hbs.Block {
	b := w.forgery()
	b.Anchor = w.whole.Rules().Genesis()
	return ct.Remine(b)
}

func TestADossierThatEndsInABlockNamedLongAgoIsExtendedAtOnce(t *testing.T) {
	w := newNetwork(t)
	w.publish(w.whole.MineRound()...)
	bad := w.anchoredOnGenesis()
	require.NoError(t, w.confess(w.nodes[0], &hbs.Dossier{Path: []*hbs.Header{&bad.Header, w.whole.Tip(leaf).Bare()}}))
	above := w.cover(bad)
	w.publish(above...)
	require.NotEmpty(t, w.following(last(above)))
	w.run(2 * time.Second)
	require.Empty(t, w.following(last(above)))
}

func TestABlockWhoseDossierWasPrunedIsAccusedAnew(t *testing.T) {
	w := newNetwork(t)
	w.mute = true
	w.prune()
	bad := w.anchoredOnGenesis()
	w.publish(bad)
	require.NotEmpty(t, w.nodes[0].Disputes())
	w.publish(w.whole.Mine(ct.Root), w.whole.Mine(ct.At(1, 1)))
	require.Empty(t, w.nodes[0].Disputes())

	above := w.cover(bad)
	w.publish(above...)
	require.NotEmpty(t, w.following(last(above)))
	w.run(2 * patience)
	require.Empty(t, w.following(last(above)))
}

func TestADossierThatLeavesItsBranchIsAnOffence(t *testing.T) {
	w := newNetwork(t)
	condemned := last(w.condemnedBranch())
	b := w.whole.Build(condemned.Position)
	b.Children[0].Tip = condemned.Hash()
	d := &hbs.Dossier{Path: []*hbs.Header{&ct.Remine(b).Header, condemned.Bare()}}
	require.ErrorIs(t, w.confess(w.nodes[7], d), dispute.ErrPeer)
}

func TestAPathMayBeAsLongAsARunAndNoLonger(t *testing.T) {
	for extra, want := range []error{nil, dispute.ErrPeer} {
		w := newNetwork(t)
		b := w.anchoredOnGenesis()
		b.Height = 0 // the fault at the end of the path
		path := []*hbs.Header{ct.Remine(b).Bare()}
		for len(path) < w.whole.Rules().MaxRun(leaf.Level)+extra {
			b = ct.Clone(b)
			b.Base.PrevBlock = path[0].Hash()
			require.NoError(t, b.Commit())
			path = slices.Insert(path, 0, b.Bare())
		}
		naming := w.whole.Build(ct.At(levels-2, 0))
		naming.Children[0].Tip = path[0].Hash()
		d := &hbs.Dossier{
			Path:    append([]*hbs.Header{&ct.Remine(naming).Header}, path...),
			Context: []*hbs.Header{w.whole.Tip(naming.Position).Bare(), w.whole.Tip(leaf).Bare()},
		}
		require.ErrorIs(t, w.confess(w.nodes[0], d), want)
	}
}

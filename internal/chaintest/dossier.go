package chaintest

import (
	"errors"
	"slices"
	"strings"

	"github.com/btcsuite/btcd/chaincfg/chainhash"
	"github.com/stretchr/testify/require"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain"
)

// checkDossier holds a stranger's verdict on a merged block against the error with
// which n has refused it. [Node.Refuses] calls it, so whichever way a test spoils
// a block, it is either proved or listed in [Node.unprovable].
func (n *Node) checkDossier(b *hbs.Block, refusal error) {
	n.t.Helper()
	var rule hbs.RuleError
	if n.Rules().Params().Structure != hbs.Merged || b == nil || !errors.As(refusal, &rule) {
		return
	}
	if want := n.unprovable(b, refusal); want != nil {
		_, err := n.Accuse(n.PathTo(&b.Header), b.Txs, nil)
		require.ErrorIs(n.t, err, want, "the holder said: %v", refusal)
		return
	}
	n.Convicts(b, rule)
}

// unprovable returns why no dossier can show a fault, or nil if one must.
func (n *Node) unprovable(b *hbs.Block, refusal error) error {
	body := b.CheckBody()
	switch {
	case b.Merged == nil || b.CheckCommitment() != nil: // anyone could have made this of a valid header
		return chain.ErrUnusable
	case b.Position.Level < 1 || !n.Tree.Has(b.Position): // all hold the root, and no link may leave the tree
		return chain.ErrUnusable
	case b.Base.PrevBlock != chainhash.Hash{} && !n.Has(b.Base.PrevBlock):
		return chain.ErrUnusable
	case errors.Is(refusal, hbs.ErrCarrier), errors.Is(refusal, chain.ErrNeedBody): // or left these out
		return chain.ErrUnrefuted
	case n.Holds(b.Position) && body != nil && !errors.Is(body, hbs.ErrCoinbase): // or given it this body
		return chain.ErrUnusable
	case strings.Contains(refusal.Error(), "from where its anchor left it"): // the fault of whoever names it
		return chain.ErrUnrefuted
	}
	return nil
}

// Convicts checks that a light client finds a merged block to break a rule, from
// the bytes of the node's dossier, and returns that dossier.
func (n *Node) Convicts(b *hbs.Block, rule hbs.RuleError) *hbs.Dossier {
	n.t.Helper()
	path := n.PathTo(&b.Header)
	d, err := n.Accuse(path, b.Txs, nil)
	require.NoError(n.t, err, "the holder said: %v", rule)
	d, err = hbs.DecodeDossier(Must(d.Encode()))
	require.NoError(n.t, err)

	stranger := n.Stranger(path[0].Anchor)
	judgment := stranger.Judge(d)
	require.Equal(n.t, chain.Invalid, judgment.Verdict, judgment.Reason)
	require.ErrorIs(n.t, judgment.Reason, rule)
	ref, _, err := stranger.Condemn(d)
	require.NoError(n.t, err)
	require.Equal(n.t, chain.Ref{Hash: path[0].Hash(), Position: Root}, ref)
	return d
}

// Stranger returns a light client that has one root chain, and nothing else.
func (n *Node) Stranger(tip chainhash.Hash) *Node {
	n.t.Helper()
	stranger := n.Peer(chain.Config{Scope: chain.Scope{Mode: chain.Light}, AssumeWork: n.config.AssumeWork, AssumeValid: n.config.AssumeValid})
	var roots []*hbs.Block
	for h := n.Header(tip); h != nil; h = n.Header(h.Base.PrevBlock) {
		roots = append(roots, &hbs.Block{Header: *h})
	}
	slices.Reverse(roots)
	stranger.Add(roots...)
	return stranger
}

// PathTo returns the path of a dossier from an invented root block down to a
// merged header. They build on its anchor, or if that is no root block on the best one.
func (n *Node) PathTo(h *hbs.Header) []*hbs.Header {
	anchor := n.Round().Anchor()
	if known := n.Header(h.Anchor); h.Anchor == n.Rules().Genesis() || (known != nil && known.Position == Root) {
		anchor = h.Anchor
	}
	path := []*hbs.Header{h}
	for at, ok := n.Tree.Parent(h.Position); ok; at, ok = n.Tree.Parent(at) {
		parent := &hbs.Block{Txs: []*hbs.Tx{Spend(hbs.Coin{})}, Header: hbs.Header{
			Position: at, Anchor: anchor, Children: make([]hbs.Link, n.Tree.Arity()), Merged: new(hbs.MergedHeader),
		}}
		parent.Children[path[0].Position.Index%n.Tree.Arity()].Tip = path[0].Hash()
		parent.Merged.HomeShard = n.Rules().Params().Spend == hbs.HomeShard
		parent.Base.Version = int32(n.Rules().Params().ChainID)
		Must(parent, parent.Commit())
		if at == Root && !n.config.AssumeWork {
			target, _ := n.Stranger(anchor).Round().Target(0)
			parent.Base.Bits = uint32(target)
			Remine(parent)
		}
		path = slices.Insert(path, 0, &parent.Header)
	}
	return path
}

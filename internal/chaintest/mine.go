package chaintest

import (
	"bytes"
	"slices"

	"github.com/btcsuite/btcd/chaincfg/chainhash"
	"github.com/btcsuite/btcd/wire"
	"github.com/stretchr/testify/require"

	"github.com/hbslib/go-hbs/difficulty"
	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/auxpow"
	"github.com/hbslib/go-hbs/internal/merklelog"
	"github.com/hbslib/go-hbs/pow"
	"github.com/hbslib/go-hbs/segment"
	"github.com/hbslib/go-hbs/shard"
)

// Solve gives b the lowest nonce that meets its target: a merged block in a
// carrier of its own.
func Solve(b *hbs.Block) *hbs.Block {
	target := Must(pow.Compact(b.Base.Bits).Target())
	if b.Merged != nil {
		return carry(b, target.Met)
	}
	b.Base.Nonce = grind(b.PowHeader(), target.Met)
	return b
}

// Unsolve gives b a nonce that misses its target.
func Unsolve(b *hbs.Block) *hbs.Block {
	target := Must(pow.Compact(b.Base.Bits).Target())
	missed := func(hash chainhash.Hash) bool { return !target.Met(hash) }
	if b.Merged != nil {
		return carry(b, missed)
	}
	b.Base.Nonce = grind(b.PowHeader(), missed)
	return b
}

// Carry gives a merged block a carrier, whatever its hash.
func Carry(b *hbs.Block) *hbs.Block { return carry(b, func(chainhash.Hash) bool { return true }) }

func grind(header pow.Header, done func(chainhash.Hash) bool) uint32 {
	for header.SetNonce(0); !done(header.Hash()); {
		header.SetNonce(header.Nonce() + 1)
	}
	return header.Nonce()
}

func carry(b *hbs.Block, done func(chainhash.Hash) bool) *hbs.Block {
	slots, slot := hbs.Slots{Anchor: b.Anchor}, max(0, b.Position.Level)
	slots.Leaves[slot] = b.Base.MerkleRoot
	work := auxpow.Lone(slots.Commitment(), [auxpow.ExtraNonceSize]byte{}, pow.Header{})
	work.Parent.SetNonce(grind(work.Parent, done))
	*b = *b.Sealed(slots.Carrier(slot, work))
	return b
}

// Remine commits to the changes that were made to b, and mines it again.
func Remine(b *hbs.Block) *hbs.Block { return Solve(Must(b, b.Commit())) }

// Clone returns a copy of b by way of its encoding.
func Clone(b *hbs.Block) *hbs.Block { return Must(hbs.DecodeBlock(Must(b.Encode()))) }

// Build returns the next block at p, valid and solved, without adding it.
func (n *Node) Build(p shard.Position, txs ...*hbs.Tx) *hbs.Block {
	n.t.Helper()
	draft, err := n.Draft(p)
	require.NoError(n.t, err)
	for _, tx := range txs {
		require.NoError(n.t, draft.Add(tx))
	}
	seed := n.seed()
	payTo := n.PayTo
	if payTo == nil {
		payTo = Anyone()
	}
	draft.Vote(n.Votes)
	b, err := draft.Block(payTo, seed, n.Now)
	require.NoError(n.t, err)
	n.dropNetworkName(b)
	if p == Plain { // it has no seed to tell it from its rivals
		b = Must(b.WithExtraNonce([hbs.ExtraNonceSize]byte(seed[:])))
	}
	if n.config.AssumeWork && b.Merged != nil {
		return Carry(b)
	}
	if n.config.AssumeWork {
		return b
	}
	return Solve(b)
}

// Mine adds the next block at p.
func (n *Node) Mine(p shard.Position, txs ...*hbs.Tx) *hbs.Block {
	n.t.Helper()
	b := n.Build(p, txs...)
	n.Add(b)
	if p == Root {
		n.Now = n.Now.Add(n.Rules().Params().Policy.Interval)
	}
	return b
}

// Prepare mines empty blocks until it is the turn of p. Concurrent shards need
// none, but get one each below p all the same.
func (n *Node) Prepare(p shard.Position) {
	n.t.Helper()
	if p == Plain {
		if !n.Ready(Plain) {
			n.Prepare(Root)
			n.Mine(Root)
		}
		return
	}
	if n.Ready(Plain) {
		n.Mine(Plain)
	}
	for q := range n.Tree.LeavesFirst() {
		if q != p && n.Tree.Contains(p, q) && n.Ready(q) {
			n.Mine(q)
		}
	}
}

// MineRound mines one block in each shard that can have one, up to the next
// height. Each transaction goes where it belongs.
func (n *Node) MineRound(txs ...*hbs.Tx) []*hbs.Block {
	n.t.Helper()
	places := make(map[shard.Position][]*hbs.Tx)
	for _, tx := range txs {
		p := Must(n.Round().Place(tx))
		places[p] = append(places[p], tx)
	}
	var blocks []*hbs.Block
	for _, p := range n.Positions() {
		if n.Ready(p) {
			blocks = append(blocks, n.Mine(p, places[p]...))
			delete(places, p)
		}
	}
	require.Empty(n.t, places, "these shards had their block already")
	return blocks
}

// MineRounds mines empty rounds.
func (n *Node) MineRounds(rounds int) (blocks []*hbs.Block) {
	n.t.Helper()
	for range rounds {
		blocks = append(blocks, n.MineRound()...)
	}
	return blocks
}

// Forge is [Node.Build] for a miner who does not check the transactions, and
// takes each to pay [Fee]. A merged one does show the coins of its own shard.
func (n *Node) Forge(p shard.Position, txs ...*hbs.Tx) *hbs.Block {
	n.t.Helper()
	txs = slices.Clone(txs)
	for i, tx := range txs {
		txs[i] = n.showingOwnCoins(p, tx)
	}
	return n.Assemble(n.Round(), n.Lineage(p), p, txs...)
}

// showingOwnCoins gives the bare inputs of tx the citations or proofs of those
// coins that the best chain of a merged shard has made.
func (n *Node) showingOwnCoins(p shard.Position, tx *hbs.Tx) *hbs.Tx {
	if n.Rules().Params().Structure != hbs.Merged {
		return tx
	}
	attached, err := n.AttachProofs(tx)
	if err != nil {
		return tx
	}
	proofs := make([]*hbs.Proof, len(tx.Msg().TxIn))
	for i, in := range tx.Msg().TxIn {
		made, err := n.Settlement(in.PreviousOutPoint.Hash)
		if proofs[i] = tx.Proof(i); proofs[i] == nil && err == nil && made.Position == p {
			proofs[i] = attached.Proof(i)
		}
	}
	return Must(tx.WithProofs(proofs...))
}

// Assemble is [Node.Forge] on any round and lineage.
func (n *Node) Assemble(round *hbs.Round, l hbs.Lineage, p shard.Position, txs ...*hbs.Tx) *hbs.Block {
	n.t.Helper()
	var fees segment.Satoshi
	for _, tx := range txs {
		if _, _, payout := tx.Payout(); !payout {
			fees += Fee
		}
	}
	b, err := round.Assemble(l, hbs.Contents{
		Position: p, Txs: txs, Fees: fees, PayTo: Anyone(), Seed: n.seed(), Time: n.Now,
	})
	require.NoError(n.t, err)
	n.dropNetworkName(b)
	return Solve(b)
}

// Nameless makes the network's miners leave the genesis hash out of their coinbases,
// as those of the golden files did.
func (n *Node) Nameless() *Node {
	n.network.nameless = true
	return n
}

func (n *Node) dropNetworkName(b *hbs.Block) {
	if !n.network.nameless {
		return
	}
	genesis := n.Rules().Genesis()
	b.Txs[0] = Edited(b.Txs[0], func(msg *wire.MsgTx) {
		in := msg.TxIn[0]
		in.SignatureScript = bytes.Replace(in.SignatureScript, append([]byte{chainhash.HashSize}, genesis[:]...), nil, 1)
	})
	if b.Merged != nil {
		leaves, log := b.Leaves(hbs.RewardLog), &b.Merged.Logs[hbs.RewardLog]
		peaks, _ := merklelog.Append(n.Peaks(n.Header(b.Base.PrevBlock))[hbs.RewardLog], log.Size-int64(len(leaves)), leaves)
		log.Root = merklelog.Root(peaks)
	}
	require.NoError(n.t, b.Commit())
}

// Lineage returns the best blocks on which the next one at p builds.
func (n *Node) Lineage(p shard.Position) hbs.Lineage {
	l := hbs.Lineage{Previous: n.Tip(p)}
	l.Peaks = n.Peaks(l.Previous)
	if p == Root {
		l.Plain = new(difficulty.Totals)
		if plain := n.Tip(Plain); plain != nil {
			*l.Plain = l.Previous.Plain.Add(Must(n.Block(plain.Hash())).Totals())
		}
	}
	for i, child := range n.Tree.Children(p) {
		var named chainhash.Hash
		if l.Previous != nil {
			named = l.Previous.Children[i].Tip
		}
		run := hbs.Run{Last: n.Header(named)}
		for h := n.Tip(child); h != run.Last; h = n.Header(h.Base.PrevBlock) {
			run.New = append(run.New, h)
		}
		slices.Reverse(run.New)
		l.Children = append(l.Children, run)
	}
	return l
}

// Peaks works out those of a merged block's logs from the bodies of its chain.
func (n *Node) Peaks(h *hbs.Header) (peaks hbs.Peaks) {
	if h == nil || h.Merged == nil {
		return peaks
	}
	var leaves [len(peaks)][]chainhash.Hash
	for ; h != nil; h = n.Header(h.Base.PrevBlock) {
		b := Must(n.Block(h.Hash()))
		for log := range leaves {
			leaves[log] = append(b.Leaves(hbs.Log(log)), leaves[log]...)
		}
	}
	for log := range peaks {
		peaks[log], _ = merklelog.Append(nil, 0, leaves[log])
	}
	return peaks
}

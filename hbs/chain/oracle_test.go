package chain_test

import (
	"github.com/btcsuite/btcd/chaincfg/chainhash"
	"github.com/btcsuite/btcd/wire"
	"github.com/stretchr/testify/require"

	"github.com/hbslib/go-hbs/hbs"
	ct "github.com/hbslib/go-hbs/internal/chaintest"
	"github.com/hbslib/go-hbs/pow"
	"github.com/hbslib/go-hbs/segment"
	"github.com/hbslib/go-hbs/shard"
)

type hashSet = map[chainhash.Hash]bool

// An oracle chooses forks by the definition, from scratch, with headers alone.
type oracle struct {
	rules    *hbs.Rules
	accepted []chainhash.Hash // in order
	headers  map[chainhash.Hash]*hbs.Header
	work     map[chainhash.Hash]pow.Work // of each block alone

	seen  []chainhash.Hash // the order among equals
	marks hashSet          // blocks in dispute, and whether that is overruled
	out   hashSet          // blocks that disputes keep off the best chains
}

func newOracle(rules *hbs.Rules) *oracle {
	return &oracle{rules: rules, headers: map[chainhash.Hash]*hbs.Header{}, work: map[chainhash.Hash]pow.Work{}, marks: hashSet{}}
}

func (o *oracle) accept(h *hbs.Header) {
	o.accepted, o.seen = append(o.accepted, h.Hash()), append(o.seen, h.Hash())
	o.headers[h.Hash()], o.work[h.Hash()] = h, h.Work()
}

// chain returns the blocks up to a tip, and their work.
func (o *oracle) chain(tip chainhash.Hash) (blocks hashSet, work pow.Work) {
	blocks = hashSet{}
	for h := o.headers[tip]; h != nil; h = o.headers[tip] {
		blocks[tip], work, tip = true, work.Add(o.work[tip]), h.Base.PrevBlock
	}
	return blocks, work
}

// heaviest returns the eligible chain with most work, and of equals the first.
func (o *oracle) heaviest(eligible func(tip *hbs.Header, blocks hashSet) bool) (tip *hbs.Header, best hashSet) {
	var most pow.Work
	for _, hash := range o.seen {
		if h := o.headers[hash]; !o.out[hash] && eligible(h, nil) {
			if blocks, work := o.chain(hash); eligible(h, blocks) && work.Cmp(most) > 0 {
				tip, best, most = h, blocks, work
			}
		}
	}
	return tip, best
}

// best returns the blocks on the best chains of all shards.
func (o *oracle) best() hashSet {
	top, trunk := o.heaviest(func(h *hbs.Header, _ hashSet) bool { return h.Position.Level <= 0 })
	if top != nil && top.Position == ct.Plain {
		top = o.headers[top.Base.PrevBlock]
	}
	best := hashSet{}
	var descend func(p shard.Position, tip *hbs.Header, blocks hashSet)
	descend = func(p shard.Position, tip *hbs.Header, blocks hashSet) {
		for hash := range blocks {
			best[hash] = true
		}
		for i, child := range o.rules.Tree().Children(p) {
			var named chainhash.Hash
			if tip != nil {
				named = tip.Children[i].Tip
			}
			tip, blocks := o.heaviest(func(h *hbs.Header, blocks hashSet) bool {
				anchored := trunk[h.Anchor] || h.Anchor == o.rules.Genesis()
				return h.Position == child && anchored && (blocks == nil || named == chainhash.Hash{} || blocks[named])
			})
			descend(child, tip, blocks)
		}
	}
	descend(ct.Root, top, trunk)
	return best
}

// bestBlocks returns the blocks on the best chains of a node with the whole tree.
func bestBlocks(n *ct.Node) (blocks []*hbs.Block) {
	for ref := range n.After(nil) {
		blocks = append(blocks, ct.Must(n.Block(ref.Hash)))
	}
	return blocks
}

// audit books the best blocks in one plain set of coins. No coin may be spent
// twice or come from nowhere, the node must have the same coins, and supply must
// be within Bitcoin's schedule. It returns what is left to mint up to this round.
func audit(t ct.T, n *ct.Node) (unminted segment.Satoshi) {
	t.Helper()
	params, coins := n.Rules().Params(), map[wire.OutPoint]hbs.Coin{}
	for _, coin := range params.Genesis.Coins {
		coins[coin.OutPoint] = coin
		unminted += coin.Value
	}
	for _, b := range bestBlocks(n) {
		for i, tx := range b.Txs {
			for _, in := range tx.Msg().TxIn {
				_, unspent := coins[in.PreviousOutPoint]
				require.True(t, i == 0 || unspent, "%v spends %v", tx.ID(), in.PreviousOutPoint)
				delete(coins, in.PreviousOutPoint)
			}
			for _, coin := range tx.Coins() {
				require.Zero(t, coins[coin.OutPoint].OutPoint, "a coin is made twice")
				coins[coin.OutPoint] = coin
			}
		}
	}
	require.Equal(t, coins, n.Unspent())

	for height := int64(1); height <= n.Round().Height(); height++ {
		unminted += subsidyAt(params, height)
	}
	for _, coin := range coins {
		unminted -= coin.Value
	}
	require.GreaterOrEqual(t, unminted, segment.Satoshi(0))
	return unminted
}

func subsidyAt(params hbs.Params, height int64) segment.Satoshi {
	return 50 * segment.BTC >> (height / params.Emission.Halving)
}

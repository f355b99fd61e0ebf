package onebranch

import (
	"math/bits"
	"slices"

	"github.com/btcsuite/btcd/chaincfg/chainhash"

	"github.com/hbslib/go-hbs/difficulty"
	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/internal/merklelog"
	"github.com/hbslib/go-hbs/shard"
)

// logAge is the rounds that the other shards' logs are taken to have behind them.
const logAge = 365 * roundsPerDay

// A sibling is a shard whose headers the node follows. They commit to the coins
// that come from it or from below it, and otherwise to random hashes.
type sibling struct {
	lane
	subtree *subtree       // the same until a root block covers it
	ordered []*foreignCoin // for the next one
}

// A subtree is the state of a sibling and of all shards below it.
type subtree struct {
	top   hbs.Outline
	coins []*foreignCoin
}

// A foreignCoin was made outside the branch, and is to be spent in it.
type foreignCoin struct {
	maker   shard.Position
	opening hbs.Opening
	up      []hbs.Outline // from its maker to just below the sibling
}

func (n *network) mineSibling(s *sibling) error {
	// Where shards may be idle, it is as busy as the one beside it.
	if level := s.position.Level; level >= n.round.Rules().MintLevels() && s.previous() != nil && n.held[level].previous() != nil &&
		s.previous().Height >= n.held[level].previous().Height && (s.subtree != nil || len(s.ordered) == 0) {
		return nil
	}
	if s.subtree == nil {
		top, err := n.imagine(s.position, s.ordered)
		if err != nil {
			return err
		}
		s.subtree, s.ordered = &subtree{top, s.ordered}, nil
	}
	// The rules fill in an empty block's header, after one with no logs or children.
	lineage := hbs.Lineage{Children: make([]hbs.Run, len(s.subtree.top.Tips))}
	if s.tip != nil {
		previous, merged := *s.tip.header, *s.tip.header.Merged
		previous.Children, previous.Merged, merged.Logs = nil, &merged, hbs.Logs{}
		lineage.Previous = &previous
	}
	_, err := n.extend(&s.lane, headerKind, func() (*hbs.Block, error) {
		b, err := n.assemble(s.position, lineage, nil, 0)
		if err != nil {
			return nil, err
		}
		for i, tip := range s.subtree.top.Tips {
			b.Children[i].Tip = tip
		}
		b.Merged.Logs, b.Tally = s.subtree.top.Logs, n.tally(s.position.Level, b.Tally[0].Blocks)
		return b, b.Commit()
	})
	if err == nil {
		s.tip.subtree = s.subtree
	}
	return err
}

// tally returns what the load has come to in a subtree, whose top has so many blocks.
func (n *network) tally(top int, blocks uint64) (tally difficulty.Tally) {
	const paymentBits = 8 * uint64(paymentSize)
	for level := top; level < n.Levels; level++ {
		rounds := float64(int(1)<<(level-top)) * n.now.Seconds() / interval.Seconds()
		payments := uint64(rounds * n.perRound())
		value := payments * uint64(valueAt(level))
		tally = append(tally, difficulty.Totals{
			Blocks: uint64(rounds * float64(n.params.Pace[level])), Transactions: payments, Bits: payments * paymentBits,
			Value: difficulty.Ratio(value, 1), Beta: difficulty.Ratio(value, paymentBits), BlockValue: difficulty.Ratio(value, 1),
		})
	}
	tally[0].Blocks = blocks
	return tally
}

// imagine returns the outline of a block at p that covers the makers of some coins,
// and gives each coin its way up to there.
func (n *network) imagine(p shard.Position, coins []*foreignCoin) (o hbs.Outline, err error) {
	o = hbs.Outline{Details: n.hash(), Work: n.hash()}
	within := func(in func(shard.Position) bool) []*foreignCoin {
		return slices.DeleteFunc(slices.Clone(coins), func(c *foreignCoin) bool { return !in(c.maker) })
	}
	for _, child := range n.params.Tree.Children(p) {
		tip := n.hash()
		if below := within(func(maker shard.Position) bool { return n.params.Tree.Contains(child, maker) }); len(below) > 0 {
			outline, err := n.imagine(child, below)
			if err != nil {
				return o, err
			}
			for _, coin := range below {
				coin.up = append(coin.up, outline)
			}
			tip = outline.Hash()
		}
		o.Tips = append(o.Tips, tip)
	}
	payments := 1 + int64(logAge*n.perRound()*(0.5+n.Float64()))
	o.Logs[hbs.SpentLog] = hbs.LogHead{Size: payments, Root: n.hash()}
	o.Logs[hbs.RewardLog] = hbs.LogHead{Size: logAge * int64(n.params.Pace[p.Level]), Root: n.hash()}
	o.Logs[hbs.CoinLog], err = n.coinLog(2*payments, within(func(maker shard.Position) bool { return maker == p }))
	return o, err
}

// coinLog appends coins to a log of so many unknown ones, and opens their places.
func (n *network) coinLog(before int64, coins []*foreignCoin) (hbs.LogHead, error) {
	if len(coins) == 0 {
		return hbs.LogHead{Size: before, Root: n.hash()}, nil
	}
	known := make(map[int64]chainhash.Hash)
	var peaks, leaves []chainhash.Hash
	for height := bits.Len64(uint64(before)) - 1; height >= 0; height-- {
		if subtrees := before >> height; subtrees%2 == 1 {
			peak := n.hash()
			peaks, known[merklelog.Index(height, subtrees-1)] = append(peaks, peak), peak
		}
	}
	for _, coin := range coins {
		leaves = append(leaves, merklelog.Leaf(hbs.CoinLog.Entry(coin.opening.Coin)))
	}
	peaks, added := merklelog.Append(peaks, before, leaves)
	for i, hash := range added {
		known[merklelog.Count(before)+int64(i)] = hash
	}
	head := hbs.LogHead{Size: before + int64(len(coins)), Root: merklelog.Root(peaks)}
	read := merklelog.Reader(func(index int64) (chainhash.Hash, error) { return known[index], nil })
	for i, coin := range coins {
		path, err := read.Path(head.Size, before+int64(i))
		if err != nil {
			return head, err
		}
		coin.opening.Place, coin.opening.Path = before+int64(i), path
	}
	return head, nil
}

// proveCoins hands out the coins that a root block is the first to cover.
func (n *network) proveCoins(root *mined) error {
	var above []hbs.Outline // lowest first
	for parent := root; parent != nil; parent = parent.held {
		above = slices.Insert(above, 0, parent.header.Outline())
		tip := parent.other
		if tip == nil || tip.subtree != n.siblings[len(above)].subtree {
			continue
		}
		n.siblings[len(above)].subtree = nil
		rest := slices.Concat([]hbs.Outline{tip.header.Outline()}, above)
		for _, coin := range tip.subtree.coins {
			proof, err := hbs.NewCoinProof(coin.opening, append(coin.up, rest...))
			if err != nil {
				return err
			}
			if err := n.economy.proved(coin.maker, coin.opening.Coin, proof); err != nil {
				return err
			}
		}
	}
	return nil
}

// Package report describes blocks and payments as the API and peers tell of them.
package report

import (
	"errors"
	"fmt"

	"github.com/btcsuite/btcd/chaincfg/chainhash"

	"github.com/hbslib/go-hbs/examples/node/internal/ledger"
	"github.com/hbslib/go-hbs/examples/node/internal/testnet"
	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain"
	"github.com/hbslib/go-hbs/hbs/mempool"
	"github.com/hbslib/go-hbs/reward"
	"github.com/hbslib/go-hbs/shard"
)

// What a node keeps of a shard.
const (
	KeepsBlocks  = "blocks"
	KeepsHeaders = "headers"
	KeepsNothing = "nothing"
)

// A Summary is the state of a ledger at one moment.
type Summary struct {
	// Tip is the last root block or plain block, or else genesis. It commits to
	// all that it covers, so nodes with the same tip agree.
	Tip        chainhash.Hash `json:"tip"`
	Height     int64          `json:"height"`
	TipTime    int64          `json:"tip_time,omitempty"` // Unix seconds; absent for genesis
	RoundWork  float64        `json:"round_work"`         // hashes
	OpenLevels int            `json:"open_levels"`
	Queued     int            `json:"queued"`
	FeeRates   []reward.Rate  `json:"fee_rates"`          // by level, in satoshis per 1,000 bytes
	Shards     []Shard        `json:"shards"`             // of the first six open levels, and below them those that it follows
	Disputes   []Dispute      `json:"disputes,omitempty"` // the latest
	Horizon    int64          `json:"horizon,omitempty"`  // the height of the last pruned root block
}

// A Shard is the state of one chain. Of one that is not followed all is zero.
type Shard struct {
	Shard   shard.Position `json:"shard"`
	Keeps   string         `json:"keeps"` // blocks, headers or nothing
	Tip     chainhash.Hash `json:"tip,omitzero"`
	Height  int64          `json:"height"`
	Covered int64          `json:"covered"` // the height up to which a root block covers it
}

// Summarise returns the state of the shards that a node knows of, from the top down.
func Summarise(l *ledger.Ledger) (s Summary) {
	l.Read(func(c *chain.Chain, pool *mempool.Pool) {
		round := c.Round()
		s = Summary{Tip: round.Anchor(), Height: round.Height() - 1, RoundWork: testnet.Hashes(round.Schedule().Target), OpenLevels: round.Levels(), Queued: pool.Len()}
		s.Disputes, s.Horizon = latestDisputes(c), ledger.Height(c, c.Horizon())
		if tip := c.Header(s.Tip); tip != nil {
			s.TipTime = tip.Base.Timestamp.Unix()
		}
		for level := range round.Levels() {
			s.FeeRates = append(s.FeeRates, round.FeeRate(level))
		}
		for _, p := range testnet.ShardsOf(c) {
			s.Shards = append(s.Shards, shardOf(c, p))
		}
	})
	return s
}

func shardOf(c *chain.Chain, p shard.Position) Shard {
	state := Shard{Shard: p, Keeps: KeepsHeaders}
	if !c.Follows(p) {
		return Shard{Shard: p, Keeps: KeepsNothing}
	}
	if c.Holds(p) {
		state.Keeps = KeepsBlocks
	}
	if tip := c.Tip(p); tip != nil {
		state.Tip, state.Height, state.Covered = tip.Hash(), ledger.Height(c, tip), ledger.Height(c, c.Covered(p))
	}
	return state
}

// A BlockInfo describes a stored block.
type BlockInfo struct {
	Hash     chainhash.Hash   `json:"hash"`
	Shard    shard.Position   `json:"shard"`
	Height   int64            `json:"height"`
	Best     bool             `json:"best"`
	Time     int64            `json:"time"` // Unix seconds
	Work     float64          `json:"work"` // hashes
	Previous chainhash.Hash   `json:"previous"`
	Anchor   chainhash.Hash   `json:"anchor,omitzero"`        // the root block that it builds on
	Children []chainhash.Hash `json:"children,omitempty"`     // the tips that it names
	Txs      []chainhash.Hash `json:"transactions,omitempty"` // the coinbase first; only in a held shard
}

// Describe tells of a stored block, on whichever fork.
func Describe(l *ledger.Ledger, b *hbs.Block) BlockInfo {
	info := BlockInfo{
		Hash: b.Hash(), Shard: b.Position, Time: b.Base.Timestamp.Unix(), Work: b.Work().Float64(), Previous: b.Base.PrevBlock, Anchor: b.Anchor,
	}
	l.Read(func(c *chain.Chain, _ *mempool.Pool) {
		info.Height, info.Best = ledger.Height(c, &b.Header), c.IsBest(info.Hash)
	})
	for _, link := range b.Children {
		info.Children = append(info.Children, link.Tip)
	}
	for _, tx := range b.Txs {
		info.Txs = append(info.Txs, tx.ID())
	}
	return info
}

// Best returns up to count best blocks of a shard, from a height upwards. Height
// 0 asks for the latest that are not pruned.
func Best(l *ledger.Ledger, p shard.Position, from, count int) ([]BlockInfo, error) {
	var headers []*hbs.Header // nil for one that is pruned
	l.Read(func(c *chain.Chain, _ *mempool.Pool) {
		height, last := int64(from), ledger.Height(c, c.Tip(p))
		if from == 0 {
			height = max(0, last-int64(count)) + 1
		}
		for ; len(headers) < count && height <= last; height++ {
			headers = append(headers, c.BestAt(p, height))
		}
	})
	blocks := []BlockInfo{}
	for i, h := range headers {
		var b *hbs.Block
		err := chain.ErrPruned
		if h != nil {
			b, err = l.Block(h.Hash())
		}
		switch {
		case err == nil:
			blocks = append(blocks, Describe(l, b))
		case !errors.Is(err, chain.ErrPruned):
			return nil, err
		case from > 0:
			return nil, fmt.Errorf("%w: block %d of shard %v", chain.ErrPruned, from+i, p)
		}
	}
	return blocks, nil
}

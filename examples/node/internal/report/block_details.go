package report

import (
	"errors"

	"github.com/btcsuite/btcd/chaincfg/chainhash"

	"github.com/hbslib/go-hbs/examples/node/internal/ledger"
	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain"
	"github.com/hbslib/go-hbs/hbs/mempool"
	"github.com/hbslib/go-hbs/shard"
)

// BlockDetails is all that a node can tell of a block.
type BlockDetails struct {
	BlockInfo
	Confirmations int `json:"confirmations"` // best root blocks that cover it
	// Disputed is set if a dispute, its own or that of a block under it, keeps it off the best chains.
	Disputed bool `json:"disputed,omitempty"`
	Pruned   bool `json:"pruned,omitempty"` // its header is all that is left
	// Before, After and Covers are its neighbours, as far as the node has them.
	Before *Neighbour  `json:"before,omitempty"`
	After  *Neighbour  `json:"after,omitempty"`
	Covers []Neighbour `json:"covers,omitempty"`
	// Payments has the last 20 of a best block, with their amounts.
	Payments []Recent `json:"payments,omitempty"`
}

// A Neighbour is a block that another links to.
type Neighbour struct {
	Block  chainhash.Hash `json:"block"`
	Shard  shard.Position `json:"shard"`
	Height int64          `json:"height"`
}

// DetailBlock tells of a block on any fork, also if only its header is left.
func DetailBlock(l *ledger.Ledger, hash chainhash.Hash) (d BlockDetails, err error) {
	var h *hbs.Header
	l.Read(func(c *chain.Chain, _ *mempool.Pool) { h = c.Header(hash) })
	b, err := l.Block(hash)
	if h != nil && errors.Is(err, chain.ErrPruned) {
		b, d.Pruned = &hbs.Block{Header: *h}, true
	} else if err != nil {
		return d, err
	}
	if d.BlockInfo = Describe(l, b); d.Best {
		d.Payments = appendPayments(nil, l, b)
	}
	l.Read(func(c *chain.Chain, _ *mempool.Pool) {
		d.Confirmations, d.Disputed, d.Before = c.Confirmations(hash), c.Disputed(hash), neighbour(c, c.Header(d.Previous))
		if d.Best {
			d.After = neighbour(c, c.BestAt(d.Shard, d.Height+1))
		}
		for _, tip := range d.Children {
			if child := neighbour(c, c.Header(tip)); child != nil {
				d.Covers = append(d.Covers, *child)
			}
		}
	})
	return d, nil
}

func neighbour(c *chain.Chain, h *hbs.Header) *Neighbour {
	if h == nil {
		return nil
	}
	return &Neighbour{h.Hash(), h.Position, ledger.Height(c, h)}
}

package chain

import (
	"fmt"
	"slices"

	"github.com/btcsuite/btcd/chaincfg/chainhash"

	"github.com/hbslib/go-hbs/difficulty"
	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain/internal/index"
	"github.com/hbslib/go-hbs/hbs/chain/internal/store"
	"github.com/hbslib/go-hbs/internal/codec"
)

func txKey(id chainhash.Hash) []byte { return store.KeyTx.Hash(id) }

// save stores an accepted block in one batch: its header, and its body unless b is nil.
func (c *Chain) save(n *index.Node, b *hbs.Block, plain difficulty.Totals, before hbs.Peaks) error {
	header, err := n.Header.Encode()
	if err != nil {
		return err
	}
	record := codec.AppendBool(nil, n.IsPlain())
	if n.IsPlain() {
		record = codec.AppendTotals(record, plain)
	}
	batch := []store.Pair{{Key: store.KeyHeader.Number(n.Serial), Value: slices.Concat(record, header)}}
	if b == nil {
		return c.store.Write(batch...)
	}
	body, err := b.EncodeBody()
	if err != nil {
		return err
	}
	indexes, err := c.indexRecords(n, b.Txs)
	if err != nil {
		return err
	}
	return c.store.Write(slices.Concat(batch, []store.Pair{{Key: store.KeyBody.Number(n.Serial), Value: body}}, indexes, c.scheme.records(n, b, before))...)
}

func (c *Chain) loadBlock(n *index.Node) (*hbs.Block, error) {
	if n.IsPruned() {
		return nil, fmt.Errorf("%w: block %v", ErrPruned, n.Hash)
	}
	if c.recent.node != n {
		txs, err := c.loadBody(n)
		if err != nil {
			return nil, err
		}
		c.recent.node, c.recent.txs = n, txs
	}
	return &hbs.Block{Header: *n.Header, Txs: slices.Clone(c.recent.txs)}, nil
}

func (c *Chain) loadBody(n *index.Node) ([]*hbs.Tx, error) {
	key := store.KeyBody.Number(n.Serial)
	body, err := c.store.Get(key)
	if err != nil {
		return nil, err
	}
	header, err := n.Header.Encode()
	if err != nil {
		return nil, store.Damaged(key, err)
	}
	b, err := hbs.DecodeBlock(append(header, body...))
	if err == nil {
		err = b.CheckBody()
	}
	if err != nil {
		return nil, store.Damaged(key, err)
	}
	return b.Txs, nil
}

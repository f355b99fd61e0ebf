package message

import "github.com/hbslib/go-hbs/hbs"

// The first byte of an item.
const (
	kindBlock  = 'b'
	kindHeader = 'h'
	kindTx     = 't'
)

// An Item is a block, a header or a transaction. One of its fields is set.
type Item struct {
	Block *hbs.Block // without transactions for a header
	Tx    *hbs.Tx
}

// IsHeader reports whether the item is a header alone.
func (i Item) IsHeader() bool { return i.Block != nil && len(i.Block.Txs) == 0 }

// Encode returns a byte for the kind, then the library's encoding.
func (i Item) Encode() ([]byte, error) {
	if i.Tx != nil {
		return append([]byte{kindTx}, i.Tx.Encode()...), nil
	}
	kind, encode := byte(kindBlock), i.Block.Encode
	if i.IsHeader() {
		kind, encode = kindHeader, i.Block.Header.Encode
	}
	data, err := encode()
	return append([]byte{kind}, data...), err
}

// DecodeItem reads what [Item.Encode] wrote.
func DecodeItem(data []byte) (item Item, err error) {
	if len(data) == 0 {
		return Item{}, Invalid("empty item")
	}
	switch kind, body := data[0], data[1:]; kind {
	case kindBlock:
		item.Block, err = hbs.DecodeBlock(body)
	case kindTx:
		item.Tx, err = hbs.DecodeTx(body)
	case kindHeader:
		var header *hbs.Header
		if header, err = hbs.DecodeHeader(body); err == nil {
			item.Block = &hbs.Block{Header: *header}
		}
	default:
		return Item{}, Invalid("item of kind %q, want b, h or t", kind)
	}
	if err != nil {
		return Item{}, Invalid("%w", err)
	}
	return item, nil
}

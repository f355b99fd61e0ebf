package onebranch

import (
	"time"

	"github.com/hbslib/go-hbs/hbs"
)

type kind int

const (
	blockKind kind = iota
	headerKind
	paymentKind
	arrivalKind
	kinds
)

// A message is all that passes from the network to the node.
type message struct {
	kind  kind
	data  []byte
	at    time.Time
	stale bool
}

// blockMessage encodes a block, or its header alone.
func blockMessage(k kind, b *hbs.Block, at time.Time) (m message, err error) {
	encode := b.Encode
	if k == headerKind {
		encode = b.Header.Encode
	}
	m = message{kind: k, at: at}
	m.data, err = encode()
	return m, err
}

// block decodes one. A header has no transactions.
func (m message) block() (*hbs.Block, error) {
	if m.kind == blockKind {
		return hbs.DecodeBlock(m.data)
	}
	h, err := hbs.DecodeHeader(m.data)
	if err != nil {
		return nil, err
	}
	return &hbs.Block{Header: *h}, nil
}

type traffic struct{ messages, bytes int64 }

func (t *traffic) add(data []byte) { t.messages, t.bytes = t.messages+1, t.bytes+int64(len(data)) }

package peer

import (
	"bufio"
	"encoding/binary"
	"errors"
	"fmt"
	"io"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/dispute"
	"github.com/hbslib/go-hbs/internal/codec"
	"github.com/hbslib/go-hbs/shard"
)

// ErrPeer marks what no honest node sends. Ban the sender.
var ErrPeer = errors.New("invalid message")

func invalid(format string, args ...any) error {
	return fmt.Errorf("%w: %w", ErrPeer, fmt.Errorf(format, args...))
}

// A Kind says what a [Message] is for.
type Kind byte

// The kinds of message. The first four are numbered by the node that makes the request.
const (
	Request Kind = iota + 1 // asks for something
	Reply                   // is one frame of the answer or, without data, its end
	Refuse                  // ends an answer that is not whole, or was never begun
	Cancel                  // says that the rest of the answer is not wanted
	Body                    // gossips a block or a transaction among a shard's holders
	Header                  // gossips a header to those who only follow its shard
	Route                   // takes a payment a hop towards its shard, or answers for one
	Dispute                 // is a message of package dispute
	Have                    // announces gossip that its sender passes on
	Want                    // asks for what was announced
	Homing                  // brings a coin to its home, under the home-shard rule
)

var kindNames = [...]string{"", "request", "reply", "refuse", "cancel", "body", "header", "route", "dispute", "have", "want", "homing"}

func (k Kind) String() string {
	if k < Request || k > Homing {
		return fmt.Sprintf("Kind(%d)", byte(k))
	}
	return kindNames[k]
}

// MaxData returns the most bytes that a message of the kind carries.
func (k Kind) MaxData() int {
	switch k {
	case Request:
		return 128 << 10
	case Reply, Body, Header:
		return 1 + hbs.MaxBlockBytes // an item
	case Route:
		return maxRouted*4/3 + 4096 // in base64
	case Dispute:
		return dispute.MaxMessageBytes
	case Homing:
		return maxHoming
	case Have, Want:
		return len(label{})
	default:
		return 0
	}
}

// A Message passes between two engines. Those of one request must keep their order. Any
// may be lost, but for a part of a reply: a transport that loses one refuses the rest.
type Message struct {
	Kind   Kind
	Serial uint64         // of the request, or of a trail
	Shard  shard.Position // of gossip, or a coin's home
	Data   []byte         // shared, so never to be changed
}

func (m Message) String() string {
	switch m.Kind {
	case Request:
		return fmt.Sprintf("request %d: %.120s", m.Serial, m.Data)
	case Reply, Refuse, Cancel:
		return fmt.Sprintf("%v %d: %d bytes", m.Kind, m.Serial, len(m.Data))
	case Body, Header, Have, Want:
		return fmt.Sprintf("%v at %v: %d bytes", m.Kind, m.Shard, len(m.Data))
	default:
		return fmt.Sprintf("%v: %d bytes", m.Kind, len(m.Data))
	}
}

// MaxMessageBytes bounds an encoded message.
const MaxMessageBytes = dispute.MaxMessageBytes + 1 + 3*binary.MaxVarintLen64

// Encode returns the message for a transport that has only one stream.
func (m Message) Encode() []byte {
	head := codec.AppendUvarints([]byte{byte(m.Kind)}, m.Serial, uint64(m.Shard.Level-hbs.PlainLevel), uint64(m.Shard.Index))
	return append(head, m.Data...)
}

// DecodeMessage reads what [Message.Encode] wrote, and keeps the slice. Its errors wrap [ErrPeer].
func DecodeMessage(data []byte) (Message, error) {
	r := codec.NewReader(data)
	m := Message{Kind: Kind(r.Byte()), Serial: r.Uint64()}
	m.Shard.Level, m.Shard.Index = int(r.Uvarint(shard.MaxLevels+1))+hbs.PlainLevel, int(r.Uvarint(shard.MaxLeaves))
	if err := r.Err(); err != nil {
		return Message{}, invalid("%w", err)
	}
	m.Data = r.Rest()
	return m, nil
}

// WriteFrame writes the length of some parts together, as an unsigned varint, and then each.
func WriteFrame(w io.Writer, parts ...[]byte) error {
	if w == nil {
		return fmt.Errorf("%w: no writer", hbs.ErrParams)
	}
	length := 0
	for _, part := range parts {
		length += len(part)
	}
	_, err := w.Write(binary.AppendUvarint(nil, uint64(length)))
	for i := 0; i < len(parts) && err == nil; i++ {
		_, err = w.Write(parts[i])
	}
	return err
}

// WaitingFrame returns the next frame of [WriteFrame] if all of it is in a reader's buffer, and
// leaves it there. It never waits. See [Engine.ReceiveReply].
func WaitingFrame(r *bufio.Reader) (frame []byte, ok bool) {
	if r == nil {
		return nil, false
	}
	buffered, _ := r.Peek(r.Buffered()) // which cannot fail
	length, start := binary.Uvarint(buffered)
	if start <= 0 || length > uint64(len(buffered)-start) {
		return nil, false
	}
	return buffered[start:][:length], true
}

// The first byte of an item, which is a block, a header or a transaction.
const (
	blockItem  = 'b'
	headerItem = 'h'
	txItem     = 't'
)

// BlockMessage returns the gossip of a block, or of a header if it has no transactions.
func BlockMessage(b *hbs.Block) (Message, error) {
	if b == nil {
		return Message{}, fmt.Errorf("%w: no block", hbs.ErrEncoding)
	}
	kind, tag, encode := Body, byte(blockItem), b.AppendTo
	if len(b.Txs) == 0 {
		kind, tag, encode = Header, headerItem, b.Header.AppendTo
	}
	data, err := encode([]byte{tag})
	return Message{Kind: kind, Shard: b.Position, Data: data}, err
}

// TxMessage returns the gossip of a transaction of a shard, and of none the zero value.
func TxMessage(p shard.Position, tx *hbs.Tx) Message {
	if tx == nil {
		return Message{}
	}
	return Message{Kind: Body, Shard: p, Data: append([]byte{txItem}, tx.Encode()...)}
}

// decodeItem returns a block, which has no transactions if it is a header, or a transaction.
func (e *Engine) decodeItem(data []byte) (b *hbs.Block, tx *hbs.Tx, err error) {
	if e.config.Decoded != nil {
		if b := e.config.Decoded(data); b != nil {
			return b, nil, nil
		}
	}
	if len(data) == 0 {
		return nil, nil, invalid("empty item")
	}
	switch tag, body := data[0], data[1:]; tag {
	case blockItem:
		b, err = hbs.DecodeBlock(body)
	case txItem:
		tx, err = hbs.DecodeTx(body)
	case headerItem:
		var h *hbs.Header
		if h, err = hbs.DecodeHeader(body); err == nil {
			b = &hbs.Block{Header: *h}
		}
	default:
		return nil, nil, invalid("item of kind %q, want b, h or t", tag)
	}
	if err != nil {
		return nil, nil, invalid("%w", err)
	}
	return b, tx, nil
}

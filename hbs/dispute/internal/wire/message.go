// Package wire has the formats of disputes: messages, alerts, and the notes that are stored
// with doubts. docs/spec/disputes.md gives the layouts.
package wire

import (
	"fmt"

	"github.com/btcsuite/btcd/chaincfg/chainhash"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain"
	"github.com/hbslib/go-hbs/internal/codec"
	"github.com/hbslib/go-hbs/shard"
)

// MaxMessageBytes bounds a message. A longer one is refused unread.
const MaxMessageBytes = hbs.MaxDossierBytes + 128

// version is the first byte of a message.
const version = 2

// A Verb says what a message does with a thing.
type Verb byte

// The verbs.
const (
	Offer Verb = iota
	Ask
	Give
)

// A Kind is a kind of thing that peers pass on.
type Kind byte

const (
	// GlimpseKind is a header, by the start of its hash.
	GlimpseKind Kind = iota
	// RunKind is the headers from a tip back to the one named before, both included.
	RunKind
	// BodyKind is a block without its header, which whoever asks has already.
	BodyKind
	// DossierKind is a dossier, by its first header.
	DossierKind
	// AlertKind is an alert, by its work and the followed shard that it is about.
	AlertKind

	kinds
)

// glimpseBytes is enough, since each try at a collision costs a block.
const glimpseBytes = 8

// A Key names a thing.
type Key struct {
	Kind Kind
	chain.Ref
	Until chainhash.Hash // of a run: the block named before, or zero
}

// IsData reports whether a thing travels hop by hop.
func (k Key) IsData() bool { return k.Kind == RunKind || k.Kind == BodyKind }

// GlimpseOf names a header by the start of its hash.
func GlimpseOf(ref chain.Ref) Key {
	clear(ref.Hash[glimpseBytes:])
	return Key{Kind: GlimpseKind, Ref: ref}
}

// OpenAlerts is asked for to have all alerts about a shard offered again.
func OpenAlerts(at shard.Position) Key { return Key{Kind: AlertKind, Ref: chain.Ref{Position: at}} }

// A Glimpse is the key of [GlimpseOf] in a third of the room.
type Glimpse struct {
	start        [glimpseBytes]byte
	level, index int32
}

// Shorten returns the glimpse of a block, or of a key that has one.
func Shorten(ref chain.Ref) Glimpse {
	return Glimpse{[glimpseBytes]byte(ref.Hash[:]), int32(ref.Position.Level), int32(ref.Position.Index)}
}

// A Message offers a thing, asks for it or gives it.
type Message struct {
	Verb Verb
	Key
	At    Entry  // where a run or a body is, if it is asked for
	Thing []byte // if it is given
}

// Encode returns the bytes that [DecodeMessage] reads.
func (m Message) Encode() []byte {
	const usualBytes = 128 // with a key and a place
	b := append(make([]byte, 0, usualBytes+len(m.Thing)), version, byte(m.Verb)*byte(kinds)+byte(m.Kind))
	b = appendPosition(b, m.Position)
	switch m.Kind {
	case GlimpseKind:
		b = append(b, m.Hash[:glimpseBytes]...)
	case RunKind:
		b = append(append(b, m.Hash[:]...), m.Until[:]...)
	default:
		b = append(b, m.Hash[:]...)
	}
	if m.Verb == Ask && m.IsData() {
		return appendEntries(b, []Entry{m.At})
	}
	return append(b, m.Thing...)
}

// DecodeMessage keeps the slice, and leaves a given thing unread.
func DecodeMessage(data []byte, tree shard.Tree) (m Message, err error) {
	if len(data) > MaxMessageBytes {
		return m, fmt.Errorf("a message of %d bytes, want at most %d", len(data), MaxMessageBytes)
	}
	r := codec.NewReader(data)
	if v := r.Byte(); v != version {
		r.Failf("version %d, want %d", v, version)
	}
	head := byte(r.Uvarint(uint64(Give+1)*uint64(kinds) - 1))
	m.Verb, m.Kind, m.Position = Verb(head/byte(kinds)), Kind(head%byte(kinds)), readPosition(r, tree)
	switch m.Kind {
	case GlimpseKind:
		r.Fill(m.Hash[:glimpseBytes])
	case RunKind:
		m.Hash, m.Until = r.Hash(), r.Hash()
	default:
		m.Hash = r.Hash()
	}
	if m.Verb == Give {
		m.Thing = r.Bytes(len(r.Rest()))
	}
	if m.Verb == Ask && m.IsData() {
		if entries := readEntries(r, tree); len(entries) == 1 {
			m.At = entries[0]
		} else {
			r.Failf("a request with %d places, want one", len(entries))
		}
	}
	return m, r.Close()
}

func appendPosition(b []byte, p shard.Position) []byte {
	return codec.AppendUvarints(b, uint64(p.Level), uint64(p.Index))
}

func readPosition(r *codec.Reader, tree shard.Tree) shard.Position {
	p := shard.Position{Level: int(r.Uvarint(shard.MaxLevels)), Index: int(r.Uvarint(shard.MaxLeaves))}
	if !tree.Has(p) {
		r.Failf("%v is not in the tree", p)
	}
	return p
}

// EncodeRun returns the thing of a [RunKind].
func EncodeRun(headers []*hbs.Header) ([]byte, error) {
	b := codec.AppendUvarints(nil, uint64(len(headers)))
	for _, h := range headers {
		encoded, err := h.Encode()
		if err != nil {
			return nil, err
		}
		b = codec.AppendSized(b, encoded)
	}
	return b, nil
}

// DecodeRun reads at most so many headers.
func DecodeRun(data []byte, limit int) ([]*hbs.Header, error) {
	const minHeaderBytes = 80
	r := codec.NewReader(data)
	headers := codec.List(r, limit, minHeaderBytes, func(r *codec.Reader) *hbs.Header {
		h, err := hbs.DecodeHeader(r.Sized(hbs.MaxHeaderBytes))
		if err != nil {
			r.Failf("%w", err)
		}
		return h
	})
	return headers, r.Close()
}

// EncodeBody returns the thing of a [BodyKind].
func EncodeBody(b *hbs.Block) []byte {
	body, _ := b.EncodeBody() // all that is kept has an encoding
	return body
}

// DecodeBody does not check that the body is that of the header.
func DecodeBody(h *hbs.Header, data []byte) (*hbs.Block, error) {
	header, err := h.Encode()
	if err != nil {
		return nil, err
	}
	return hbs.DecodeBlock(append(header, data...))
}

// ExtendDossier puts headers before those of a dossier, and returns the thing of a [DossierKind],
// or nil if that is too large.
func ExtendDossier(d *hbs.Dossier, path, context []*hbs.Header) []byte {
	d.Path, d.Context = append(path, d.Path...), append(context, d.Context...)
	for i := 1; i < len(d.Path); i++ {
		d.Path[i] = d.Path[i].Bare()
	}
	encoded, _ := d.Encode()
	return encoded
}

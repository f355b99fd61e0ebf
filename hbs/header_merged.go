package hbs

import (
	"math"
	"slices"
	"time"

	"github.com/btcsuite/btcd/chaincfg/chainhash"

	"github.com/hbslib/go-hbs/difficulty"
	"github.com/hbslib/go-hbs/hbs/auxpow"
	"github.com/hbslib/go-hbs/internal/codec"
	"github.com/hbslib/go-hbs/internal/merklelog"
	"github.com/hbslib/go-hbs/pow"
	"github.com/hbslib/go-hbs/shard"
)

// A MergedHeader is what a [Header] has besides in the merged structure.
//
// There the work is not done on Base. It keeps the previous block, the time and
// the target; its Version is the chain's id, its Nonce is zero, and its MerkleRoot
// commits to all but the work. Links have no Run, since a coin is proved through tips.
//
//	the block's hash
//	├── Base.MerkleRoot, which a miner puts in the level's slot
//	│   ├── own
//	│   │   ├── details: every other field
//	│   │   └── Logs, and the number of children
//	│   └── merkle root of the Children's tips
//	└── Work
type MergedHeader struct {
	// Turn counts the blocks before this one in its shard that have the same anchor.
	Turn int64
	Logs Logs // with this block's entries

	// HomeShard is set under that spend rule. Only then has it the next two.
	HomeShard bool `json:",omitempty"`
	// Paid is the place in the log of rewards up to which all is paid out.
	Paid int64 `json:",omitempty"`
	// Vote is a root block's for opening the next level.
	Vote bool `json:",omitempty"`

	// Work is the hash that met the target. It is zero in a draft.
	Work chainhash.Hash
	// Carrier ties that hash to this header. A draft has none, nor has a header
	// that serves only as evidence.
	Carrier *Carrier
}

// An Outline is the least of a merged header that gives its hash and shows its
// logs and tips.
type Outline struct {
	Details chainhash.Hash
	Logs    Logs
	Tips    []chainhash.Hash
	Work    chainhash.Hash
}

// Outline returns that of a merged header, and of any other the zero value.
func (h *Header) Outline() Outline {
	if h.Merged == nil {
		return Outline{}
	}
	return h.outline(nil)
}

func (h *Header) outline(room []chainhash.Hash) Outline {
	details := h.appendMergedDetails(append(make([]byte, 0, 1024), h.format().version()))
	return Outline{chainhash.DoubleHashH(details), h.Merged.Logs, h.appendTips(room), h.Merged.Work}
}

// Hash returns the block's hash.
func (o Outline) Hash() chainhash.Hash { return hashPair(o.content(), o.Work) }

func (o Outline) content() chainhash.Hash {
	tips, _ := pow.MerkleRoot(o.Tips)
	return hashPair(o.own(), tips)
}

// own has the number of tips, since lists of different lengths can share a merkle
// root. Anyone could otherwise give a valid header a wrong number of children.
func (o Outline) own() chainhash.Hash {
	b := o.Logs.appendTo(append(make([]byte, 0, 160), o.Details[:]...))
	return chainhash.DoubleHashH(codec.AppendUvarints(b, uint64(len(o.Tips))))
}

// Encode returns the canonical encoding of the outline.
func (o Outline) Encode() []byte { return o.appendTo([]byte{mergedVersion}) }

// DecodeOutline reads what [Outline.Encode] wrote. It keeps no reference to data.
func DecodeOutline(data []byte) (*Outline, error) {
	return decode("outline", data, MaxHeaderBytes, func(r *codec.Reader, version byte) *Outline {
		wantVersion(r, version, mergedVersion)
		return readOutline(r)
	})
}

func (o Outline) appendTo(b []byte) []byte {
	return append(codec.AppendHashes(o.Logs.appendTo(append(b, o.Details[:]...)), o.Tips), o.Work[:]...)
}

func readOutline(r *codec.Reader) *Outline {
	return &Outline{Details: r.Hash(), Logs: readLogs(r), Tips: r.Hashes(shard.MaxArity), Work: r.Hash()}
}

// Bare returns h without its carrier. It has the same hash, and so serves as
// evidence, but no chain takes it.
func (h *Header) Bare() *Header {
	if h.Merged == nil || h.Merged.Carrier == nil {
		return h
	}
	bare, merged := *h, *h.Merged
	merged.Carrier, bare.Merged = nil, &merged
	return &bare
}

func (h *Header) appendTips(tips []chainhash.Hash) []chainhash.Hash {
	for _, link := range h.Children {
		tips = append(tips, link.Tip)
	}
	return tips
}

// usualTips is room on the stack for the tips of a narrow tree.
type usualTips [4]chainhash.Hash

// logs returns empty ones before a shard's first block.
func (h *Header) logs() Logs {
	if h == nil || h.Merged == nil {
		return Logs{}
	}
	return h.Merged.Logs
}

// carried is the format of the merged structure, whose work is in a [Carrier].
type carried struct{ homeShard bool }

func (c carried) version() byte {
	if c.homeShard {
		return homeVersion
	}
	return mergedVersion
}

func (carried) hash(h *Header) chainhash.Hash { return hashPair(h.Base.MerkleRoot, h.Merged.Work) }

func (carried) merkleRoot(h *Header) chainhash.Hash { return h.outline(new(usualTips)[:0]).content() }

func (carried) workHash(h *Header) (chainhash.Hash, error) {
	m := h.Merged
	if h.Position.Level >= AlertSlot {
		return m.Work, ErrCarrier.with("level %d has no slot", h.Position.Level)
	}
	if err := m.Carrier.Check(h.Base.MerkleRoot, h.Position.Level, h.Anchor, uint32(h.Base.Version)); err != nil {
		return m.Work, err
	}
	if hash := m.Carrier.AuxPoW.Hash(); hash != m.Work {
		return m.Work, ErrCarrier.with("its hash is %v, want %v", hash, m.Work)
	}
	return m.Work, nil
}

func (carried) checkForm(h *Header) error {
	switch m := h.Merged; {
	case h.Base.Nonce != 0:
		return ErrCommitment.with("a merged header has no nonce of its own")
	case h.Plain != difficulty.Totals{}:
		return ErrTally.with("a merged header has no plain totals")
	case slices.ContainsFunc(h.Children, func(link Link) bool { return link.Run != chainhash.Hash{} }):
		return ErrLink.with("a merged header has no merkle roots of runs")
	case m.Turn < 0 || m.Turn > maxHeight:
		return ErrTurn.with("%d", m.Turn)
	case !m.Logs.inRange():
		return ErrLog.with("a size is out of range")
	case m.Paid < 0 || m.Paid > merklelog.MaxSize || (m.Paid > 0 && !m.HomeShard):
		return ErrPayout.with("rewards are paid up to place %d", m.Paid)
	case m.Vote && (!m.HomeShard || h.Position.Level > 0):
		return ErrSchedule.with("only a root block of the home-shard rule votes")
	case m.Carrier != nil && (m.Carrier.AuxPoW == nil || m.Carrier.AuxPoW.Size() > auxpow.MaxBytes):
		return ErrCarrier.with("want an AuxPoW of at most %d bytes", auxpow.MaxBytes)
	}
	return nil
}

func (carried) appendHeader(b []byte, h *Header) []byte {
	m := h.Merged
	b = codec.AppendHashes(m.Logs.appendTo(h.appendMergedDetails(b)), h.appendTips(new(usualTips)[:0]))
	if b = codec.AppendBool(b, m.Carrier != nil); m.Carrier == nil {
		return append(b, m.Work[:]...)
	}
	return m.Carrier.appendTo(b)
}

func (h *Header) appendMergedDetails(b []byte) []byte {
	b = codec.AppendUvarints(b, uint64(uint32(h.Base.Version)), uint64(h.time()), uint64(h.Base.Bits), uint64(h.Merged.Turn))
	b = append(append(b, h.Base.PrevBlock[:]...), h.TxRoot[:]...)
	if b = h.appendShared(codec.AppendUvarints(b, uint64(h.Position.Level))); h.Position.Level == 0 {
		b = appendSchedule(b, h.Schedule)
	}
	if m := h.Merged; m.HomeShard {
		if b = codec.AppendUvarints(b, uint64(m.Paid)); h.Position.Level == 0 {
			b = codec.AppendBool(b, m.Vote)
		}
	}
	return b
}

func readMergedHeader(r *codec.Reader, version byte) *Header {
	m := &MergedHeader{HomeShard: version == homeVersion}
	h := &Header{Merged: m}
	h.Base.Version = int32(r.Uvarint(math.MaxUint32))
	h.Base.Timestamp = time.Unix(int64(r.Uvarint(math.MaxUint32)), 0)
	h.Base.Bits, m.Turn = uint32(r.Uvarint(math.MaxUint32)), int64(r.Uvarint(maxHeight))
	h.Base.PrevBlock, h.TxRoot = r.Hash(), r.Hash()
	h.Position.Level = int(r.Uvarint(shard.MaxLevels - 1))
	if h.readShared(r); h.Position.Level == 0 {
		h.Schedule = readSchedule(r)
	}
	if m.HomeShard {
		m.Paid = int64(r.Uvarint(merklelog.MaxSize))
		m.Vote = h.Position.Level == 0 && r.Bool()
	}
	m.Logs = readLogs(r)
	h.Children = codec.List(r, shard.MaxArity, chainhash.HashSize, func(r *codec.Reader) Link { return Link{Tip: r.Hash()} })
	if !r.Bool() {
		m.Work = r.Hash()
	} else if m.Carrier = readCarrier(r); m.Carrier != nil {
		m.Work = m.Carrier.AuxPoW.Hash()
	}
	if r.Err() == nil {
		h.Base.MerkleRoot = carried{}.merkleRoot(h)
	}
	return h
}

package hbs

import (
	"bytes"
	"math"
	"slices"

	"github.com/btcsuite/btcd/chaincfg/chainhash"

	"github.com/hbslib/go-hbs/difficulty"
	"github.com/hbslib/go-hbs/internal/codec"
	"github.com/hbslib/go-hbs/pow"
	"github.com/hbslib/go-hbs/segment"
	"github.com/hbslib/go-hbs/shard"
)

// maxHeight leaves room to add to a height.
const maxHeight = 1 << 62

// Encode returns the canonical encoding of the header. It fails if a field is
// outside the format's bounds.
func (h *Header) Encode() ([]byte, error) { return h.AppendTo(nil) }

// AppendTo appends what [Header.Encode] returns.
func (h *Header) AppendTo(data []byte) ([]byte, error) { return h.appendWithRoom(data, 0) }

// appendWithRoom leaves room for so many more bytes.
func (h *Header) appendWithRoom(data []byte, room int) ([]byte, error) {
	if err := h.checkForm(); err != nil {
		return nil, err
	}
	f := h.format()
	return f.appendHeader(append(slices.Grow(data, h.likelySize()+room), f.version()), h), nil
}

// likelySize is a little more than the encoding of a well-formed header usually takes.
func (h *Header) likelySize() int {
	const fixed, perLink, perLevel, slotPath = 384, 64, 48, slotDepth * chainhash.HashSize
	size := fixed + perLink*len(h.Children) + perLevel*(len(h.Tally)+len(h.Schedule.Shares))
	if h.Merged != nil && h.Merged.Carrier != nil {
		size += slotPath + h.Merged.Carrier.AuxPoW.Size()
	}
	return size
}

// DecodeHeader reads what [Header.Encode] wrote. It keeps no reference to data.
func DecodeHeader(data []byte) (*Header, error) {
	return decode("header", data, MaxHeaderBytes, readHeader)
}

// checkForm reports whether h would come back the same from its encoding.
func (h *Header) checkForm() error {
	p, schedule := h.Position, h.Schedule
	switch {
	case p == shard.Position{Level: PlainLevel}:
		if h.hasExtension() {
			return ErrCommitment.with("a plain block has only its 80 bytes")
		}
		return nil
	case !inSomeTree(p):
		return ErrPosition.with("%v is in no tree", p)
	case h.Height < 0 || h.Height > maxHeight:
		return ErrHeight.with("%d", h.Height)
	case h.Minted < 0 || h.Minted > segment.MaxValue:
		return ErrReward.with("%d satoshis minted", h.Minted)
	case len(h.Children) > shard.MaxArity:
		return ErrLink.with("%d children", len(h.Children))
	case len(h.Tally) > shard.MaxLevels:
		return ErrTally.with("%d levels", len(h.Tally))
	case max(len(schedule.Shares), len(schedule.Beta)) > shard.MaxLevels:
		return ErrSchedule.with("more than %d levels", shard.MaxLevels)
	case p.Level > 0 && h.hasRootFields():
		return ErrSchedule.with("only a root block has a schedule and plain totals")
	}
	return h.format().checkForm(h)
}

func (h *Header) hasExtension() bool {
	return h.Merged != nil || h.Height != 0 || h.Minted != 0 || len(h.Children) > 0 || len(h.Tally) > 0 ||
		[5][32]byte{h.Anchor, h.TxRoot, h.WitnessRoot, h.Seed, h.Beacon} != [5][32]byte{} || h.hasRootFields()
}

func (h *Header) hasRootFields() bool {
	return !h.Schedule.Equal(difficulty.Schedule{}) || h.Plain != difficulty.Totals{}
}

// appendShared appends the fields that both versions write alike.
func (h *Header) appendShared(b []byte) []byte {
	b = codec.AppendUvarints(b, uint64(h.Position.Index), uint64(h.Height), uint64(h.Minted))
	for _, field := range [][32]byte{h.Anchor, h.WitnessRoot, h.Seed, h.Beacon} {
		b = append(b, field[:]...)
	}
	b = codec.AppendUvarints(b, uint64(len(h.Tally)))
	for _, totals := range h.Tally {
		b = codec.AppendTotals(b, totals)
	}
	return b
}

func (h *Header) readShared(r *codec.Reader) {
	h.Position.Index = int(r.Uvarint(shard.MaxLeaves - 1))
	h.Height = int64(r.Uvarint(maxHeight))
	h.Minted = segment.Satoshi(r.Uvarint(uint64(segment.MaxValue)))
	h.Anchor, h.WitnessRoot, h.Seed, h.Beacon = r.Hash(), r.Hash(), r.Hash(), r.Hash()
	h.Tally = codec.List(r, shard.MaxLevels, codec.MinTotalsBytes, (*codec.Reader).Totals)
}

// appendDetails appends all of the extension after its level, but for the runs
// and the transaction root.
func (h *Header) appendDetails(b []byte) []byte {
	b = h.appendShared(b)
	if h.Position.Level == 0 {
		b = codec.AppendTotals(appendSchedule(b, h.Schedule), h.Plain)
	}
	b = codec.AppendUvarints(b, uint64(len(h.Children)))
	for _, link := range h.Children {
		b = append(b, link.Tip[:]...)
	}
	return b
}

func readHeader(r *codec.Reader, version byte) *Header {
	if version >= mergedVersion {
		return readMergedHeader(r, version)
	}
	h := new(Header)
	_ = h.Base.Deserialize(bytes.NewReader(r.Bytes(len(pow.Header{})))) // fails only if r has
	if h.Position.Level = int(r.Uvarint(shard.MaxLevels)) - 1; h.isPlain() {
		return h
	}
	h.readShared(r)
	if h.Position.Level == 0 {
		h.Schedule, h.Plain = readSchedule(r), r.Totals()
	}
	h.Children = codec.List(r, shard.MaxArity, 64, func(r *codec.Reader) Link { return Link{Tip: r.Hash()} })
	for i := range h.Children {
		h.Children[i].Run = r.Hash()
	}
	h.TxRoot = r.Hash()
	return h
}

func appendSchedule(b []byte, s difficulty.Schedule) []byte {
	b = codec.AppendUvarints(b, uint64(s.Target), uint64(s.Lambda), uint64(len(s.Shares)))
	for _, share := range s.Shares {
		b = codec.AppendUvarints(b, uint64(share))
	}
	b = codec.AppendUvarints(codec.AppendFixed(b, s.CEta), uint64(len(s.Beta)))
	return codec.AppendFixed(b, s.Beta...)
}

func readSchedule(r *codec.Reader) difficulty.Schedule {
	share := func(r *codec.Reader) difficulty.Share { return difficulty.Share(r.Uvarint(math.MaxUint32)) }
	return difficulty.Schedule{
		Target: pow.Compact(r.Uvarint(math.MaxUint32)),
		Lambda: share(r),
		Shares: codec.List(r, shard.MaxLevels, 1, share),
		CEta:   r.Fixed(),
		Beta:   codec.List(r, shard.MaxLevels, 2, (*codec.Reader).Fixed),
	}
}

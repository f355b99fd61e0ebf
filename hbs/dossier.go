package hbs

import (
	"math"
	"slices"

	"github.com/btcsuite/btcd/chaincfg/chainhash"

	"github.com/hbslib/go-hbs/internal/codec"
	"github.com/hbslib/go-hbs/internal/merklelog"
)

// MaxDossierBytes bounds an encoded dossier. [NewRules] refuses a network in
// which a fault could take more to show.
const MaxDossierBytes = 20 << 20

// A Dossier is what a stranger to a merged shard needs to judge one of its blocks
// with the validator of those who hold it. A chain makes and judges them.
type Dossier struct {
	// Path leads from a header that the stranger follows down to the accused one,
	// which may be the same. Each is the previous block or a tip of the one before.
	// Only the first has its carrier.
	Path []*Header
	// Context has the accused's previous block, and if its links are at fault the
	// blocks that the two name. They have no carriers.
	Context []*Header

	// The rest is there if the fault is in the body.

	Txs   []*Tx
	Peaks Peaks // of the previous block's logs
	// Opening is of those logs too: an earlier spend of a coin, or what a cited
	// place really has, or a coin that has arrived before. It may be nil.
	Opening *Opening
	// Rewards, in place of an opening, are those that a false payout claims to pay.
	Rewards *Stretch `json:",omitempty"`
}

// version returns the first format that has all of d.
func (d *Dossier) version() byte {
	version := byte(mergedVersion)
	for _, h := range slices.Concat(d.Path, d.Context) {
		if h != nil {
			version = max(version, h.format().version())
		}
	}
	switch {
	case len(d.Txs) > 0 && d.Rewards != nil:
		return homeVersion
	case len(d.Txs) > 0 && d.Opening != nil && d.Opening.Log != SpentLog:
		return max(version, d.Opening.Coin.version())
	}
	return version
}

// What follows a dossier's peaks.
const (
	withNothing = iota
	withOpening
	withRewards
)

// largestDossier bounds the evidence for any fault: a longest run at each level on
// the way down, then either those of all children or a body and an opening.
func (p *Params) largestDossier() int64 {
	const bareHeader, totals, versionAndPaid = 400, 90, 8 // the most that they take, without tips
	levels, arity := p.Tree.Levels(), int64(p.Tree.Arity())
	var path, runs int64
	for level := 1; level < levels; level++ {
		header := bareHeader + totals*int64(levels-level)
		if p.Spend == HomeShard {
			header += versionAndPaid
		}
		if level < levels-1 {
			header += chainhash.HashSize * arity
		}
		run := int64(p.maxRun(level)+2) * header
		path, runs = path+run, max(runs, arity*run)
	}
	const malformed = 8 * MaxHeaderBytes // the few headers that may be of any shape
	return path + malformed + max(runs, 2*MaxBlockWeight)
}

// Encode returns the canonical encoding of the dossier.
func (d *Dossier) Encode() (data []byte, err error) {
	if len(d.Path) == 0 {
		return nil, ErrEncoding.with("a dossier without a path")
	}
	version := d.version()
	if data, err = appendHeaders([]byte{version}, version, d.Path); err != nil {
		return nil, err
	}
	if data, err = appendHeaders(data, version, d.Context); err != nil {
		return nil, err
	}
	if data = codec.AppendBool(data, len(d.Txs) > 0); len(d.Txs) > 0 {
		b := &Block{Header: *d.Path[len(d.Path)-1], Txs: d.Txs}
		size, err := b.bodySize()
		if err != nil {
			return nil, err
		}
		data = b.appendBody(slices.Grow(data, size))
		for _, peaks := range d.Peaks {
			data = codec.AppendHashes(data, peaks)
		}
		switch {
		case d.Opening != nil && d.Rewards != nil:
			return nil, ErrEncoding.with("a dossier with both an opening and rewards")
		case d.Opening != nil:
			data = d.Opening.appendTo(append(data, withOpening))
		case d.Rewards != nil:
			data = d.Rewards.appendTo(append(data, withRewards))
		default:
			data = append(data, withNothing)
		}
	}
	if len(data) > MaxDossierBytes {
		return nil, ErrEncoding.with("a dossier of %d bytes, want at most %d", len(data), MaxDossierBytes)
	}
	return data, nil
}

// DecodeDossier reads what [Dossier.Encode] wrote. It keeps no reference to data.
func DecodeDossier(data []byte) (*Dossier, error) {
	return decode("dossier", data, MaxDossierBytes, func(r *codec.Reader, version byte) *Dossier {
		d := &Dossier{Path: readHeaders(r, version), Context: readHeaders(r, version)}
		if len(d.Path) == 0 {
			r.Failf("no path")
		}
		if r.Bool() {
			d.readBody(r, version)
		}
		wantVersion(r, version, d.version())
		return d
	})
}

func (d *Dossier) readBody(r *codec.Reader, version byte) {
	d.Txs = readBody(r, d.Path[len(d.Path)-1].format().version())
	for log := range d.Peaks {
		d.Peaks[log] = r.Hashes(merklelog.MaxDepth)
	}
	switch r.Uvarint(withRewards) {
	case withOpening:
		opening := readOpening(r, version)
		d.Opening = &opening
	case withRewards:
		d.Rewards = readStretch(r)
	}
}

// appendHeaders gives each its own version in a dossier of version 3, since a header
// of the wrong one is a fault that must be shown.
func appendHeaders(b []byte, version byte, headers []*Header) ([]byte, error) {
	b = codec.AppendUvarints(b, uint64(len(headers)))
	for _, h := range headers {
		if h == nil || h.Merged == nil {
			return nil, ErrFormat.with("want headers of the merged structure")
		}
		if err := h.checkForm(); err != nil {
			return nil, err
		}
		if version == homeVersion {
			b = append(b, h.format().version())
		}
		b = carried{}.appendHeader(b, h)
	}
	return b, nil
}

func readHeaders(r *codec.Reader, version byte) []*Header {
	const minHeaderBytes = 330
	return codec.List(r, math.MaxInt32, minHeaderBytes, func(r *codec.Reader) *Header {
		own := byte(mergedVersion)
		if version == homeVersion {
			own = r.Byte()
		}
		h := readMergedHeader(r, own)
		wantVersion(r, own, h.format().version())
		return h
	})
}

package view

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/btcsuite/btcd/chaincfg/chainhash"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain"
	"github.com/hbslib/go-hbs/hbs/dispute/internal/wire"
)

// Thing returns the encoding of a header, a run or a body, or nil if it is not at hand.
// An error is the chain's.
func (v *View) Thing(k wire.Key) (thing []byte, err error) {
	switch k.Kind {
	case wire.GlimpseKind:
		if h := v.Header(v.glimpses.Get(wire.Shorten(k.Ref))); h != nil {
			thing, _ = h.Encode() // all that is kept has an encoding
		}
	case wire.RunKind:
		if run := slices.DeleteFunc(v.Run(k, v.Header), func(h *hbs.Header) bool { return h == nil }); len(run) > 0 {
			thing, _ = wire.EncodeRun(run)
		}
	default:
		var b *hbs.Block
		if b, err = v.block(k.Ref); b != nil {
			thing = wire.EncodeBody(b)
		}
	}
	return thing, err
}

// block returns one with its body, or nil. It reads none that it would not return.
func (v *View) block(ref chain.Ref) (*hbs.Block, error) {
	if h := v.Header(ref.Hash); h == nil || h.Position != ref.Position || !v.HasBlock(ref) {
		return nil, nil
	}
	if b := v.cache.Get(ref.Hash); b != nil && len(b.Txs) > 0 {
		return b, nil
	}
	return v.chain.Block(ref.Hash)
}

// BlocksIn decodes a header, a run or a body, which must be the one that was asked for.
// The header of a body must be at hand, unless it is passed.
func (v *View) BlocksIn(m wire.Message, header *hbs.Header) (blocks []*hbs.Block, err error) {
	var right bool
	switch m.Kind {
	case wire.GlimpseKind:
		h, err := hbs.DecodeHeader(m.Thing)
		if err != nil {
			return nil, err
		}
		blocks, right = []*hbs.Block{{Header: *h}}, wire.GlimpseOf(RefOf(h)) == m.Key
	case wire.BodyKind:
		b, err := wire.DecodeBody(cmp.Or(v.Header(m.Hash), header), m.Thing)
		if err != nil {
			return nil, err
		}
		blocks, right = []*hbs.Block{b}, RefOf(&b.Header) == m.Ref && hasBody(b)
	default:
		headers, err := wire.DecodeRun(m.Thing, min(v.chain.Rules().MaxRun(m.Position.Level), math.MaxInt32-1)+1)
		if err != nil {
			return nil, err
		}
		byHash := make(map[chainhash.Hash]*hbs.Header, len(headers))
		for _, h := range headers {
			byHash[h.Hash()] = h
		}
		for _, h := range v.Run(m.Key, func(hash chainhash.Hash) *hbs.Header { return byHash[hash] }) {
			if h != nil {
				blocks = append(blocks, &hbs.Block{Header: *h})
			}
		}
		right = len(blocks) > 0 && len(blocks) == len(headers)
	}
	if !right {
		return nil, fmt.Errorf("it gave something else for %v at %v", m.Hash, m.Position)
	}
	for _, b := range blocks {
		if err := v.checkHeader(&b.Header); err != nil {
			return nil, err
		}
	}
	return blocks, nil
}

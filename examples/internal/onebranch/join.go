package onebranch

import (
	"errors"
	"slices"

	"github.com/btcsuite/btcd/chaincfg/chainhash"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain"
)

// join replaces the node by a new one that has its snapshot and its recent blocks,
// and counts what passes between the two.
func (r *run) join() (parts Join, err error) {
	source, tips := r.node.chain, r.tips()
	r.storage = new(chain.Memory)
	r.config.Storage = r.storage
	joiner, err := chain.Join(r.rules, r.config)
	if err != nil {
		return parts, err
	}
	roots, err := r.addRoots(joiner, source)
	if err != nil {
		return parts, err
	}
	pieces, err := addPieces(joiner, source)
	if err != nil {
		return parts, err
	}
	if r.node, err = openNode(r.rules, r.config, r.network.time()); err != nil {
		return parts, err
	}
	var recent traffic
	var messages []message
	for ref := range source.After(r.node.chain.Locator()) {
		m, err := r.fetch(source, ref, source.Holds(ref.Position))
		if err != nil {
			return parts, err
		}
		recent.add(m.data)
		messages = append(messages, m)
	}
	// The first node is garbage by now, so the two never take their memory together.
	if err := r.deliver(messages); err != nil {
		return parts, err
	}
	if !slices.Equal(r.tips(), tips) {
		return parts, errors.New("it ends at other tips than its peer")
	}
	return Join{megabytes(roots.bytes), megabytes(pieces.bytes), megabytes(recent.bytes)}, nil
}

func (r *run) tips() (tips []chainhash.Hash) {
	for _, s := range r.network.held {
		if tip := r.node.chain.Tip(s.position); tip != nil {
			tips = append(tips, tip.Hash())
		}
	}
	return tips
}

func (r *run) fetch(source *chain.Chain, ref chain.Ref, whole bool) (message, error) {
	if !whole {
		return blockMessage(headerKind, &hbs.Block{Header: *source.Header(ref.Hash)}, r.network.time())
	}
	b, err := source.Block(ref.Hash)
	if err != nil {
		return message{}, err
	}
	return blockMessage(blockKind, b, r.network.time())
}

func (r *run) addRoots(j *chain.Joiner, source *chain.Chain) (t traffic, err error) {
	for ref := range source.After(j.Locator()) {
		if ref.Position.Level > 0 {
			continue
		}
		m, err := r.fetch(source, ref, false)
		if err != nil {
			return t, err
		}
		b, err := m.block()
		if err == nil {
			_, err = j.AddHeader(&b.Header, m.at)
		}
		if t.add(m.data); err != nil {
			return t, err
		}
	}
	return t, j.Aim()
}

func addPieces(j *chain.Joiner, source *chain.Chain) (t traffic, err error) {
	for requests := j.Requests(); len(requests) > 0; requests = j.Requests() {
		for _, request := range requests {
			piece, err := source.Serve(request)
			if err == nil {
				err = j.Add(request, piece)
			}
			if err != nil {
				return t, err
			}
			t.add(request.Encode())
			t.add(piece)
		}
	}
	return t, j.Finish()
}

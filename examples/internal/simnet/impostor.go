package simnet

import (
	"encoding/json"
	"slices"

	"github.com/btcsuite/btcd/chaincfg/chainhash"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain"
	"github.com/hbslib/go-hbs/hbs/peer"
	"github.com/hbslib/go-hbs/internal/codec"
	"github.com/hbslib/go-hbs/shard"
)

// An attacker has no engine, and so writes its messages itself, as docs/spec/peers.md and
// docs/spec/disputes.md lay them out.

// Answer returns the reply, if a message is a request, of a peer that claims the whole tree and
// lists nothing. The frames for blocks, roots and pieces come from give.
// It refuses questions about coins, since no node can tell a holder that leaves one out.
func Answer(m peer.Message, give func(method string, hashes []chainhash.Hash) [][]byte) (reply []peer.Message) {
	if m.Kind != peer.Request {
		return nil
	}
	var request struct {
		Method string
		Hashes []chainhash.Hash
	}
	var frames [][]byte
	switch _ = json.Unmarshal(m.Data, &request); request.Method { // what it cannot read is refused
	case "hello":
		frames = append(frames, []byte(`{"level":0,"index":0}`))
	case "blocks", "roots", "piece":
		frames = give(request.Method, request.Hashes)
	case "inventory", "mempool":
	default:
		return []peer.Message{{Kind: peer.Refuse, Serial: m.Serial}}
	}
	for _, frame := range append(frames, nil) {
		reply = append(reply, peer.Message{Kind: peer.Reply, Serial: m.Serial, Data: frame})
	}
	return reply
}

// Gossip returns that of a block, or of its header. It panics if the block has no encoding.
func Gossip(b *hbs.Block, whole bool) peer.Message {
	if !whole {
		b = &hbs.Block{Header: b.Header}
	}
	m, err := peer.BlockMessage(b)
	if err != nil {
		panic(err)
	}
	return m
}

// A Thing is what a message of a dispute is about.
type Thing byte

// The things. The second byte of a message is one of them plus a verb.
const (
	Run Thing = 1 + iota
	Body
	Dossier
	Alert
)

const (
	disputeVersion               = 2
	offerVerb, askVerb, giveVerb = 0, 5, 10
)

// Offer tells a node of a dossier or an alert.
func Offer(thing Thing, about chain.Ref) peer.Message {
	return peer.Message{Kind: peer.Dispute, Data: AppendRef([]byte{disputeVersion, byte(offerVerb + thing)}, about)}
}

// AppendRef appends a block's position and hash, as messages of disputes have them.
func AppendRef(data []byte, ref chain.Ref) []byte {
	return append(codec.AppendUvarints(data, uint64(ref.Position.Level), uint64(ref.Position.Index)), ref.Hash[:]...)
}

// An Ask is a node's request for a thing.
type Ask struct {
	Thing Thing
	chain.Ref
	Until chainhash.Hash // the block before a run
	key   []byte         // as the answer repeats it
}

// ReadAsk reports whether an honest node's message is an ask.
func ReadAsk(m peer.Message) (a Ask, ok bool) {
	if m.Kind != peer.Dispute {
		return a, false
	}
	if a.Thing = Thing(m.Data[1]) - askVerb; a.Thing < Run || a.Thing > Alert {
		return a, false
	}
	r := codec.NewReader(m.Data[2:])
	a.Position.Level, a.Position.Index = int(r.Uvarint(shard.MaxLevels)), int(r.Uvarint(shard.MaxLeaves))
	if a.Hash = r.Hash(); a.Thing == Run {
		a.Until = r.Hash()
	}
	a.key = m.Data[2 : len(m.Data)-len(r.Rest())]
	return a, r.Err() == nil
}

// Give returns the answer that has the encoded thing.
func (a Ask) Give(encoded []byte) peer.Message {
	return peer.Message{Kind: peer.Dispute, Data: slices.Concat([]byte{disputeVersion, byte(giveVerb + a.Thing)}, a.key, encoded)}
}

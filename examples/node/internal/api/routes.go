package api

import (
	"cmp"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"math"
	"mime"
	"net/http"
	"strconv"

	"github.com/btcsuite/btcd/chaincfg/chainhash"
	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/hbslib/go-hbs/examples/node/internal/report"
	"github.com/hbslib/go-hbs/examples/node/internal/testnet"
	"github.com/hbslib/go-hbs/hbs"
)

const maxBlocks = 100

// A Block is a description with the encoding: of the header alone, unless the
// node holds the shard.
type Block struct {
	report.BlockInfo
	Hex string `json:"hex"`
}

// A Submission is an encoded transaction.
type Submission struct {
	Hex string `json:"hex"`
}

// A Proof is an encoded proof, with the root block that it leads to.
type Proof struct {
	Root chainhash.Hash `json:"root"`
	Hex  string         `json:"hex"`
}

func (s *server) status(*http.Request) (any, error) { return s.node.Status(), nil }

// network sends the file as it is, so that whoever has it can join.
func (s *server) network(w http.ResponseWriter, _ *http.Request) {
	spec := s.node.Spec()
	if !spec.Launched() {
		respond(w, nil, &Error{http.StatusNotFound, "the built-in network has no file"})
		return
	}
	w.Header().Set("Content-Type", "application/json")
	_, _ = io.WriteString(w, spec.File) // the caller may have gone
}

func (s *server) recent(*http.Request) (any, error) { return s.feed.Latest(s.node.Ledger) }

func (s *server) blocks(r *http.Request) (any, error) {
	p, err := testnet.ParseShard(cmp.Or(r.URL.Query().Get("shard"), "0/0"))
	if err != nil {
		return nil, badRequest("%v", err)
	}
	from, fromErr := number(r, "from", 0, math.MaxInt32)
	count, countErr := number(r, "count", 10, maxBlocks)
	if err := cmp.Or(fromErr, countErr); err != nil {
		return nil, err
	}
	if !s.node.Ledger.Follows(p) {
		return nil, &Error{http.StatusNotFound, fmt.Sprintf("this node does not follow shard %v", p)}
	}
	return report.Best(s.node.Ledger, p, from, count)
}

func (s *server) block(r *http.Request) (any, error) {
	hash, err := hashOf(r)
	if err != nil {
		return nil, err
	}
	b, err := s.node.Ledger.Block(hash)
	if err != nil {
		return nil, err
	}
	encode := b.Encode
	if len(b.Txs) == 0 {
		encode = b.Header.Encode
	}
	data, err := encode()
	return Block{report.Describe(s.node.Ledger, b), hex.EncodeToString(data)}, err
}

func (s *server) submit(r *http.Request) (any, error) {
	var body Submission
	if err := decodeBody(r, &body); err != nil {
		return nil, err
	}
	data, err := hex.DecodeString(body.Hex)
	if err != nil {
		return nil, badRequest("%v", err)
	}
	tx, err := hbs.DecodeTx(data)
	if err != nil {
		return nil, badRequest("%v", err)
	}
	return s.node.Submit(r.Context(), tx)
}

func (s *server) payment(r *http.Request) (any, error) {
	id, err := hashOf(r)
	if err != nil {
		return nil, err
	}
	return s.node.Ledger.Payment(r.Context(), id)
}

func (s *server) proof(r *http.Request) (any, error) {
	id, err := hashOf(r)
	if err != nil {
		return nil, err
	}
	proof, err := s.node.Ledger.Prove(r.Context(), id)
	if err != nil {
		return nil, err
	}
	return Proof{proof.Root(), hex.EncodeToString(proof.Encode())}, nil
}

func (s *server) coins(r *http.Request) (any, error) {
	script, err := testnet.ScriptOn(s.node.Ledger.Rules(), r.PathValue("address"))
	if err != nil {
		return nil, badRequest("%v", err)
	}
	return s.node.Ledger.Funds(r.Context(), script)
}

func (s *server) ban(r *http.Request) (any, error) {
	id, err := peer.Decode(r.PathValue("peer"))
	if err != nil {
		return nil, badRequest("peer %.80q, want an identity like 12D3KooW…", r.PathValue("peer"))
	}
	if r.Method == http.MethodPut {
		s.node.Network.Ban(id)
	} else {
		s.node.Network.Unban(id)
	}
	return s.node.Network.Banned(), nil
}

func (s *server) dismiss(r *http.Request) (any, error) {
	hash, err := hashOf(r)
	if err == nil {
		err = s.node.Dismiss(hash)
	}
	return append([]report.Dispute{}, report.Summarise(s.node.Ledger).Disputes...), err
}

func hashOf(r *http.Request) (hash chainhash.Hash, err error) {
	text := r.PathValue("hash")
	if len(text) != chainhash.MaxHashStringSize || chainhash.Decode(&hash, text) != nil {
		return hash, badRequest("hash %.80q, want 64 hex digits", text)
	}
	return hash, nil
}

func number(r *http.Request, name string, fallback, most int) (int, error) {
	text := r.URL.Query().Get(name)
	if text == "" {
		return fallback, nil
	}
	n, err := strconv.Atoi(text)
	if err != nil || n < 1 || n > most {
		return 0, badRequest("%s is %.20q, want 1 to %d", name, text, most)
	}
	return n, nil
}

// decodeBody insists on a content type that no HTML form can send.
func decodeBody(r *http.Request, into any) error {
	if kind, _, _ := mime.ParseMediaType(r.Header.Get("Content-Type")); kind != "application/json" {
		return &Error{http.StatusUnsupportedMediaType, "want Content-Type: application/json"}
	}
	decoder := json.NewDecoder(r.Body)
	decoder.DisallowUnknownFields()
	err := decoder.Decode(into)
	if _, long := errors.AsType[*http.MaxBytesError](err); long {
		return &Error{http.StatusRequestEntityTooLarge, fmt.Sprintf("the body is over %d bytes", maxBody)}
	}
	if err != nil {
		return badRequest("body: %.200s", err.Error())
	}
	if _, err := decoder.Token(); !errors.Is(err, io.EOF) {
		return badRequest("body: want one JSON object and nothing after it")
	}
	return nil
}

package api

import (
	"bytes"
	"context"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"slices"

	"github.com/btcsuite/btcd/chaincfg/chainhash"
	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/hbslib/go-hbs/examples/node/internal/node"
	"github.com/hbslib/go-hbs/examples/node/internal/report"
	"github.com/hbslib/go-hbs/hbs"
	engine "github.com/hbslib/go-hbs/hbs/peer"
	"github.com/hbslib/go-hbs/shard"
)

// A Client is the base URL of a node, such as "http://127.0.0.1:8480". Its
// methods return an [*Error] when the node refuses.
type Client string

var transport = &http.Client{Timeout: 2 * answerTimeout, Transport: &http.Transport{MaxIdleConnsPerHost: 32, IdleConnTimeout: answerTimeout / 2}}

func call[T any](ctx context.Context, c Client, method, path string, body any) (answer T, err error) {
	data, err := c.fetch(ctx, method, path, body)
	if err != nil {
		return answer, err
	}
	if err := json.Unmarshal(data, &answer); err != nil {
		return answer, fmt.Errorf("%s does not answer like a node: %w", c, err)
	}
	return answer, nil
}

func (c Client) fetch(ctx context.Context, method, path string, body any) (data []byte, err error) {
	if body != nil {
		if data, err = json.Marshal(body); err != nil {
			return nil, err
		}
	}
	request, err := http.NewRequestWithContext(ctx, method, string(c)+"/v1/"+path, bytes.NewReader(data))
	if err != nil {
		return nil, err
	}
	request.Header.Set("Content-Type", "application/json")
	response, err := transport.Do(request)
	if failed, ok := errors.AsType[*url.Error](err); ok {
		err = fmt.Errorf("no answer from a node at %s: %w", c, failed.Err)
	}
	if err != nil {
		return nil, err
	}
	defer response.Body.Close() //nolint:errcheck // it was only read
	if data, err = io.ReadAll(io.LimitReader(response.Body, 256<<20)); err != nil {
		return nil, err
	}
	if response.StatusCode != http.StatusOK {
		refusal := &Error{response.StatusCode, fmt.Sprintf("%s answers %s", c, response.Status)}
		_ = json.Unmarshal(data, refusal) // or else the status is all there is to say
		return nil, refusal
	}
	return data, nil
}

// HasStatus reports whether err is a node's answer with one of these statuses.
func HasStatus(err error, statuses ...int) bool {
	refusal, ok := errors.AsType[*Error](err)
	return ok && slices.Contains(statuses, refusal.Status)
}

// Status returns the node's state.
func (c Client) Status(ctx context.Context) (node.Status, error) {
	return call[node.Status](ctx, c, http.MethodGet, "status", nil)
}

// Rules returns those of the network of which the node has given this status.
func (c Client) Rules(ctx context.Context, status node.Status) (*hbs.Rules, error) {
	spec := status.Network
	if spec.Launched() {
		text, err := c.fetch(ctx, http.MethodGet, "network", nil)
		if err != nil {
			return nil, err
		}
		spec.File = string(text)
	}
	rules, err := spec.Rules()
	if err != nil || rules.Genesis() != status.Genesis || len(status.FeeRates) < spec.Levels || len(status.FeeRates) > rules.Tree().Levels() {
		return nil, fmt.Errorf("%s runs no network that this release knows", c)
	}
	return rules, nil
}

// Blocks returns up to 100 best blocks of a shard, from a height upwards.
func (c Client) Blocks(ctx context.Context, p shard.Position, from int64) ([]report.BlockInfo, error) {
	return call[[]report.BlockInfo](ctx, c, http.MethodGet, fmt.Sprintf("blocks?shard=%v&from=%d&count=%d", p, from, maxBlocks), nil)
}

// Block returns a stored block.
func (c Client) Block(ctx context.Context, hash chainhash.Hash) (Block, error) {
	return call[Block](ctx, c, http.MethodGet, "blocks/"+hash.String(), nil)
}

// Submit hands a transaction in.
func (c Client) Submit(ctx context.Context, tx *hbs.Tx) (engine.Receipt, error) {
	return call[engine.Receipt](ctx, c, http.MethodPost, "transactions", Submission{hex.EncodeToString(tx.Encode())})
}

// Payment says how far a transaction has come.
func (c Client) Payment(ctx context.Context, id chainhash.Hash) (engine.Payment, error) {
	return call[engine.Payment](ctx, c, http.MethodGet, "transactions/"+id.String(), nil)
}

// Proof returns the proof of a covered transaction.
func (c Client) Proof(ctx context.Context, id chainhash.Hash) (Proof, error) {
	return call[Proof](ctx, c, http.MethodGet, "transactions/"+id.String()+"/proof", nil)
}

// Funds returns the coins of an address.
func (c Client) Funds(ctx context.Context, address string) (engine.Funds, error) {
	return call[engine.Funds](ctx, c, http.MethodGet, "coins/"+url.PathEscape(address), nil)
}

// Faucet asks for test coins.
func (c Client) Faucet(ctx context.Context, drip Drip) ([]engine.Receipt, error) {
	return call[[]engine.Receipt](ctx, c, http.MethodPost, "faucet", drip)
}

// Cases returns the node's latest disputes, open or ended.
func (c Client) Cases(ctx context.Context) ([]report.Case, error) {
	return call[[]report.Case](ctx, c, http.MethodGet, "disputes", nil)
}

// SetBanned bans a peer, or lets it back in.
func (c Client) SetBanned(ctx context.Context, id peer.ID, banned bool) error {
	method := http.MethodDelete
	if banned {
		method = http.MethodPut
	}
	_, err := call[[]peer.ID](ctx, c, method, "bans/"+id.String(), nil)
	return err
}

// Package api is a node's HTTP interface: JSON routes under /v1, the metrics and
// the page. It has no passwords, so it is for loopback alone, and it turns away
// what a browser sends on behalf of another site.
package api

import (
	"context"
	"embed"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"net"
	"net/http"
	"slices"
	"sync"
	"time"

	"golang.org/x/net/netutil"

	"github.com/hbslib/go-hbs/examples/node/internal/node"
	"github.com/hbslib/go-hbs/examples/node/internal/report"
	"github.com/hbslib/go-hbs/examples/node/internal/wallets"
	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/account"
	"github.com/hbslib/go-hbs/hbs/address"
	"github.com/hbslib/go-hbs/hbs/chain"
	"github.com/hbslib/go-hbs/hbs/peer"
	"github.com/hbslib/go-hbs/hbs/wallet"
)

const (
	maxConnections = 128
	maxBody        = 2*(1<<20+2*hbs.MaxHeaderBytes) + 1024 // the heaviest transaction in hex
	answerTimeout  = 30 * time.Second
)

//go:embed page
var embedded embed.FS

type server struct {
	node     *node.Node
	feed     report.Feed
	dripping sync.Mutex // two calls of the faucet must not pick one coin
}

// Handler returns all routes of a node.
func Handler(n *node.Node) http.Handler {
	s, mux := &server{node: n}, http.NewServeMux()
	for pattern, answer := range map[string]route{
		"GET /v1/status":                      s.status,
		"GET /v1/blocks":                      s.blocks,
		"GET /v1/blocks/{hash}":               s.block,
		"GET /v1/blocks/{hash}/details":       s.blockDetails,
		"GET /v1/transactions":                s.recent,
		"POST /v1/transactions":               s.submit,
		"GET /v1/transactions/{hash}":         s.payment,
		"GET /v1/transactions/{hash}/proof":   s.proof,
		"GET /v1/transactions/{hash}/details": s.paymentDetails,
		"GET /v1/search":                      s.search,
		"GET /v1/coins/{address}":             s.coins,
		"POST /v1/faucet":                     s.faucet,
		"PUT /v1/bans/{peer}":                 s.ban,
		"DELETE /v1/bans/{peer}":              s.ban,
		"GET /v1/disputes":                    s.cases,
		"DELETE /v1/disputes/{hash}":          s.dismiss,
		"POST /v1/wallets":                    s.watch,
		"GET /v1/":                            unknown,
	} {
		mux.Handle(pattern, answer)
	}
	for pattern, answer := range map[string]walletRoute{
		"GET /v1/wallets/{wallet}":                    s.walletState,
		"GET /v1/wallets/{wallet}/history":            history,
		"POST /v1/wallets/{wallet}/addresses":         newAddress,
		"POST /v1/wallets/{wallet}/invoices":          newInvoice,
		"GET /v1/wallets/{wallet}/invoices/{address}": s.invoice,
		"POST /v1/wallets/{wallet}/quotes":            s.quote,
		"POST /v1/wallets/{wallet}/payments":          s.send,
	} {
		mux.Handle(pattern, s.forWallet(answer))
	}
	mux.HandleFunc("GET /v1/wallets/{wallet}/invoices/{address}/qr", s.invoiceCode)
	mux.HandleFunc("GET /v1/network", s.network)
	mux.Handle("GET /metrics", n.Metrics)
	page, _ := fs.Sub(embedded, "page") // the name is valid
	mux.Handle("GET /", http.FileServerFS(page))
	return Guard(mux)
}

// Serve answers until ctx ends, and then until no request is under way.
func Serve(ctx context.Context, listener net.Listener, handler http.Handler) error {
	server := &http.Server{
		BaseContext:       func(net.Listener) context.Context { return ctx },
		MaxHeaderBytes:    16 << 10,
		ReadHeaderTimeout: 5 * time.Second,
		ReadTimeout:       answerTimeout,
		WriteTimeout:      2 * answerTimeout,
		IdleTimeout:       answerTimeout,
	}
	// Shutdown would wait for the spare connections that browsers open, and Close
	// does not wait for handlers.
	var busy sync.RWMutex
	server.Handler = http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		busy.RLock()
		defer busy.RUnlock()
		if ctx.Err() != nil {
			respond(w, nil, &Error{http.StatusServiceUnavailable, "the node is stopping"})
			return
		}
		handler.ServeHTTP(w, r)
	})
	context.AfterFunc(ctx, func() { _ = server.Close() })
	if err := server.Serve(netutil.LimitListener(listener, maxConnections)); !errors.Is(err, http.ErrServerClosed) {
		return err
	}
	busy.Lock()
	defer busy.Unlock()
	return nil
}

// An Error is the body of every answer of a route that is not 200.
type Error struct {
	Status  int    `json:"-"`
	Message string `json:"error"`
}

func (e *Error) Error() string { return e.Message }

func badRequest(format string, args ...any) error {
	return &Error{http.StatusBadRequest, fmt.Sprintf(format, args...)}
}

// A route returns what to send as JSON.
type route func(*http.Request) (any, error)

func (answer route) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	ctx, cancel := context.WithTimeout(r.Context(), answerTimeout)
	defer cancel()
	r = r.WithContext(ctx)
	r.Body = http.MaxBytesReader(w, r.Body, maxBody)
	value, err := answer(r)
	respond(w, value, err)
}

func unknown(r *http.Request) (any, error) {
	return nil, &Error{http.StatusNotFound, fmt.Sprintf("no route %.80q", r.URL.Path)}
}

func respond(w http.ResponseWriter, value any, err error) {
	w.Header().Set("Content-Type", "application/json")
	if err != nil {
		value = Error{Message: err.Error()}
		w.WriteHeader(statusOf(err))
	}
	_ = json.NewEncoder(w).Encode(value) // the caller may have gone
}

func statusOf(err error) int {
	if stated, ok := errors.AsType[*Error](err); ok {
		return stated.Status
	}
	refusal, refused := errors.AsType[*peer.RefusalError](err)
	is := func(kinds ...error) bool {
		return slices.ContainsFunc(kinds, func(kind error) bool { return errors.Is(err, kind) })
	}
	switch {
	case refused && refusal.Early, is(chain.ErrNotCovered, account.ErrStale):
		return http.StatusConflict
	case refused, is(wallet.ErrFunds, account.ErrFunds, account.ErrFee, account.ErrGap, wallets.ErrRefused):
		return http.StatusUnprocessableEntity
	case is(wallet.ErrPayment, report.ErrQuery, account.ErrPayment, account.ErrSignature, address.ErrInvalid, address.ErrNetwork):
		return http.StatusBadRequest
	case is(chain.ErrNotFound):
		return http.StatusNotFound
	case is(chain.ErrPruned):
		return http.StatusGone
	case is(peer.ErrUnreachable, peer.ErrNotSynced, account.ErrBehind, context.DeadlineExceeded):
		return http.StatusServiceUnavailable
	}
	return http.StatusInternalServerError
}

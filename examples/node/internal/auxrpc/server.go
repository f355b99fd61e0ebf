// Package auxrpc lets a Bitcoin pool mine a merged network beside Bitcoin, through
// the JSON-RPC calls that it uses for Namecoin, and a long poll. What the pool takes
// for the hash of a block is the commitment to a whole branch.
package auxrpc

import (
	"context"
	"log/slog"
	"slices"
	"strings"
	"sync/atomic"

	"github.com/hbslib/go-hbs/examples/node/internal/work"
)

// A Server is an HTTP handler. All its fields are required.
type Server struct {
	Work  *work.Source
	PayTo []byte     // the node's wallet, which getauxblock pays
	Peers func() int // how many the node has
	Log   *slog.Logger

	jobs    jobBook
	waiting atomic.Int32 // long polls
}

// A method is one form of a call. Those of one name differ in their number of parameters.
type method struct {
	name   string
	params []string // all are strings
	mines  bool     // so it fails until the node has caught up
	answer func(s *Server, ctx context.Context, params []string) (any, *failure)
}

func methods() []method {
	return []method{
		{"createauxblock", []string{"address"}, true, (*Server).create},
		{"getauxblock", nil, true, (*Server).createForWallet},
		{"getauxblock", []string{"hash", "auxpow"}, true, (*Server).submit},
		{"getblockchaininfo", nil, false, (*Server).chainInfo},
		{"getnetworkinfo", nil, false, (*Server).networkInfo},
		{"help", nil, false, (*Server).help},
		{"help", []string{"command"}, false, (*Server).help},
		{"submitauxblock", []string{"hash", "auxpow"}, true, (*Server).submit},
		{"validateaddress", []string{"address"}, false, (*Server).validate},
		{"waitauxblock", []string{"address", "hash"}, true, (*Server).wait},
	}
}

func formsOf(name string) []method {
	return slices.DeleteFunc(methods(), func(m method) bool { return m.name != name })
}

// usage has a line for each form, as Bitcoin Core's help has.
func usage(forms []method) string {
	lines := make([]string, len(forms))
	for i, m := range forms {
		lines[i] = m.name
		for _, param := range m.params {
			lines[i] += ` "` + param + `"`
		}
	}
	return strings.Join(lines, "\n")
}

func (s *Server) call(ctx context.Context, r request) (any, *failure) {
	forms := formsOf(r.Method)
	if len(forms) == 0 {
		return nil, fail(codeMethod, "Method not found")
	}
	m, params, failed := r.match(forms)
	switch {
	case failed != nil:
		return nil, failed
	case m.mines && !s.Work.Ready():
		return nil, fail(codeSyncing, "the node is downloading blocks")
	}
	return m.answer(s, ctx, params)
}

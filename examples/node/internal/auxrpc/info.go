package auxrpc

import (
	"bytes"
	"cmp"
	"context"
	"encoding/hex"
	"strings"

	"github.com/hbslib/go-hbs/examples/node/internal/report"
	"github.com/hbslib/go-hbs/examples/node/internal/testnet"
	"github.com/hbslib/go-hbs/examples/node/internal/work"
)

// These are the calls with which a pool checks a node before it asks for work. The
// names and types of their fields are Bitcoin Core's.

// help is searched by pools for the names of the calls that they may use.
func (*Server) help(_ context.Context, params []string) (any, *failure) {
	if len(params) == 0 || params[0] == "" {
		return usage(methods()), nil
	}
	return cmp.Or(usage(formsOf(params[0])), "help: unknown command: "+params[0]), nil
}

func (s *Server) networkInfo(context.Context, []string) (any, *failure) {
	return map[string]any{
		"version":     1, // of these calls
		"subversion":  "/go-hbs/",
		"connections": s.Peers(),
		"warnings":    "",
	}, nil
}

// chainInfo tells of the root chain.
func (s *Server) chainInfo(context.Context, []string) (any, *failure) {
	summary, kind := report.Summarise(s.Work.Ledger), "regtest"
	if s.Work.Ledger.Rules().Params().Mainnet {
		kind = "main"
	}
	return map[string]any{
		"chain":                kind, // from which pools tell the form of addresses
		"blocks":               summary.Height,
		"headers":              summary.Height,
		"bestblockhash":        summary.Tip,
		"difficulty":           work.Difficulty(summary.RoundWork),
		"initialblockdownload": !s.Work.Ready(),
		"warnings":             "",
	}, nil
}

func (s *Server) validate(_ context.Context, params []string) (any, *failure) {
	script, err := testnet.ScriptOn(s.Work.Ledger.Rules(), params[0])
	if err != nil {
		return map[string]any{"isvalid": false, "error": err.Error()}, nil
	}
	return map[string]any{
		"isvalid":      true,
		"address":      strings.ToLower(params[0]),
		"scriptPubKey": hex.EncodeToString(script),
		"ismine":       bytes.Equal(script, s.PayTo),
	}, nil
}

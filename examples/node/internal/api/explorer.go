package api

import (
	"net/http"

	"github.com/hbslib/go-hbs/examples/node/internal/report"
)

// These routes tell a person more than a wallet needs, and may take more work to answer.

func (s *server) search(r *http.Request) (any, error) {
	return report.Search(r.Context(), s.node.Ledger, &s.node.Inbox, r.URL.Query().Get("q"))
}

func (s *server) paymentDetails(r *http.Request) (any, error) {
	id, err := hashOf(r)
	if err != nil {
		return nil, err
	}
	return report.DetailPayment(r.Context(), s.node.Ledger, &s.node.Inbox, id)
}

func (s *server) blockDetails(r *http.Request) (any, error) {
	hash, err := hashOf(r)
	if err != nil {
		return nil, err
	}
	return report.DetailBlock(s.node.Ledger, hash)
}

func (s *server) cases(*http.Request) (any, error) { return s.node.Cases(), nil }

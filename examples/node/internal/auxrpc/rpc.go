package auxrpc

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"slices"
	"time"
)

const (
	maxBody = 1 << 20
	// maxWait bounds the long polls of one request together.
	maxWait = 25 * time.Second
)

// Bitcoin Core's error codes.
const (
	codeMisc      = -1
	codeType      = -3
	codeAddress   = -5
	codeParameter = -8
	codeSyncing   = -10
	codeRequest   = -32600
	codeMethod    = -32601
	codeParse     = -32700
)

type failure struct {
	Code    int    `json:"code"`
	Message string `json:"message"`
}

func fail(code int, format string, args ...any) *failure {
	return &failure{code, fmt.Sprintf(format, args...)}
}

type request struct {
	Version any             `json:"jsonrpc"` // anything but "2.0" means version 1, which some write as a number
	ID      json.RawMessage `json:"id"`
	Method  string          `json:"method"`
	Params  any             `json:"params"`
}

// match returns the form of a call that takes its parameters, which may come in
// order or by name, and those in order.
func (r request) match(forms []method) (none method, _ []string, _ *failure) {
	values, inOrder := r.Params.([]any)
	named, byName := r.Params.(map[string]any)
	if r.Params != nil && !inOrder && !byName {
		return none, nil, fail(codeRequest, "Params must be an array or object")
	}
	i := slices.IndexFunc(forms, func(m method) bool { return len(m.params) == len(values)+len(named) })
	if i < 0 {
		return none, nil, fail(codeMisc, "usage:\n%s", usage(forms))
	}
	texts := make([]string, len(forms[i].params))
	for j, name := range forms[i].params {
		value, ok := named[name], false
		if inOrder {
			value = values[j]
		}
		if texts[j], ok = value.(string); !ok {
			return none, nil, fail(codeType, "want a string as %s", name)
		}
	}
	return forms[i], texts, nil
}

// reply follows Bitcoin Core: version 1 has both fields and tells of a failure in
// the status too, and version 2 has one field and no reply without an id.
func (r request) reply(result any, failed *failure) (body any, status int) {
	if r.Version == "2.0" {
		switch {
		case r.ID == nil:
			return nil, http.StatusNoContent
		case failed != nil:
			return map[string]any{"jsonrpc": r.Version, "id": r.ID, "error": failed}, http.StatusOK
		}
		return map[string]any{"jsonrpc": r.Version, "id": r.ID, "result": result}, http.StatusOK
	}
	body = map[string]any{"id": r.ID, "result": result, "error": failed}
	switch {
	case failed == nil:
		return body, http.StatusOK
	case failed.Code == codeRequest:
		return body, http.StatusBadRequest
	case failed.Code == codeMethod:
		return body, http.StatusNotFound
	}
	return body, http.StatusInternalServerError
}

// ServeHTTP takes a call or a batch, with any password and content type.
func (s *Server) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	if r.Method != http.MethodPost {
		http.Error(w, "JSON-RPC takes only POST", http.StatusMethodNotAllowed)
		return
	}
	data, err := io.ReadAll(http.MaxBytesReader(w, r.Body, maxBody))
	if err != nil {
		http.Error(w, fmt.Sprintf("want a body of at most %d bytes", maxBody), http.StatusRequestEntityTooLarge)
		return
	}
	ctx, cancel := context.WithTimeout(r.Context(), maxWait)
	defer cancel()
	body, status := s.answerAll(ctx, data)
	w.Header().Set("Content-Type", "application/json")
	if w.WriteHeader(status); body != nil {
		_ = json.NewEncoder(w).Encode(body) // the caller may have gone
	}
}

func (s *Server) answerAll(ctx context.Context, data []byte) (body any, status int) {
	const maxBatch = 64
	var batch []json.RawMessage
	switch {
	case !json.Valid(data):
		return request{}.reply(nil, fail(codeParse, "Parse error"))
	case !bytes.HasPrefix(bytes.TrimSpace(data), []byte("[")):
		return s.answer(ctx, data)
	case json.Unmarshal(data, &batch) != nil || len(batch) > maxBatch:
		return request{}.reply(nil, fail(codeRequest, "want at most %d calls in a batch", maxBatch))
	}
	replies := []any{}
	for _, call := range batch {
		if reply, _ := s.answer(ctx, call); reply != nil {
			replies = append(replies, reply)
		}
	}
	return replies, http.StatusOK
}

func (s *Server) answer(ctx context.Context, call []byte) (body any, status int) {
	var r request
	if json.Unmarshal(call, &r) != nil || r.Method == "" {
		return request{ID: r.ID}.reply(nil, fail(codeRequest, "want an object with a method"))
	}
	return r.reply(s.call(ctx, r))
}

package stratum

import (
	"bufio"
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net"
	"time"
)

// refresh is how often a miner gets new transactions and children.
const refresh = time.Second

type request struct {
	ID     json.RawMessage `json:"id"`
	Method any             `json:"method"`
	Params any             `json:"params"`
}

// param returns a parameter, or nil if there are too few. Some miners send a lone
// parameter without its list.
func (r request) param(i int) any {
	list, ok := r.Params.([]any)
	if !ok {
		list = []any{r.Params}
	}
	if i >= len(list) {
		return nil
	}
	return list[i]
}

// text returns a parameter, or "" unless it is a string.
func (r request) text(i int) string {
	text, _ := r.param(i).(string)
	return text
}

// A failure is Stratum's error: a code and a message.
type failure []any

// Codes of failures.
const (
	codeOther        = 20
	codeStale        = 21
	codeDuplicate    = 22
	codeLowWork      = 23
	codeUnauthorized = 24
)

func fail(code int, format string, args ...any) failure {
	return failure{code, fmt.Sprintf(format, args...), nil}
}

// A session is one miner's connection.
type session struct {
	Server
	conn        net.Conn
	extraNonce1 uint32 // its own, since miners may get the same job
	seated      bool   // or else it is only told that the node is full

	subscribed, authorized bool
	versionMask            uint32 // the bits that the miner may roll
	leastDifficulty        float64
	jobs                   jobList
}

// run always ends with an error, which says why.
func (s *session) run(ctx context.Context) error {
	defer s.conn.Close() //nolint:errcheck // nothing is left to say
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	requests := make(chan request)
	go func() { cancel(s.read(ctx, requests)) }()

	started, ticks := time.Now(), time.Tick(refresh)
	for changed := s.Work.Ledger.Changed(); ; {
		var err error
		select {
		case r := <-requests:
			result, failed := s.answer(r)
			err = s.write(map[string]any{"id": r.ID, "result": result, "error": failed})
			if err == nil && s.jobs.sent == 0 {
				err = s.offer(false)
			}
		case <-changed:
			changed = s.Work.Ledger.Changed()
			err = s.offer(false)
		case <-ticks:
			if !s.seated {
				return errors.Join(errFull, s.notify("client.show_message", errFull.Error()))
			}
			if !s.mining() && time.Since(started) > patience {
				return errors.New("it did not subscribe and authorize")
			}
			err = s.offer(true)
		case <-ctx.Done():
			err = context.Cause(ctx)
		}
		if err != nil {
			return err
		}
	}
}

// read gives up at the first line that is neither blank nor a JSON object. That also
// stops a web page, whose request starts with a line of HTTP.
func (s *session) read(ctx context.Context, requests chan<- request) error {
	lines := bufio.NewScanner(s.conn)
	lines.Buffer(nil, maxLine)
	for lines.Scan() {
		if len(bytes.TrimSpace(lines.Bytes())) == 0 {
			continue
		}
		var r request
		if err := json.Unmarshal(lines.Bytes(), &r); err != nil {
			return fmt.Errorf("it sent a line that is not Stratum: %w", err)
		}
		select {
		case requests <- r:
		case <-ctx.Done():
		}
	}
	return cmp.Or(lines.Err(), io.EOF)
}

func (s *session) write(message any) error {
	if err := s.conn.SetWriteDeadline(time.Now().Add(patience)); err != nil {
		return err
	}
	return json.NewEncoder(s.conn).Encode(message)
}

func (s *session) notify(method string, params ...any) error {
	return s.write(map[string]any{"id": nil, "method": method, "params": params})
}

func (s *session) mining() bool { return s.subscribed && s.authorized }

func (s *session) answer(r request) (result any, failed failure) {
	if !s.seated {
		return nil, fail(codeOther, "%v", errFull)
	}
	switch r.Method {
	case "mining.subscribe":
		s.subscribed = true
		subscriptions := [][]string{{"mining.set_difficulty", "1"}, {"mining.notify", "1"}}
		return []any{subscriptions, hexWord(s.extraNonce1), extraNonce2Size}, nil
	case "mining.authorize":
		s.authorized = true
		s.Log.Info("miner joined", "address", s.conn.RemoteAddr().String(), "worker", r.text(0))
		return true, nil
	case "mining.configure":
		return s.configure(r)
	case "mining.suggest_difficulty": // every share is a block, so the block sets the difficulty
		return true, nil
	case "mining.extranonce.subscribe":
		return true, nil
	case "mining.submit":
		if !s.mining() {
			return false, fail(codeUnauthorized, "subscribe and authorize first")
		}
		failed = s.submit(r)
		return failed == nil, failed
	}
	return nil, fail(codeOther, "unknown method")
}

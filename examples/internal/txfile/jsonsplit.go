package txfile

import (
	"bytes"
	"errors"
	"fmt"
	"strings"
)

// A framer steps between the items of a JSON file: values that follow each
// other, and the elements of top-level arrays. So an array of any length is
// read in pieces.
type framer int

const (
	topLevel framer = iota
	arrayStart
	afterComma
	afterElement
)

// next returns the start of the next item at or after pos, or len(text).
func (f *framer) next(text []byte, pos int) (int, error) {
	for ; ; pos++ {
		if pos = skipSpace(text, pos); pos == len(text) {
			return pos, nil
		}
		switch c := text[pos]; {
		case *f == topLevel && c == '[':
			*f = arrayStart
		case *f == topLevel && (c == dosEndOfFile || c == '`' || strings.IndexByte(byteOrderMark, c) >= 0): // ` ends a code fence
		case *f == topLevel:
			return pos, nil
		case *f == afterComma && c == ']':
			return pos, errLastComma
		case c == ']':
			*f = topLevel
		case *f != afterElement:
			*f = afterElement
			return pos, nil
		case c == ',':
			*f = afterComma
		default:
			return pos, fmt.Errorf(`found %s, want "," or "]"`, quoteRune(text[pos:]))
		}
	}
}

// wholeItems returns how much of text, the start of something longer, is
// complete items, and moves f past them. It only counts brackets, and includes
// what is plainly malformed for the worker to report.
func (f *framer) wholeItems(text []byte) int {
	for pos := 0; ; {
		before := *f
		start, err := f.next(text, pos)
		if err != nil || start == len(text) {
			return len(text)
		}
		end := itemEnd(text, start)
		if end == start {
			return len(text)
		}
		if end >= len(text) {
			*f = before
			return pos
		}
		pos = end
	}
}

func itemEnd(text []byte, pos int) int {
	if c := text[pos]; c != '{' && c != '[' && c != '"' {
		return wordEnd(text, pos)
	}
	for depth := 0; pos < len(text); pos++ {
		switch text[pos] {
		case '"':
			pos = stringEnd(text, pos) - 1
		case '{', '[':
			depth++
		case '}', ']':
			depth--
		}
		if depth == 0 {
			return pos + 1
		}
	}
	return pos
}

// A locator turns offsets in a run into lines and columns, fastest in rising order.
type locator struct {
	text      []byte
	eol       byte
	start, at place // of text[0] and text[pos]
	pos       int
}

func (l *locator) place(pos int) place {
	if pos < l.pos || l.pos == 0 {
		l.pos, l.at = 0, l.start
	}
	passed := l.text[l.pos:pos]
	l.at.column += int64(len(passed))
	if lines := bytes.Count(passed, []byte{l.eol}); lines > 0 {
		l.at.line += int64(lines)
		l.at.column = int64(len(passed) - bytes.LastIndexByte(passed, l.eol))
	}
	l.pos = pos
	return l.at
}

func (s *source) splitJSON(t text) error {
	var state framer
	at := place{line: t.line, column: 1}
	for want := runSize; ; {
		data, end, err := t.look(want)
		if err != nil {
			return err
		}
		run := jsonRun{state: state, last: end, locator: locator{text: data, eol: t.eol, start: at}}
		n := len(data)
		if !end {
			n = state.wholeItems(data)
		}
		if n == 0 && !end {
			if want == maxJSONBytes {
				return run.tooLong()
			}
			want = min(2*want, maxJSONBytes)
			continue
		}
		at = run.place(n)
		if err := s.decode(data[:n], run.decode); err != nil || end {
			return err
		}
		t.skip(n)
		want = runSize
	}
}

// A jsonRun is a piece of a JSON file that starts and ends between items.
type jsonRun struct {
	locator
	state framer
	last  bool
}

func (r *jsonRun) decode(d *decoder, text []byte) error {
	r.text, r.pos = text, 0
	for pos := 0; ; {
		start, err := r.state.next(text, pos)
		if err == nil && start == len(text) && r.last && r.state != topLevel {
			err = errJSONCutOff
		}
		if err != nil {
			return r.place(start).errorf("%w", err)
		}
		if start == len(text) {
			return nil
		}
		var root value
		if root, pos = d.doc.parse(text, start); d.doc.err == nil {
			jsonReader{d, &r.locator}.addItem(root)
		}
		if d.doc.err != nil {
			return r.place(d.doc.errPos).errorf("%w", d.doc.err)
		}
	}
}

// tooLong explains an item that does not end. The usual cause is not its size
// but damage near its start.
func (r *jsonRun) tooLong() error {
	start, _ := r.state.next(r.text, 0)
	var doc document
	head := r.text[:min(len(r.text), start+8*runSize)]
	if doc.parse(head, start); doc.err != nil && !errors.Is(doc.err, errJSONCutOff) && doc.errPos < len(head)-len("Infinity") {
		return r.place(doc.errPos).errorf("%w", doc.err)
	}
	return r.place(start).errorf("the JSON value is longer than the limit of %d MiB", maxJSONBytes>>20)
}

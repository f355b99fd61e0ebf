package txfile

import (
	"bytes"
	"regexp"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

// asText returns w in an ASCII-compatible encoding, or nil if head is not the
// start of text. Legacy code pages pass as they are: only ASCII carries data.
func asText(w *window, head []byte) *window {
	var from encoding.Encoding
	switch {
	case bytes.HasPrefix(head, []byte("\xff\xfe\x00\x00")), bytes.HasPrefix(head, []byte("\x00\x00\xfe\xff")):
		from = utf32.UTF32(utf32.LittleEndian, utf32.UseBOM)
	case bytes.HasPrefix(head, []byte("\xff\xfe")), bytes.HasPrefix(head, []byte("\xfe\xff")), isWide(head, 0):
		from = unicode.UTF16(unicode.LittleEndian, unicode.UseBOM)
	case isWide(head, 1):
		from = unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)
	case bytes.ContainsFunc(head[:min(len(head), 64)], isBinary):
		return nil
	default:
		return w
	}
	return &window{r: from.NewDecoder().Reader(w)}
}

// isBinary picks out bytes that every block and transaction has near its start.
func isBinary(r rune) bool { return r < '\a' }

// isWide reports whether head starts as UTF-16 without a byte-order mark, with
// the low byte of each unit at the given index.
func isWide(head []byte, low int) bool {
	const units = 8
	if len(head) < 2*units {
		return false
	}
	for i := range units {
		if isBinary(rune(head[2*i+low])) || head[2*i+1-low] != 0 {
			return false
		}
	}
	return true
}

const (
	byteOrderMark = "\ufeff" // also within a file, where files were joined
	dosEndOfFile  = 0x1a
)

// trim removes what editors and spreadsheets leave around a line or cell.
func trim(text []byte) []byte {
	if n := len(text); n == 0 || text[0]-'!' <= '~'-'!' && text[n-1]-'!' <= '~'-'!' {
		return text
	}
	return bytes.TrimFunc(text, func(r rune) bool {
		return r <= ' ' && !isBinary(r) || r == 0xa0 || r == 0x200b || r == 0x202f || r == 0xfeff
	})
}

// blankLines returns the length and number of the lines at the start of data
// that hold only spaces and delimiters.
func blankLines(data []byte, eol, delimiter byte) (n int, lines int64) {
	for i, c := range data {
		if c == eol {
			n, lines = i+1, lines+1
		} else if c != delimiter && c != ' ' && c != '\r' && c != '\t' {
			break
		}
	}
	return n, lines
}

// A text is a stream of lines.
type text struct {
	*window
	eol  byte  // ends a line: LF, or CR in files from old Macs
	line int64 // that the window starts at
}

// textLookAhead is how much of a text decides what it is.
const textLookAhead = 64 << 10

var jsonStart = regexp.MustCompile(`^(\{\s*("|\}|$)|\[\s*([\[\]{"]|$))`)

// splitText finds the first line that starts a known format. Lines above it are titles.
func (s *source) splitText(w *window) error {
	t := text{window: w, eol: '\n', line: 1}
	if head := w.peek(textLookAhead); bytes.Count(head, []byte{'\r'}) > 2*bytes.Count(head, []byte{'\n'}) {
		t.eol = '\r'
	}
	if string(w.peek(len(byteOrderMark))) == byteOrderMark {
		w.skip(len(byteOrderMark))
	}
	var titles []warning
	var decorations int
	var likeliest headerError // why the line most like a table's header is none
	for len(titles) <= maxTitles {
		data, _, err := w.look(textLookAhead)
		if err != nil {
			return err
		}
		if len(data) == 0 {
			break
		}
		if n, lines := blankLines(data, t.eol, ','); n > 0 {
			w.skip(n)
			t.line += lines
			continue
		}
		whole, rest, _ := bytes.Cut(data, []byte{t.eol})
		line, at := trim(whole), place{line: t.line}
		var split func(text) error
		switch {
		case len(bytes.Trim(line, ",;|\t")) == 0:
		case decorations < maxTitles && isDecoration(line):
			decorations++
		case jsonStart.Match(line[:min(len(line), 256)]):
			split = s.splitJSON
		case looksLikeHex(line):
			split = s.splitHex
		default:
			table, problem := findHeader(data, t.eol, &s.opts)
			if problem == nil {
				split = func(t text) error { return s.splitTable(t, table) }
				break
			}
			if likeliest.err == nil || problem.likeness > likeliest.likeness {
				likeliest = headerError{at.errorf("%w", problem.err), problem.likeness}
			}
			if len(line) > maxTitleSize || problem.likeness == certain {
				return likeliest.verdict()
			}
			titles = append(titles, warning{at: at, text: "skipped the title " + quote(line)})
		}
		if split != nil {
			for _, title := range titles {
				if err := s.notify(title); err != nil {
					return err
				}
			}
			return split(t)
		}
		w.skip(len(data) - len(rest))
		t.line++
	}
	if likeliest.err == nil {
		return foreign("the file is empty but for blank lines")
	}
	return likeliest.verdict()
}

// splitLines hands runs of whole records to workers. cut returns how much of
// data they fill, which is zero if the first is incomplete.
func (s *source) splitLines(t text, limit int, cut func(data []byte) int, fn func(d *decoder, run []byte, line int64) error) error {
	for want := runSize; ; {
		data, end, err := t.look(want)
		if err != nil || len(data) == 0 {
			return err
		}
		n := len(data)
		if !end {
			n = cut(data)
		}
		if n == 0 {
			if want >= limit {
				return place{line: t.line}.errorf("the line is longer than the limit of %d MiB", limit>>20)
			}
			want = min(2*want, limit)
			continue
		}
		line := t.line
		if err := s.decode(data[:n], func(d *decoder, run []byte) error { return fn(d, run, line) }); err != nil {
			return err
		}
		t.line += int64(bytes.Count(data[:n], []byte{t.eol}))
		t.skip(n)
		want = runSize
	}
}

package txfile

import (
	"bytes"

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

func (s *source) splitText(*window) error { return foreign("text formats are not read yet") }

package txfile

import (
	"bytes"
	"encoding/hex"
	"io"
	"slices"
)

// maxWrapWidth is the longest line that is taken for a piece of wrapped hex.
const maxWrapWidth = 1 << 10

// isWrapped reports whether t is hex that is wrapped over lines, as by xxd -p,
// fold or a mail program: an early line makes sense only with those after it.
func isWrapped(t text) bool {
	head := t.peek(4 * maxWrapWidth)
	for rest := head; ; {
		line, next, ended := bytes.Cut(rest, []byte{t.eol})
		digits := bareHex(trim(line))
		if !ended || len(digits) > maxWrapWidth {
			return false
		}
		if len(digits) > 0 && !isComment(digits) && !isWhole(digits) {
			return joinsUp(t.peek(2 * maxHexLine)[len(head)-len(rest):], t.eol)
		}
		rest = next
	}
}

// isWhole reports whether digits are exactly one transaction or block.
func isWhole(digits []byte) bool {
	data, err := hex.AppendDecode(nil, digits)
	tx, block := cursor{data: data}, cursor{data: data}
	tx.tx()
	block.skipBlock()
	return err == nil && (tx.err == nil && tx.pos == len(data) || block.err == nil && block.pos == len(data) && startsBlock(data))
}

// joinsUp reports whether lines of hex start something longer than the first of
// them. A bad digit further on is reported when they are read.
func joinsUp(lines []byte, eol byte) bool {
	first, _, _ := bytes.Cut(lines, []byte{eol})
	joined := (&window{r: &unwrapper{text: text{window: &window{buf: lines, err: io.EOF}, eol: eol}}}).peek(maxBlockSize)
	lineSize := len(bareHex(trim(first))) / 2
	c := cursor{data: joined}
	c.tx()
	_, framed := findFrame(joined[:min(len(joined), frameReach)], 0)
	return len(joined) > lineSize && (c.err == nil && c.pos > lineSize || startsBlock(joined) || framed)
}

// An unwrapper decodes lines of hex as one stream of bytes.
type unwrapper struct {
	text
	comment func(place) error // may be nil
	digits  []byte            // not yet decoded
}

func (u *unwrapper) Read(p []byte) (int, error) {
	for len(u.digits) < 2 {
		if err := u.nextLine(); err != nil {
			return 0, err
		}
	}
	n, err := hex.Decode(p, u.digits[:min(len(u.digits)&^1, 2*len(p))])
	u.digits = slices.Delete(u.digits, 0, 2*n)
	return n, err
}

func (u *unwrapper) nextLine() error {
	data, end, err := u.look(2 * maxWrapWidth)
	at := place{line: u.line}
	switch {
	case err != nil:
		return err
	case len(data) == 0 && len(u.digits) > 0:
		return at.errorf("the wrapped hex has an odd number of digits; it may be cut off")
	case len(data) == 0:
		return io.EOF
	}
	whole, rest, ended := bytes.Cut(data, []byte{u.eol})
	if !ended && !end {
		return at.errorf("the line is longer than the limit of %d digits for wrapped hex", maxWrapWidth)
	}
	u.skip(len(data) - len(rest))
	u.line++
	digits := bareHex(trim(whole))
	if isComment(digits) {
		if u.comment == nil {
			return nil
		}
		return u.comment(at)
	}
	if i := slices.IndexFunc(digits, func(c byte) bool { return !isHexDigit(c) }); i >= 0 {
		if isDecoration(digits) {
			return nil
		}
		at.column = int64(bytes.Index(whole, digits) + i + 1)
		return at.errorf("found %s, want a hex digit", quoteRune(digits[i:]))
	}
	u.digits = append(u.digits, digits...)
	return nil
}

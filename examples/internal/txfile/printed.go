package txfile

import (
	"bytes"
	"regexp"
	"slices"
	"unicode"
)

// decoration matches a line that a database's shell or Markdown puts around rows.
var decoration = regexp.MustCompile(`^(` +
	`[-=+|: \t\x{2500}-\x{257f}]*[-=─][-=+|: \t\x{2500}-\x{257f}]*` + // a ruler
	`|\(\d+ ?[\pL\pM ]+\)` + // psql's "(3 rows)", which it translates
	`|\d+ rows? in set\b.*` + // MySQL's
	`|Time: [\d.,]+ ms\b.*` + // psql's \timing
	"|```\\w*" + // a code fence
	`)$`)

func isDecoration(line []byte) bool { return len(line) <= textLookAhead && decoration.Match(line) }

// isAligned reports whether data starts with a table's header whose columns are
// set off by spaces or box lines. Such tables may leave out cells, digits and rows.
func isAligned(data []byte, eol byte, opts *Options) bool {
	columns := func(line []byte) [][]byte {
		return bytes.FieldsFunc(line, func(r rune) bool { return unicode.IsSpace(r) || r == '│' })
	}
	line, rest, _ := bytes.Cut(data, []byte{eol})
	next, _, _ := bytes.Cut(rest, []byte{eol})
	var t table
	for _, name := range columns(line) {
		t.header = append(t.header, string(name))
	}
	hasNumber := slices.ContainsFunc(columns(next), func(cell []byte) bool { _, ok := parseDigits(cell); return ok })
	return t.pickColumns(opts) == nil && (isDecoration(trim(next)) || hasNumber || bytes.ContainsRune(line, '│'))
}

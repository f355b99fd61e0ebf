package txfile

import (
	"bytes"
	"errors"
	"fmt"
	"regexp"
	"slices"

	"github.com/hbslib/go-hbs/examples/internal/progress"
	"github.com/hbslib/go-hbs/segment"
)

var sheetError = regexp.MustCompile(`^#(#+|[A-Z/0]+[!?A])$`)

func (s *source) splitTable(t text, tab *table) error {
	if s.whole {
		return foreignError{place{line: t.line}.errorf("a table holds only sizes and values, not whole transactions; %s", wholeFormats)}
	}
	if tab.doubt != "" {
		if err := s.notice(place{line: t.line}, tab.doubt); err != nil {
			return err
		}
	}
	t.line += int64(bytes.Count(t.peek(tab.length), []byte{t.eol}))
	t.skip(tab.length)
	if tab.notation.decimal == 0 {
		tab.notation.decimal = tab.decimalMark(t.peek(runSize))
	}
	return s.splitLines(t, maxTableRow, tab.wholeRows, tab.decode)
}

// decimalMark returns the one that the first rows prove and agree on, or zero.
func (t *table) decimalMark(data []byte) (mark byte) {
	var cells [][]byte
	for data = data[:t.wholeRows(data)]; len(data) > 0; {
		n, _ := blankLines(data, t.eol, t.delimiter)
		data = data[n:]
		cells, n, _ = t.row(cells[:0], data) // A worker reports errors.
		data = data[n:]
		for _, column := range [...]int{t.size, t.value} {
			if column >= len(cells) {
				continue
			}
			if proved := provedMark(trim(cells[column])); mark == 0 {
				mark = proved
			} else if proved != 0 && proved != mark {
				return 0
			}
		}
	}
	return mark
}

func (t *table) decode(d *decoder, run []byte, line int64) error {
	quoted := bytes.IndexByte(run, '"') >= 0 // Only then can a row span lines.
	for {
		n, blank := blankLines(run, t.eol, t.delimiter)
		if run, line = run[n:], line+blank; len(run) == 0 {
			return nil
		}
		at := place{line: line}
		cells, n, err := t.row(d.cells[:0], run)
		if err != nil {
			return at.errorf("field %d: %w", len(cells)+1, err)
		}
		switch first := trim(cells[0]); {
		case len(first) == 0 && !slices.ContainsFunc(cells, hasText):
		case isComment(first):
			if !t.isHeader(cells) {
				d.warn(at, "skipped a comment")
			}
		default:
			err := t.addRow(d, cells, at)
			switch {
			case err == nil, isDecoration(trim(run[:n])), t.isHeader(cells): // as where files were joined
			case slices.ContainsFunc(cells, t.namesSize):
				return at.errorf("a second header has other columns than the first; put each table in a file of its own")
			default:
				return err
			}
		}
		if line++; quoted {
			line += int64(bytes.Count(run[:n-1], []byte{t.eol}))
		}
		d.cells, run = cells, run[n:]
	}
}

func (t *table) addRow(d *decoder, cells [][]byte, at place) error {
	r, err := t.record(cells, at)
	if err != nil {
		return err
	}
	if t.unit == noUnit && mayBeBitcoins(trim(cells[t.value]), int64(r.sample.Value)) {
		d.warn(at, unitWarning)
	}
	d.records = append(d.records, r)
	return nil
}

func hasText(cell []byte) bool { return len(trim(cell)) > 0 }

func (t *table) isHeader(cells [][]byte) bool {
	return slices.EqualFunc(cells, t.header, func(cell []byte, name string) bool {
		return canonical(string(cell)) == canonical(name)
	})
}

func (t *table) namesSize(cell []byte) bool {
	name := canonical(string(cell))
	return name != "" && name == canonical(t.header[t.size])
}

func (t *table) record(cells [][]byte, at place) (r record, err error) {
	if err := t.checkWidth(cells); err != nil {
		return r, at.errorf("%w", err)
	}
	// A row of sums can look like a transaction.
	if first := trim(cells[slices.IndexFunc(cells, hasText)]); isTotal(first) {
		return r, at.errorf("the row %s is no transaction; delete it", quote(first))
	}
	bad := func(column int, err error) error {
		where := fmt.Sprintf("%v, field %d (%s)", at, column+1, progress.Clip(t.header[column], 40))
		if cell := trim(cells[column]); len(cell) > 0 {
			return fmt.Errorf("%s: %s %w", where, quote(cell), err)
		}
		return fmt.Errorf("%s: the cell is empty", where)
	}
	size, err := t.notation.parse(trim(cells[t.size]), integral)
	if err = checkSize(size, err); err != nil {
		return r, bad(t.size, err)
	}
	value, err := t.notation.parse(trim(cells[t.value]), t.unit)
	if err = checkValue(value, err); err != nil {
		return r, bad(t.value, err)
	}
	r = record{sample: segment.Sample{Value: segment.Satoshi(value), Size: segment.Bytes(size)}, at: at}
	if t.block != absent {
		if r.block, err = t.blockKey(trim(cells[t.block])); err != nil {
			return r, bad(t.block, err)
		}
	}
	if t.id != absent {
		r.identify(trim(cells[t.id]))
	}
	return r, nil
}

// isComment tells a comment from a spreadsheet's #N/A, #DIV/0! or #####.
func isComment(cell []byte) bool {
	return len(cell) > 0 && cell[0] == '#' && (len(cell) == 1 || cell[1] == ' ' || !sheetError.Match(cell))
}

func isTotal(cell []byte) bool {
	for _, word := range [...]string{"total", "totals", "sum", "grand total"} {
		if len(cell) == len(word) && bytes.EqualFold(cell, []byte(word)) {
			return true
		}
	}
	return false
}

// checkWidth refuses a row whose cells may have shifted. Only empty cells at
// the end of the row or the header may differ.
func (t *table) checkWidth(cells [][]byte) error {
	got, want := len(cells), len(t.header)
	if got == want {
		return nil
	}
	if got > want && slices.ContainsFunc(cells[want:], hasText) ||
		got < want && slices.ContainsFunc(t.header[got:], func(name string) bool { return name != "" }) ||
		got <= max(t.size, t.value, t.block) {
		return fmt.Errorf("the row has %s, the header has %d", plural(got, "field"), want)
	}
	return nil
}

func (t *table) blockKey(cell []byte) (key, error) {
	if hash, ok := parseHash(cell); ok {
		return keyOf(hash[:]), nil
	}
	if string(cell) == "-1" { // Blockchair's mempool
		return 0, nil
	}
	height, err := t.notation.parse(cell, integral)
	if errors.Is(err, errAmbiguous) { // No height has three decimals.
		height, err = notation{delimiter: t.delimiter, decimal: otherMark(cell[len(cell)-4])}.parse(cell, integral)
	}
	return heightKey(height), err
}

// checkSize and checkValue add the limits to the result of parsing a number.

func checkSize(size int64, err error) error {
	if err == nil && (size < 1 || size > maxBlockSize) {
		return fmt.Errorf("is no transaction's size, want 1 to %d bytes", maxBlockSize)
	}
	return err
}

func checkValue(satoshis int64, err error) error {
	if err == nil && satoshis > int64(segment.MaxValue) || errors.Is(err, errTooLarge) {
		return errors.New("is more than 21 million BTC")
	}
	return err
}

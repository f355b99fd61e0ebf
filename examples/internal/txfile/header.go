package txfile

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"strings"
	"unicode"
)

// Column names as canonical returns them, the preferred one first.
var (
	sizeNames    = []string{"size", "sizebytes", "sizeb", "txsize", "totalsize", "bytes"}
	valueNames   = []string{"outputvalue", "outputtotal", "totaloutput", "value", "amount"}
	blockNames   = []string{"blockheight", "blockid", "blocknumber", "height", "block", "blockhash"}
	idNames      = []string{"txid", "hash", "txhash", "transactionhash", "transactionid"}
	unitSuffixes = []string{"", "sat", "sats", "satoshi", "satoshis", "btc"}

	discountedNames = []string{"vsize", "virtualsize", "vbytes", "weight"} // not sizes
)

// A table is what a header says about the rows below it.
type table struct {
	dialect
	notation notation
	header   []string
	length   int // of the header in bytes
	unit     unit
	doubt    string // a warning, if the rows may not be transactions

	size, value, block, id int // columns; the last two may be absent
}

const absent = -1

// A headerError says why a line is no header, and how close it came.
type headerError struct {
	err      error
	likeness int
}

const (
	unlike    = iota
	delimited // it has several cells
	partial   // it has a size or a value column
	certain   // it has both, so no later line needs trying
)

func (e headerError) verdict() error {
	if e.likeness >= partial {
		return e.err
	}
	return foreignError{e.err}
}

// findHeader tries the first row of data with each delimiter.
func findHeader(data []byte, eol byte, opts *Options) (*table, *headerError) {
	line, _, _ := bytes.Cut(data, []byte{eol})
	problem := &headerError{err: fmt.Errorf("unknown format: %s is not hex, JSON or a table's header", quote(trim(line)))}
	for _, delimiter := range []byte(",\t;|") {
		t := &table{dialect: dialect{delimiter, eol}, notation: notation{delimiter: delimiter}}
		cells, n, err := t.row(nil, data)
		if err != nil || len(cells) < 2 {
			continue
		}
		for _, cell := range cells {
			t.header = append(t.header, string(trim(cell)))
		}
		t.length = n
		if p := t.pickColumns(opts); p == nil {
			return t, nil
		} else if p.likeness > problem.likeness {
			problem = p
		}
	}
	if problem.likeness == unlike && isAligned(data, eol, opts) {
		problem = &headerError{errors.New("the columns are set off by spaces or box lines; export the table as CSV"), delimited}
	}
	return nil, problem
}

// canonical makes "Output Value" and "output_value" the same name.
func canonical(name string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsLetter(r) || unicode.IsDigit(r) {
			return unicode.ToLower(r)
		}
		return -1
	}, name)
}

func (t *table) pickColumns(opts *Options) *headerError {
	names := make([]string, len(t.header))
	for i, name := range t.header {
		names[i] = canonical(name)
	}
	var twice error
	pick := func(given string, usual []string, suffixes ...string) int {
		if given != "" {
			if i := slices.Index(t.header, given); i >= 0 && !slices.Contains(t.header[i+1:], given) {
				return i
			}
			usual = []string{canonical(given)}
		}
		for _, name := range usual {
			for _, suffix := range suffixes {
				if i := slices.Index(names, name+suffix); i >= 0 {
					if slices.Contains(names[i+1:], names[i]) {
						twice = fmt.Errorf("the header has two columns named %s", quote([]byte(t.header[i])))
					}
					return i
				}
			}
		}
		return absent
	}
	t.size = pick(opts.SizeColumn, sizeNames, "")
	t.value = pick(opts.ValueColumn, valueNames, unitSuffixes...)
	t.block = pick(opts.BlockColumn, blockNames, "")
	t.id = pick("", idNames, "")

	missing := func(role, given, usual string, likeness int) *headerError {
		columns := quote([]byte(strings.Join(t.header, string(t.delimiter))))
		if given != "" {
			return &headerError{fmt.Errorf("the header %s has no column %q, which -%s-column names", columns, given, role), likeness}
		}
		return &headerError{fmt.Errorf("the header %s has no %s column; call it %s, or name it with -%[2]s-column", columns, role, usual), likeness}
	}
	if err := t.otherRows(names); err != nil {
		return &headerError{err, certain}
	}
	switch {
	case t.size == absent && t.value == absent:
		if opts.SizeColumn != "" {
			return missing("size", opts.SizeColumn, "", delimited)
		}
		return &headerError{fmt.Errorf("unknown format: %s is no header with a size and a value column; add one, or name them with -size-column and -value-column",
			quote([]byte(strings.Join(t.header, string(t.delimiter))))), delimited}
	case t.size == absent && opts.SizeColumn == "" && indexOfAny(names, discountedNames...) != absent:
		return &headerError{fmt.Errorf("the column %s discounts witnesses, and the header has no size column in bytes; add one, or name one with -size-column",
			quote([]byte(t.header[indexOfAny(names, discountedNames...)]))), partial}
	case t.size == absent:
		return missing("size", opts.SizeColumn, "size", partial)
	case t.value == absent:
		return missing("value", opts.ValueColumn, "output_value or output_total", partial)
	case t.block == absent && opts.BlockColumn != "":
		return missing("block", opts.BlockColumn, "", certain)
	case twice != nil:
		return &headerError{twice, certain}
	case t.size == t.value:
		return &headerError{fmt.Errorf("the column %s cannot be both size and value", quote([]byte(t.header[t.size]))), certain}
	}
	t.doubt = t.doubtRows(names)
	if opts.Decimal != "" {
		t.notation.decimal = opts.Decimal[0]
	}
	return t.pickUnit(names[t.value], opts.Unit)
}

// pickUnit takes the unit from the flag or from a name such as "value (BTC)".
func (t *table) pickUnit(column, flag string) *headerError {
	t.unit = unitNamed(flag)
	for _, suffix := range unitSuffixes[1:] {
		if !strings.HasSuffix(column, suffix) || strings.HasSuffix(column, "m"+suffix) { // mBTC, msat
			continue
		}
		if t.unit != noUnit && t.unit != unitNamed(suffix) {
			return &headerError{fmt.Errorf("the column %s contradicts -unit %s", quote([]byte(t.header[t.value])), flag), certain}
		}
		t.unit = unitNamed(suffix)
	}
	return nil
}

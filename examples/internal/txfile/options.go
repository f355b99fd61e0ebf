package txfile

import (
	"flag"
	"fmt"
	"io"
	"strings"
)

// Options adjust reading. The zero value reads every format that needs no hint.
// Warn and Progress are called on the caller's goroutine only.
type Options struct {
	// Stdin is read for the path "-".
	Stdin io.Reader

	// SizeColumn, ValueColumn and BlockColumn name a table's columns where the
	// usual names do not apply.
	SizeColumn, ValueColumn, BlockColumn string
	// Unit is that of values, "sat" or "btc", where the format does not fix it. If
	// it is empty and no header names one, values must be whole satoshis.
	Unit string
	// Decimal is a table's decimal mark, "." or ",". It settles numbers such as 1.000.
	Decimal string

	// Warn, if set, gets one printable line for anything that is left out.
	Warn func(string)
	// Progress, if set, gets the bytes read so far and the size of all files,
	// which is zero while a pipe leaves it unknown. The last call of a
	// successful read has done equal to total.
	Progress func(done, total int64)
}

// Register defines the flags that describe tables.
func (o *Options) Register(flags *flag.FlagSet) {
	flags.StringVar(&o.SizeColumn, "size-column", o.SizeColumn, "`name` of a table's column of sizes in bytes (default: size)")
	flags.StringVar(&o.ValueColumn, "value-column", o.ValueColumn, "`name` of a table's column of values (default: output_value or output_total)")
	flags.StringVar(&o.BlockColumn, "block-column", o.BlockColumn, "`name` of a table's column of block heights or hashes (default: block_height or block_id)")
	flags.StringVar(&o.Unit, "unit", o.Unit, "`unit` of the values in a table or in JSON without scripts, sat or btc (default: whole satoshis)")
	flags.StringVar(&o.Decimal, "decimal", o.Decimal, "decimal `mark` of a table, . or , (needed only for numbers such as 1.000)")
}

func (o *Options) check() error {
	if o.Unit != "" && unitNamed(o.Unit) == noUnit {
		return fmt.Errorf("unit is %q, want sat or btc", o.Unit)
	}
	if o.Decimal != "" && o.Decimal != "." && o.Decimal != "," {
		return fmt.Errorf(`decimal mark is %q, want "." or ","`, o.Decimal)
	}
	return nil
}

// A unit says what a number counts.
type unit int

const (
	noUnit   unit = iota // satoshis, unless they look like bitcoins
	integral             // satoshis, bytes or blocks
	bitcoins
)

func (u unit) name() string {
	if u == bitcoins {
		return "bitcoins"
	}
	return "satoshis"
}

func unitNamed(name string) unit {
	switch strings.ToLower(name) {
	case "sat", "sats", "satoshi", "satoshis":
		return integral
	case "btc", "bitcoin", "bitcoins":
		return bitcoins
	}
	return noUnit
}

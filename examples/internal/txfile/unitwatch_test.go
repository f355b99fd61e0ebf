package txfile

import (
	"fmt"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/hbslib/go-hbs/segment"
)

func TestAFileHasOneUnit(t *testing.T) {
	for _, c := range []struct{ fields, unit string }{
		{`"virtual_size":225,"output_value":%s`, "btc"},
		{`"vout_sz":1,"out":[{"n":0,"value":%s}]`, "btc"},
		{`"output_total_usd":1.5,"output_total":%s`, "btc"},
		{`"vout":[{"n":0,"value":"%s","isAddress":true}]`, ""},
		{`"vout":[{"n":0,"value":"%s","scriptPubKey":{}}]`, "sat"},
	} {
		t.Run(c.fields, func(t *testing.T) {
			read := func(values ...string) outcome {
				return readString(join(values, "\n", func(v string) string { return fmt.Sprintf(`{"size":225,`+c.fields+"}", v) }), Options{Unit: c.unit})
			}
			want := func(values ...segment.Satoshi) (samples []segment.Sample) {
				for _, v := range values {
					samples = append(samples, segment.Sample{Value: v, Size: 225})
				}
				return samples
			}
			read("50", "0.5", "0", "10").check(t, want(50e8, 5e7, 0, 10e8), 1, "")
			require.ErrorContains(t, read("50", "0.5", "21000001").err,
				"line 3, column 1: the file mixes two units: this value can only be satoshis, and that of line 2, column 1 only bitcoins")
			warning := ""
			if c.unit == "btc" {
				warning = "in spite of -unit btc"
			}
			read("50", "21000001", "10").check(t, want(50, 21_000_001, 10), 1, warning)
			read("50", "10").check(t, want(50, 10), 1, warning)
		})
	}
}

// Bitcoin's first blocks move only whole coins.
func TestTheUnitMayShowLate(t *testing.T) {
	const row = `{"hash":"%064x","size":225,"virtual_size":225,"output_value":%s}` + "\n"
	var file strings.Builder
	var want []segment.Sample
	for file.Len() < 3*runSize {
		want = append(want, segment.Sample{Value: 50e8, Size: 225})
		fmt.Fprintf(&file, row, len(want), "50")
	}
	fmt.Fprintf(&file, row+row, 1, "50.0", 0, "0.01")
	readString(file.String(), Options{Unit: "btc"}).check(t, append(want, segment.Sample{Value: 1e6, Size: 225}), 1, "skipped a duplicate")
}

func TestEachFileHasItsOwnUnit(t *testing.T) {
	dir := folder(t, map[string]string{
		"a.json": `{"size":225,"virtual_size":225,"output_value":1,"outputs":[{"value":0.5},{"value":0.5}]}`,
		"b.json": `{"size":225,"virtual_size":225,"output_value":546}`,
	})
	readPaths(Options{Unit: "btc"}, dir).check(t, []segment.Sample{{Value: 1e8, Size: 225}, {Value: 546, Size: 225}}, 1, "b.json: line 1, column 1: read whole numbers as satoshis")
}

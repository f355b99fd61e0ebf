package txfile

import (
	"fmt"
	"io"
	"strings"
	"testing"

	"github.com/btcsuite/btcd/wire"
	"github.com/stretchr/testify/require"
)

func patch(s string, at int, with string) string { return s[:at] + with + s[at+len(with):] }

func TestBadInput(t *testing.T) {
	b, tx := block(1, 3), payment(1)
	plain, file, core, loose := raw(b), framed(wire.MainNet, b), coreBlock(b, 1, true), esplora(tx)
	paying := func(values ...int64) *wire.MsgTx {
		tx := payment(2)
		tx.TxOut[0].Value, tx.TxOut[1].Value = values[0], values[1]
		return tx
	}
	replace := func(s, old, with string) string {
		require.Contains(t, s, old)
		return strings.Replace(s, old, with, 1)
	}
	for _, c := range []struct{ content, want string }{
		{"", "the file is empty"},
		{"\r\n \n", "empty but for blank lines"},
		{zeros(5000), "holds only zeros"},
		{"PK\x03\x04" + zeros(40), "zip archive"},
		{"error code: -5\nerror message:\nBlock not found\n", `line 1: unknown format: "error code: -5"`},
		{strings.Repeat("\x01\xff", 200), "byte 0: unknown format"},

		{plain[:80], "byte 80: the file ends too soon"},
		{plain[:300], "byte 300: block at byte 0: the data is cut off"},
		{plain + "junk", fmt.Sprintf("byte %d: what follows the last whole block", len(plain))},
		{patch(plain, len(plain)-1, "\x01"), "byte 36: the block is damaged"},
		{plain[:80] + "\xfe\xff\xff\xff\x7f" + plain[81:], "byte 80: block at byte 0: transaction count is 2147483647, past the limit"},
		{plain[:80] + "\xfd\x03\x00" + plain[81:], "not in its shortest form"},
		{patch(plain, 122, "\xff\xff\xff\xff\xff\xff\xff\xff\xff"), "byte 122: block at byte 0: script length is 18446744073709551615"},
		{patch(file, 4, "\xff\xff\xff\xff"), "holds no sound block: byte 0: a damaged block (its length field is 4294967295"},
		{patch(file, len(file)-9, "\x00") + zeros(100), "the block is damaged"},

		{gzipped(plain)[:100], "bad gzip stream: it is cut off"},
		{gzipped(plain) + "some trailing text", "other data after its end"},
		{gzipped(gzipped(gzipped(plain))), "compressed more than the limit"},
		{"BZh91AY&SY" + strings.Repeat("\xff", 50), "bad bzip2 stream"},

		{hexOf(tx) + "\n  01g0", `line 2, column 5: found "g", want a hex digit`},
		{patch(hexOf(tx), 3, "x") + "\n" + hexOf(tx), `line 1, column 4: found "x"`},
		{hexOf(tx)[:101], "odd number of digits"},
		{hexOf(tx)[:100], "line 1, column 101: not a whole transaction or block: the data is cut off"},
		{hexOf(tx) + "00", "1 byte left over"},
		{tx.TxHash().String(), "this is a hash"},
		{hexOf(b)[:160], "block header"},
		{"01000000feffffff7f", "input count is 2147483647, past the limit"},
		{hexOf(paying(-1, 5)), "an output is -1 satoshis"},
		{hexOf(paying(21e14, 1)), "add up to 2100000000000001 satoshis"},

		{"[]", "holds no transactions"},
		{`[["Format is: a list"]]`, `line 1, column 3: unknown JSON: "Format is: a list"`},
		{`{"a":1}`, "line 1, column 1: unknown JSON"},
		{`{"result":null,"error":{"code":-5,"message":"Block not found"},"id":1}`, `RPC error reply: "Block not found"`},
		{`{"hash":"00","tx":["` + tx.TxHash().String() + `"]}`, "verbosity 2"},
		{`{"id":"00","merkle_root":"00","tx_count":5}`, "header without its transactions"},
		{core[:len(core)-9], "the JSON is cut off"},
		{"[" + loose, "the JSON is cut off"},
		{"[" + loose + "\n" + loose + "]", `line 2, column 1: found "{", want "," or "]"`},
		{loose + "\njunk", `line 2, column 1: found "j"`},
		{loose[:30] + "\n" + loose, "line 1, column 31: the line ends inside a JSON string"},
		{strings.Repeat("[", 100), "nested deeper than the limit"},
		{replace(loose, `"locktime":7`, `"locktime":8`), "line 1, column 9: the txid is " + tx.TxHash().String()},
		{replace(loose, `"locktime":7`, `"locktime":7,"locktime":7`), `"locktime" is given twice`},
		{replace(loose, `"size":222`, `"size":142`), "the size is 142, but the transaction's content has 222 bytes"},
		{replace(loose, `"value":7919`, `"value":-7919`), `field "value": "-7919" is negative`},
		{replace(loose, `"value":7919`, `"value":0.5`), "is not a whole number"},
		{replace(core, `6.25000000`, `6.25000001`), "add up to 625000001 satoshis, but those in the hex to 625000000"},
		{replace(core, `6.25000000`, `6.250000001`), "more than 8 decimals"},
		{replace(core, `6.25000000`, `21000001`), "more than 21 million BTC"},
		{replace(core, `"nTx":3`, `"nTx":4`), "lists 3 transactions, but its nTx is 4"},
		{replace(core, b.Header.MerkleRoot.String(), tx.TxHash().String()), "the block is damaged"},
		{`{"output_value":5}`, `the field "size" is missing`},
		{`{"size":null,"output_value":5}`, `the field "size" is missing or null`},
		{`{"size":NaN,"output_value":5}`, `field "size": "NaN" is not a number`},
		{`{"size":9,"output_value":5,}`, "line 1, column 27: JSON allows no comma before a closing bracket"},
		{"[" + loose + ",]", "JSON allows no comma before a closing bracket"},

		{"size,value\n", "holds no transactions"},
		{"1,225,5000\n", "no header with a size and a value column"},
		{"Title\nsize,fee\n1,2\n", `line 2: the header "size,fee" has no value column`},
		{"size,value,Value\n1,2,3\n", "two columns"},
		{"id,size,transaction_count,output_total\n1,2,3,4\n", "table of blocks"},
		{"size,value\n225,0.5\n", `line 2, field 2 (value): "0.5" has decimals but no unit`},
		{"size,value\n225,50.00000000\n", "no unit"},
		{"size;value\n225;1.234\n", "is ambiguous"},
		{"size,value\n225,1,234\n", "line 2: the row has 3 fields, the header has 2"},
		{"size,value,fee\n225,12", "line 2: the row has 2 fields"},
		{"size,value\n225,\n", "line 2, field 2 (value): the cell is empty"},
		{"size,value\n#N/A,5\n", `"#N/A" is not a number`},
		{"size,value\n0,5\n", "want 1 to 4000000 bytes"},
		{"size,value\n225,-5\n", "is negative"},
		{"size,value\n225,2100000000000001\n", "more than 21 million BTC"},
		{"size,value\n225,1e400\n", "more than 21 million BTC"},
		{"id,size,value\na,225,5\nTotal,225,5\n", `line 3: the row "Total" is no transaction`},
		{"| id | size | value |\n| a | 225 | 5 |\n| Total | 225 | 5 |\n", `line 3: the row "Total" is no transaction`},
		{"size,value\n225,5\nsize,value_btc\n225,5\n", "line 3: a second header has other columns"},
		{"vsize,value\n141,5\n", `the column "vsize" discounts witnesses`},
		{"size  value\n----  -----\n225   5\n", "line 1: the columns are set off by spaces or box lines"},
		{"   size  value\n0   225      5\n", "line 1: the columns are set off by spaces or box lines"},
		{"┌──────┬───────┐\n│ size │ value │\n├──────┼───────┤\n", "line 2: the columns are set off by spaces or box lines"},
		{"size,value,note\n225,5,\"a\nb\"\n225,5,\"c\n", "line 4: field 3: a quote is never closed"},
	} {
		err := readString(c.content, Options{}).err
		require.ErrorContains(t, err, c.want, "%.80q", c.content)
		require.True(t, strings.HasPrefix(err.Error(), "standard input: "), err)
	}
}

func TestPlacesAreRightPastTheFirstRun(t *testing.T) {
	b := block(1, 4000)
	array := "[" + join(b.Transactions, ",", esplora) + ","
	for content, want := range map[string]string{
		paperHeader + lines(b, 1, paperRow) + "x":                                   "line 4002: ",
		"size,value,note\n" + strings.Repeat("225,5,\"a\n,\"\"b\"\n", 20_000) + "x": "line 40002: ",
		lines(b, 1, etl) + "  x":                                                    "line 4001, column 3: ",
		array + "x":                                                                 fmt.Sprintf("line 1, column %d: ", len(array)+1),
		lines(b, 1, func(tx *wire.MsgTx, _ int) string { return hexOf(tx) }) + "x":  "line 4001, column 1: ",
	} {
		require.ErrorContains(t, readString(content, Options{}).err, want)
	}
}

func TestEndlessInputIsRefusedAtItsLimit(t *testing.T) {
	for _, c := range []struct {
		start, pattern, want string
		limit                int64
	}{
		{"", "ab", "line 1: the line is longer than the limit of 8 MiB", maxHexLine},
		{"", "word ", "line 1: unknown format", runSize},
		{"size,value\n", "1", "line 2: the line is longer than the limit of 1 MiB", maxTableRow},
		{"size,value\n\"", "1,2\n", "line 2: the line is longer than the limit of 1 MiB", maxTableRow},
		{`{"hex":"`, "ab", "line 1, column 1: the JSON value is longer than the limit of 64 MiB", maxJSONBytes},
		{"{\"hex\":\"ab\n", "ab", "the line ends inside a JSON string", maxJSONBytes},
		{patch(raw(block(1, 1)), 80, "\xfd")[:81] + "\xff\xff" + raw(block(1, 1))[81:], raw(payment(1)), "past the limit of 4000000", maxBlockSize},
		{"", gzipped(zeros(1 << 20)), "grows past the limit", 1 << 20},
	} {
		rest := repeating(c.pattern)
		err := readPaths(Options{Stdin: io.MultiReader(strings.NewReader(c.start), rest)}, "-").err
		require.ErrorContains(t, err, c.want)
		require.LessOrEqual(t, rest.taken.Load(), c.limit+2*runSize, c.want)
	}
}

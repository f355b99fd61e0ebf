package txfile

import (
	"bytes"
	"encoding/json"
	"math/big"
	"regexp"
	"runtime"
	"strings"
	"testing"

	"github.com/btcsuite/btcd/wire"
	"github.com/stretchr/testify/require"

	"github.com/hbslib/go-hbs/examples/internal/progress"
	"github.com/hbslib/go-hbs/segment"
)

func FuzzBinary(f *testing.F) {
	b := block(1, 3)
	file := framed(wire.MainNet, b, block(2, 1))
	fuzzFiles(f, raw(b), raw(payment(1)), file+zeros(20), hidden(testKey, file)+zeros(20), file[:len(file)-9], gzipped(file))
}

func FuzzHex(f *testing.F) {
	fuzzFiles(f, hexOf(block(1, 2)), "title\r\n0x"+hexOf(payment(1))+"\r\n# c\r\n\""+hexOf(payment(2))+`",`)
}

func FuzzJSON(f *testing.F) {
	b := block(1, 2)
	anonymous := regexp.MustCompile(`^\{"txid":"\w+",|"size":\d+,`).ReplaceAllString(esplora(payment(1)), "")
	fuzzFiles(f, coreBlock(b, 1, true), `{"result":`+coreBlock(b, 1, false)+`}`, "["+anonymous+"]", lines(b, 1, etl),
		`{"error":{"message":"x"}}`, `["`+hexOf(payment(1))+`"]`, `{"txs":[{"size":9,"vout":[{"n":0,"value":1e-8}]}]}`,
		`{"data":{"a":{"transaction":{"size":9,"output_total":5}}},"context":{"code":200}}`, `{"transactions":[`+templateTx(payment(1))+`]}`)
}

func FuzzTable(f *testing.F) {
	fuzzFiles(f, paperHeader+lines(block(1, 2), 1, paperRow), "t\n\"size\";value_btc;block\r\n1.000;\"0,5\";1.000\r\n;;\r\n",
		"\xff\xfes\x00i\x00z\x00e\x00\t\x00v\x00a\x00l\x00u\x00e\x00\n\x009\x00\t\x009\x00")
}

// fuzzFiles checks what must hold for any file, and that both readers agree.
func fuzzFiles(f *testing.F, seeds ...string) {
	for _, seed := range seeds {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, content string) {
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		got := readString(content, Options{})
		history, err := readHistory(content)
		runtime.ReadMemStats(&after)
		if !strings.HasPrefix(content, "\x1f\x8b") && !strings.HasPrefix(content, "BZh") {
			require.Less(t, after.TotalAlloc-before.TotalAlloc, uint64(2<<20+2000*len(content)))
		}
		if got.err != nil {
			require.Equal(t, progress.OneLine(got.err.Error()), got.err.Error())
			require.Error(t, err)
			return
		}
		require.Positive(t, got.Blocks)
		for _, s := range got.Samples.Samples {
			require.True(t, 0 <= s.Value && s.Value <= segment.MaxValue && 0 < s.Size && s.Size <= maxBlockSize, s)
		}
		if txs := history.Txs; err == nil && len(history.Stale) == 0 {
			require.Len(t, txs, len(got.Samples.Samples))
			for i, tx := range txs {
				require.Equal(t, sampleOf(tx.Msg), got.Samples.Samples[i])
			}
		}
	})
}

func FuzzTxMatchesBtcd(f *testing.F) {
	f.Add([]byte(raw(payment(1))))
	f.Add([]byte(raw(payment(2))))
	f.Fuzz(func(t *testing.T, data []byte) {
		c := cursor{data: data}
		tx := c.tx()
		if c.err != nil {
			require.LessOrEqual(t, c.pos, len(data))
			return
		}
		var want wire.MsgTx
		require.NoError(t, want.Deserialize(bytes.NewReader(tx.data)))
		require.Equal(t, want.TxHash(), tx.id(new([]byte)))
		require.Equal(t, sampleOf(&want), tx.sample())
		require.Equal(t, string(tx.data), raw(tx.message()))
	})
}

func FuzzParserAcceptsValidJSON(f *testing.F) {
	f.Add([]byte(`{"a":[1,-2.5e+3,true,null,{}],"b\"":"\\","c":[[]]}`))
	f.Fuzz(func(t *testing.T, text []byte) {
		var doc document
		start := skipSpace(text, 0)
		_, end := doc.parse(text, start)
		if doc.err == nil {
			require.Equal(t, end, itemEnd(text, start), "the splitter and the parser must agree")
		}
		if json.Valid(text) && bytes.Count(text, []byte("["))+bytes.Count(text, []byte("{")) <= maxJSONDepth {
			require.NoError(t, doc.err)
			require.Equal(t, len(text), skipSpace(text, end))
		}
	})
}

func FuzzDecimalMatchesBigRat(f *testing.F) {
	for _, seed := range []string{"0.29", "6E+4", "-0", "1e-9", "92233720368.54775808", ".5", "1.10000000000000000000000"} {
		f.Add(seed)
	}
	decimal := regexp.MustCompile(`^[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?$`)
	f.Fuzz(func(t *testing.T, text string) {
		got, err := parseDecimal([]byte(text), btcDecimals)
		if !decimal.MatchString(text) {
			require.ErrorIs(t, err, errNotNumber)
			return
		}
		if e := strings.IndexAny(text, "eE"); e >= 0 && len(text)-e > 4 {
			return // too much for big.Rat
		}
		want, _ := new(big.Rat).SetString(text)
		want.Mul(want, big.NewRat(1e8, 1))
		if err == nil || want.IsInt() && want.Sign() >= 0 && want.Cmp(big.NewRat(int64(segment.MaxValue), 1)) <= 0 {
			require.NoError(t, err)
			require.Zero(t, want.Cmp(big.NewRat(got, 1)))
		}
	})
}

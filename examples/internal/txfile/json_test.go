package txfile

import (
	"fmt"
	"strings"
	"testing"

	"github.com/btcsuite/btcd/wire"
	"github.com/stretchr/testify/require"

	"github.com/hbslib/go-hbs/segment"
)

func TestJSONFacts(t *testing.T) {
	b := block(9, 2)
	status := fmt.Sprintf(`true,"block_height":9,"block_hash":"%v","block_time":%d`, b.BlockHash(), testTime.Unix())
	for _, content := range []string{coreBlock(b, 9, true), coreBlock(b, 9, false), strings.ReplaceAll(join(b.Transactions, "\n", esplora), "false", status)} {
		txs, err := readWhole(content)
		require.NoError(t, err)
		require.Equal(t, []*wire.TxOut{nil}, txs[0].Spent)
		require.Equal(t, Tx{Msg: txs[1].Msg, Spent: []*wire.TxOut{spentOutput}, Block: txs[0].Block, Height: 9, Time: testTime, Source: txs[1].Source}, txs[1])
		require.Equal(t, b.BlockHash(), txs[1].Block.Hash)
		require.Regexp(t, `^standard input: line \d, column \d+$`, txs[1].Source)
	}
}

func TestJSONSummaries(t *testing.T) {
	want := []segment.Sample{{Value: 29_000_001, Size: 225}}
	for content, warning := range map[string]string{
		`{"size":"225","output_value":"29000001","block_timestamp":"2024-01-01 00:00:00 UTC"}`:             "",
		`{"size":225,"output_value":29000001,"fee":NaN,"block_time":"2024-01-01T00:00:00Z"}`:               "",
		`{"size":225,"outputs":[{"value":29000000},{"value":1}]}`:                                          "",
		`{"tx":[{"size":225,"vin":[{}],"vout":[{"n":0,"value":0.29},{"n":1,"value":1e-08}]}]}`:             "",
		`{"type":"block","merkle_root":"00"}` + "\n" + `{"size":225,"output_value":29000001,"outputs":[]}`: "line 1, column 1: skipped a block summary",
	} {
		readString(content, Options{}).check(t, want, 1, warning)
		_, err := readWhole(content)
		require.Error(t, err)
	}
}

func TestNegativeVersion(t *testing.T) {
	tx := payment(1)
	tx.Version = -2
	for _, content := range []string{esplora(tx), strings.Replace(esplora(tx), ":-2,", ":4294967294,", 1)} {
		txs, err := readWhole(content)
		require.NoError(t, err)
		require.Equal(t, tx.Version, txs[0].Msg.Version)
	}
}

func TestTimeInMilliseconds(t *testing.T) {
	txs, err := readWhole(fmt.Sprintf(`{"hex":"%s","blocktime":%d}`, hexOf(payment(1)), testTime.UnixMilli()))
	require.NoError(t, err)
	require.Equal(t, testTime, txs[0].Time)
}

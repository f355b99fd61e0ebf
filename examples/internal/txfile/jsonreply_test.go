package txfile

import (
	"fmt"
	"strings"
	"testing"

	"github.com/btcsuite/btcd/wire"
	"github.com/stretchr/testify/require"
)

func templateTx(tx *wire.MsgTx) string {
	return fmt.Sprintf(`{"data":"%s","txid":"%v","hash":"%v","depends":[],"weight":%d}`, hexOf(tx), tx.TxHash(), tx.WitnessHash(), weightOf(tx))
}

func TestBlockTemplates(t *testing.T) {
	b := block(9, 3)
	txs, want := join(b.Transactions[1:], ",", templateTx), samplesOf(b)
	template := fmt.Sprintf(`{"transactions":[%s],"coinbasevalue":625000000,"curtime":%d,"height":9}`, txs, testTime.Unix())
	for _, content := range []string{template, `{"result":` + template + `,"error":null}`, "[" + txs + "]"} {
		readString(content, Options{}).check(t, want[1:], 1, "")
	}
	withCoinbase := fmt.Sprintf(`{"coinbasetxn":{"data":"%s"},"transactions":[%s]}`, hexOf(b.Transactions[0]), txs)
	readString(withCoinbase, Options{}).check(t, want, 1, "")

	whole, err := readWhole(template)
	require.NoError(t, err)
	require.Equal(t, raw(b.Transactions[1]), raw(whole[0].Msg))
	require.Equal(t, []any{int32(9), testTime}, []any{whole[0].Height, whole[0].Time})

	otherWitness := strings.Replace(template, "0404040404", "0404050404", 1)
	require.ErrorContains(t, readString(otherWitness, Options{}).err, "the hash is "+b.Transactions[1].WitnessHash().String())
	require.ErrorContains(t, readString(`{"transactions":[],"coinbasevalue":1}`, Options{}).err, "holds no transactions")
}

func TestBlockchair(t *testing.T) {
	a, b := block(1, 2), block(2, 1)
	row := func(tx *wire.MsgTx, height int) string {
		s := sampleOf(tx)
		return fmt.Sprintf(`{"block_id":%d,"hash":"%v","time":"2023-11-14 22:13:20","size":%d,"output_total":%d,"output_total_usd":0.5}`, height, tx.TxHash(), s.Size, s.Value)
	}
	reply := func(data, context string) string {
		return `{"data":` + data + `,"context":{"code":200` + context + `}}`
	}
	rows := "[" + row(a.Transactions[0], 1) + "," + row(a.Transactions[1], 1) + "," + row(b.Transactions[0], -1) + "]"
	for content, warning := range map[string]string{rows: "", reply(rows, `,"total_rows":3`): "", reply(rows, `,"total_rows":4`): "on other pages"} {
		readString(content, Options{}).check(t, samplesOf(a, b), 2, warning)
	}
	for _, entry := range []func(*wire.MsgTx) string{
		func(tx *wire.MsgTx) string { return `"id":{"transaction":` + row(tx, 1) + `,"inputs":[],"outputs":[]}` },
		func(tx *wire.MsgTx) string { return `"id":{"raw_transaction":"` + hexOf(tx) + `"}` },
	} {
		readString(reply("{"+join(a.Transactions, ",", entry)+"}", ""), Options{}).check(t, samplesOf(a), 1, "")
	}
	whole, err := readWhole(reply(`{"1":{"raw_block":"`+hexOf(a)+`","decoded_raw_block":{"tx":["00"]}}}`, ""))
	require.NoError(t, err)
	require.Len(t, whole, 2)

	for content, want := range map[string]string{
		`{"data":null,"context":{"code":402,"error":"Limit exceeded"}}`:                `error reply of Blockchair: "Limit exceeded"`,
		reply(`{"1":{"block":{"size":9,"output_total":5},"transactions":["00"]}}`, ""): "has no sizes and values of transactions",
		reply(`[{"id":1,"size":900,"transaction_count":2,"output_total":5}]`, ""):      "holds no transactions",
		reply(`[{"block_id":1,"transaction_hash":"`+idA+`","index":0,"value":5}]`, ""): "an output or an input",
		reply(`[]`, ""):    "holds no transactions",
		`{"data":"notes"}`: "unknown JSON",
	} {
		require.ErrorContains(t, readString(content, Options{}).err, want)
	}
}

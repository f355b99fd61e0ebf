package txfile

import (
	"bytes"
	"fmt"
	"strings"
	"testing"

	"github.com/btcsuite/btcd/blockchain"
	"github.com/btcsuite/btcd/btcutil"
	"github.com/btcsuite/btcd/wire"
	"github.com/stretchr/testify/require"

	"github.com/hbslib/go-hbs/segment"
)

func weightOf(tx *wire.MsgTx) int64 { return blockchain.GetTransactionWeight(btcutil.NewTx(tx)) }

func TestExportsWithoutWitnesses(t *testing.T) {
	native, nested, coinbase := payment(1), payment(3), block(1, 1).Transactions[0]
	nested.TxIn[0].SignatureScript = append([]byte{22, 0, 20}, make([]byte, 20)...)
	coinbase.TxIn[0].Witness = wire.TxWitness{make([]byte, 32)}
	coinbase.AddTxOut(wire.NewTxOut(0, append(bytes.Clone(commitmentPrefix), make([]byte, 32)...)))
	for _, tx := range []*wire.MsgTx{native, nested, coinbase} {
		bare := tx.Copy()
		bare.TxIn[0].Witness = nil
		base, full, weight := bare.SerializeSize(), tx.SerializeSize(), int(weightOf(tx))
		virtual := (weight + 3) / 4
		sized := func(size int) []segment.Sample {
			return []segment.Sample{{Value: sampleOf(tx).Value, Size: segment.Bytes(size)}}
		}
		for _, c := range []struct {
			fields  string
			size    int
			warning string
		}{
			{``, base, "has no witnesses"},
			{fmt.Sprintf(`"size":%d,`, base), base, "has no witnesses"},
			{fmt.Sprintf(`"size":%d,"weight":%d,`, base, 4*base), base, ""}, // It has none on the chain either.
			{fmt.Sprintf(`"size":%d,`, full), full, "lacks its witnesses"},
			{fmt.Sprintf(`"size":%d,`, virtual), virtual, "lacks its witnesses"},
			{fmt.Sprintf(`"size":%d,"vsize":%[1]d,`, virtual), virtual, "lacks its witnesses"},
			{fmt.Sprintf(`"size":%d,"weight":%d,`, full, weight+9), full, "lacks its witnesses"},
			{fmt.Sprintf(`"size":%d,"vsize":%d,`, full, virtual), full, ""},
			{fmt.Sprintf(`"size":%d,"weight":%d,`, full, weight), full, ""},
			{fmt.Sprintf(`"size":%d,"weight":%d,`, virtual, weight), full, ""},
			{fmt.Sprintf(`"weight":%d,`, weight), full, ""},
		} {
			for _, withHex := range []bool{false, true} {
				content := strings.Replace(coreTx(bare, withHex), fmt.Sprintf(`"size":%d,`, base), c.fields, 1)
				readString(content, Options{}).check(t, sized(c.size), 1, c.warning)
				if _, err := readWhole(content); c.size == base {
					require.NoError(t, err)
				} else {
					require.ErrorContains(t, err, "lacks its witnesses")
				}
			}
		}
		for _, content := range []string{hexOf(bare), raw(bare)} {
			readString(content, Options{}).check(t, sized(base), 1, "has no witnesses")
		}
		readString(fmt.Sprintf(`{"hex":"%s","size":%d}`, hexOf(tx), virtual), Options{}).check(t, sized(full), 1, "")
		require.ErrorContains(t, readString(fmt.Sprintf(`{"hex":"%s","size":%d}`, hexOf(bare), base-1), Options{}).err, "the size is")
	}
	legacy := fmt.Sprintf(`{"hex":"%s","size":300}`, hexOf(payment(2)))
	require.ErrorContains(t, readString(legacy, Options{}).err, "the size is 300, but the transaction's content has 225 bytes")
}

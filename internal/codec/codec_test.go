package codec_test

import (
	"bytes"
	"math"
	"slices"
	"testing"

	"github.com/btcsuite/btcd/wire"
	"github.com/stretchr/testify/require"

	"github.com/hbslib/go-hbs/difficulty"
	"github.com/hbslib/go-hbs/internal/codec"
)

func TestNumbersHaveOneForm(t *testing.T) {
	for data, want := range map[string]uint64{"\x00": 0, "\x7f": 127, "\x80\x01": 128, "\xac\x02": 300} {
		r := codec.NewReader([]byte(data))
		require.Equal(t, want, r.Uvarint(300))
		require.NoError(t, r.Close())
		require.Equal(t, data, string(codec.AppendUvarints(nil, want)))
	}
	for data, want := range map[string]string{
		"":             "byte 0: cut off inside a number",
		"\x80":         "byte 0: cut off inside a number",
		"\x80\x00":     "byte 0: a number is not in its shortest form",
		"\xad\x02":     "byte 0: 301 is above the limit of 300",
		"\x01\x01\x01": "byte 1: 2 bytes left over",
		"\xff\xff\xff\xff\xff\xff\xff\xff\xff\x02": "byte 0: a number is not in its shortest form",
	} {
		r := codec.NewReader([]byte(data))
		r.Uvarint(300)
		require.EqualError(t, r.Close(), want)
	}
}

func TestAfterAFailureAReaderGivesZeros(t *testing.T) {
	r := codec.NewReader([]byte{2, 1, 1})
	require.False(t, r.Bool())
	require.Zero(t, r.Byte())
	require.Zero(t, r.Hash())
	require.Nil(t, r.BitcoinTx())
	require.EqualError(t, r.Close(), "byte 0: 2 is above the limit of 1")
}

func TestAListMustFitInWhatIsLeft(t *testing.T) {
	r := codec.NewReader([]byte{2, 7, 8})
	require.Equal(t, []byte{7, 8}, codec.List(r, 2, 1, (*codec.Reader).Byte))
	require.NoError(t, r.Close())

	r = codec.NewReader(codec.AppendUvarints(nil, 1_000_000, 0))
	require.Nil(t, codec.List(r, math.MaxInt32, 1, (*codec.Reader).Byte))
	require.ErrorContains(t, r.Err(), "do not fit")
}

func TestTotalsKeepTheirOrder(t *testing.T) {
	totals := difficulty.Totals{
		Blocks: 1, Transactions: 2, Bits: 3,
		Value: difficulty.Fixed{Hi: 4, Lo: 5}, Beta: difficulty.Fixed{Hi: 6, Lo: 7}, BlockValue: difficulty.Fixed{Hi: 8, Lo: 9},
	}
	data := codec.AppendTotals(nil, totals)
	require.Equal(t, []byte{1, 2, 3, 4, 5, 6, 7, 8, 9}, data)
	require.Len(t, data, codec.MinTotalsBytes)
	require.Equal(t, totals, codec.NewReader(data).Totals())
}

func serialize(t require.TestingT, tx *wire.MsgTx) []byte {
	var buffer bytes.Buffer
	require.NoError(t, tx.Serialize(&buffer))
	return buffer.Bytes()
}

// FuzzBitcoinTx holds the reader against btcd's.
func FuzzBitcoinTx(f *testing.F) {
	tx := &wire.MsgTx{Version: 2, TxIn: []*wire.TxIn{{SignatureScript: make([]byte, 300)}}, TxOut: []*wire.TxOut{{Value: 5}}, LockTime: 7}
	legacy := serialize(f, tx)
	tx.TxIn[0].Witness = wire.TxWitness{nil, {1}}
	version, body, lockTime := legacy[:4], legacy[4:len(legacy)-4], legacy[len(legacy)-4:]
	f.Add(legacy)
	f.Add(serialize(f, tx))
	f.Add(slices.Concat(version, []byte{0xfd, 1, 0}, body[1:], lockTime))  // a long count
	f.Add(slices.Concat(version, []byte{0, 1}, body, []byte{0}, lockTime)) // a needless flag
	f.Add(slices.Concat(version, bytes.Repeat([]byte{0xff}, 9)))
	f.Fuzz(func(t *testing.T, data []byte) {
		r := codec.NewReader(data)
		ours := r.BitcoinTx()
		if ours != nil {
			require.Equal(t, data[:len(data)-len(r.Rest())], serialize(t, ours))
			return
		}
		require.Error(t, r.Err())
		// If btcd takes it, it is at least not what btcd would write.
		var theirs wire.MsgTx
		if theirs.Deserialize(bytes.NewReader(data)) == nil {
			require.False(t, bytes.HasPrefix(data, serialize(t, &theirs)))
		}
	})
}

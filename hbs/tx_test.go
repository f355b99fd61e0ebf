package hbs_test

import (
	"crypto/sha256"
	"math"
	"slices"
	"testing"

	"github.com/btcsuite/btcd/blockchain"
	"github.com/btcsuite/btcd/btcutil"
	"github.com/btcsuite/btcd/wire"
	"github.com/stretchr/testify/require"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/wallet"
	ct "github.com/hbslib/go-hbs/internal/chaintest"
	"github.com/hbslib/go-hbs/segment"
	"github.com/hbslib/go-hbs/shard"
)

var someCoin = ct.GenesisCoin(0, 0, ct.CoinValue, ct.Anyone())

func markerScript(script string) ct.Edit {
	return func(m *wire.MsgTx) { m.TxOut[1].PkScript = []byte(script) }
}

func TestMalformedTransactionsAreRefused(t *testing.T) {
	require.ErrorIs(t, errorOf(hbs.NewTx(nil)), hbs.ErrTxForm)
	for name, c := range map[string]struct {
		edit   ct.Edit
		reason hbs.RuleError
	}{
		"no inputs":  {func(m *wire.MsgTx) { m.TxIn = nil }, hbs.ErrTxForm},
		"no outputs": {func(m *wire.MsgTx) { m.TxOut = nil }, hbs.ErrTxForm},
		"nil input":  {func(m *wire.MsgTx) { m.TxIn[0] = nil }, hbs.ErrTxForm},
		"nil output": {func(m *wire.MsgTx) { m.TxOut[0] = nil }, hbs.ErrTxForm},
		"64 bytes":   {func(m *wire.MsgTx) { m.TxOut = []*wire.TxOut{{PkScript: make([]byte, 4)}}; ct.Witness(nil)(m) }, hbs.ErrTx64Bytes},
		"too heavy":  {ct.To(make([]byte, 1_000_000)), hbs.ErrWeight},
		"weight past 32 bits": {func(m *wire.MsgTx) {
			m.TxOut = slices.Repeat([]*wire.TxOut{{PkScript: make([]byte, 1<<20)}}, 600)
		}, hbs.ErrWeight},
		"negative":    {ct.Paying(-1), hbs.ErrAmount},
		"too much":    {ct.Paying(segment.MaxValue + 1), hbs.ErrAmount},
		"wraps round": {func(m *wire.MsgTx) { m.TxOut[1].Value = math.MaxInt64 }, hbs.ErrAmount},

		"marker first":       {func(m *wire.MsgTx) { m.TxOut = []*wire.TxOut{ct.Must(hbs.Marker{}.Output()), m.TxOut[0]} }, hbs.ErrMarker},
		"two markers":        {func(m *wire.MsgTx) { m.AddTxOut(ct.Must(hbs.Marker{Homes: []int{0, 0}}.Output())) }, hbs.ErrMarker},
		"marker with value":  {func(m *wire.MsgTx) { m.TxOut[1].Value = 1 }, hbs.ErrMarker},
		"magic alone":        {markerScript("\x6a\x03HBS"), hbs.ErrMarker},
		"later version":      {markerScript("\x6a\x06HBS\x02\x00\x00"), hbs.ErrMarker},
		"a home too few":     {markerScript("\x6a\x05HBS\x01\x00"), hbs.ErrMarker},
		"a home too many":    {markerScript("\x6a\x07HBS\x01\x00\x00\x00"), hbs.ErrMarker},
		"level past any":     {markerScript("\x6a\x06HBS\x01\x1f\x00"), hbs.ErrMarker},
		"home past any":      {markerScript("\x6a\x06HBS\x01\x00\xff"), hbs.ErrMarker},
		"longer push":        {markerScript("\x6a\x4c\x06HBS\x01\x00\x00"), hbs.ErrMarker},
		"push of wrong size": {markerScript("\x6a\x05HBS\x01\x00\x00"), hbs.ErrMarker},
	} {
		msg := ct.Spend(someCoin).Msg().Copy()
		c.edit(msg)
		require.ErrorIs(t, errorOf(hbs.NewTx(msg)), c.reason, name)
	}
}

func TestALaterMarkerIsCalledThat(t *testing.T) {
	msg := ct.Spend(someCoin).Msg().Copy()
	markerScript("\x6a\x04HBS\x02")(msg)
	require.EqualError(t, errorOf(hbs.NewTx(msg)), "hbs: malformed marker: version 2, want 1 or 3")
}

func TestOtherDataOutputsAreNoMarkers(t *testing.T) {
	for _, script := range []string{"\x6a", "\x6a\x4d", "\x6a\x03HBX", "\x6a\x51HBS"} {
		tx := ct.Move(someCoin, 2, 2, markerScript(script))
		level, marked := tx.Level()
		require.False(t, marked)
		require.Zero(t, level)
		require.Len(t, tx.Coins(), 1)
		require.Zero(t, ct.Output(tx).Home)
	}
}

func TestAMarkerCarriesTheHomeOfEveryOutput(t *testing.T) {
	for _, outputs := range []int{0, 1, 70, 71, 250, 251, 65_530} { // around each size of push
		msg, marker := ct.Spend(someCoin).Msg().Copy(), hbs.Marker{Level: 30}
		msg.TxOut = nil
		for i := range outputs {
			msg.AddTxOut(wire.NewTxOut(1, nil))
			marker.Homes = append(marker.Homes, i%shard.MaxLevels)
		}
		msg.AddTxOut(ct.Must(marker.Output()))
		tx := ct.Must(hbs.DecodeTx(ct.Must(hbs.NewTx(msg)).Encode()))

		var read hbs.Marker
		read.Level, _ = tx.Level()
		for _, coin := range tx.Coins() {
			read.Homes = append(read.Homes, coin.Home)
		}
		require.Equal(t, marker, read)
	}
	for _, marker := range []hbs.Marker{{Level: -1}, {Homes: []int{shard.MaxLevels}}, {Homes: make([]int, 65_531)}} {
		require.ErrorIs(t, errorOf(marker.Output()), hbs.ErrMarker)
	}
}

func TestNoRelayCanMoveASignedPayment(t *testing.T) {
	alice := ct.Must(wallet.New([32]byte{1}))
	coin := ct.GenesisCoin(999, 0, ct.CoinValue, alice.Script())
	n := ct.New(t, hbs.Stack, 3, ct.Coins(coin))
	tx := ct.Must(alice.Pay(n.Round(), wallet.Payment{From: []hbs.Coin{coin}, Level: wallet.At(0), ChangeHome: wallet.At(0)}))
	ct.Must(n.CheckTx(tx, ct.Root, nil))
	for _, edit := range []ct.Edit{ct.Unmarked, markerScript("\x6a\x06HBS\x01\x02\x00")} {
		require.ErrorIs(t, errorOf(n.CheckTx(ct.Edited(tx, edit), n.Leaf(), nil)), hbs.ErrScript)
	}
}

func TestATransactionMeasuresAsInBitcoin(t *testing.T) {
	golden := goldenMessages(t)
	proved := ct.Must(hbs.DecodeTx(golden["tx/proved"]))
	bare, reference := ct.Must(proved.WithProofs()), btcutil.NewTx(proved.Msg())
	for _, tx := range []*hbs.Tx{proved, bare} {
		require.Equal(t, *reference.Hash(), tx.ID())
		require.Equal(t, *reference.WitnessHash(), tx.WitnessID())
		require.Equal(t, segment.Sample{Value: 2*ct.CoinValue - 2*ct.Fee, Size: segment.Bytes(tx.Msg().SerializeSize())}, tx.Sample())
	}
	require.EqualValues(t, blockchain.GetTransactionWeight(reference), bare.Weight())
	require.Equal(t, len(golden["proof/leaf"])-1, proved.Weight()-bare.Weight())
}

func TestProofsMustFitTheirInputs(t *testing.T) {
	tx := ct.Must(hbs.DecodeTx(goldenMessages(t)["tx/proved"]))
	proof := tx.Proof(0)
	require.Nil(t, tx.Proof(-1))
	require.Nil(t, tx.Proof(2))
	require.ErrorIs(t, errorOf(tx.WithProofs(proof)), hbs.ErrProof)
	require.ErrorIs(t, errorOf(tx.WithProofs(nil, proof)), hbs.ErrProof)
	require.ErrorIs(t, errorOf(ct.Spend(hbs.Coin{}).WithProofs(new(hbs.Proof))), hbs.ErrProof)
	require.ErrorIs(t, errorOf(new(hbs.Tx).WithProofs()), hbs.ErrTxForm)

	const inputs = 10_000
	many := ct.Edited(tx, func(m *wire.MsgTx) { m.TxIn = slices.Repeat(m.TxIn[:1], inputs) })
	require.ErrorIs(t, errorOf(many.WithProofs(slices.Repeat([]*hbs.Proof{proof}, inputs)...)), hbs.ErrWeight)
}

func TestACoinsKeyIsTheHashOfItsOutpoint(t *testing.T) {
	serialized := [36]byte{0: 7, 32: 2, 33: 1}
	require.EqualValues(t, sha256.Sum256(serialized[:]), hbs.CoinKey(wire.OutPoint{Hash: [32]byte{7}, Index: 0x0102}))
}

package chain_test

import (
	"encoding/binary"
	"runtime"
	"slices"
	"testing"

	"github.com/btcsuite/btcd/btcec/v2"
	"github.com/btcsuite/btcd/txscript"
	"github.com/btcsuite/btcd/wire"
	"github.com/stretchr/testify/require"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain"
	"github.com/hbslib/go-hbs/hbs/chain/internal/store"
	"github.com/hbslib/go-hbs/hbs/mempool"
	ct "github.com/hbslib/go-hbs/internal/chaintest"
	"github.com/hbslib/go-hbs/segment"
	"github.com/hbslib/go-hbs/shard"
)

// In Bitcoin SIGHASH_SINGLE guarantees the signer the output at its input's index.
func TestNoMinerTakesASignedOutputAsAToll(t *testing.T) {
	key, public := btcec.PrivKeyFromBytes([]byte{7})
	script := ct.Must(txscript.NewScriptBuilder().AddData(public.SerializeCompressed()).AddOp(txscript.OP_CHECKSIG).Script())
	coin := ct.GenesisCoin(1000, 0, ct.CoinValue, script)
	n := ct.NewHome(t, 2, ct.Coins(coin))
	signed := n.Send(coin, ct.Root, ct.To(script), func(msg *wire.MsgTx) {
		signature := ct.Must(txscript.RawTxInSignature(msg, 0, script, txscript.SigHashSingle|txscript.SigHashAnyOneCanPay, key))
		msg.TxIn[0].SignatureScript = ct.Must(txscript.NewScriptBuilder().AddData(signature).Script())
	})
	stolen := ct.Edited(signed, func(msg *wire.MsgTx) {
		homes := []hbs.Home{{Position: heldLeaf, Toll: ct.Output(signed).Value}}
		msg.TxOut[1] = ct.Must(hbs.ShardMarker{Network: n.Rules().Network(), Homes: homes}.Output())
	})
	n.Refuses(n.Forge(ct.Root, stolen), hbs.ErrOverspend)
}

func TestDeliveryIsLinearInABlocksDepartures(t *testing.T) {
	allocated := func(count int) float64 {
		n := ct.NewHome(t, 2)
		n.MineRound(n.Pay([]hbs.Coin{n.CoinAt(heldLeaf)}, slices.Repeat([]shard.Position{ct.Root}, count)))
		pool := ct.Must(mempool.New(n.Chain, mempool.Config{}))
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		queued, _, err := pool.Deliver()
		runtime.ReadMemStats(&after)
		require.NoError(t, err)
		require.Len(t, queued, count)
		return float64(after.TotalAlloc - before.TotalAlloc)
	}
	require.Less(t, allocated(1000)/allocated(250), 6.0)
}

func TestAPayoutFitsUnderAWideRoot(t *testing.T) {
	p := ct.HomeParams(t, 2, 2, ct.Arity(256), func(p *hbs.Params) { p.Pace[1], p.MaxWeight, p.PayoutInterval = 1, 40_000, 128 })
	n := ct.Open(t, ct.Must(hbs.NewRules(p)), chain.Config{AssumeWork: true})
	for i := range 129 {
		n.PayTo = binary.BigEndian.AppendUint32(make([]byte, 36), uint32(i))
		n.Mine(ct.Root)
	}
	require.EqualValues(t, 102, n.Mine(ct.Root).Paid())
}

func TestAFairTollIsOfferedAfterTollsFall(t *testing.T) {
	var samples []segment.Sample
	for _, value := range []segment.Satoshi{1e3, 2e3, 4e3, 8e3, 2e4, 1e12} {
		samples = append(samples, segment.Sample{Value: value, Size: 250})
	}
	n := ct.Open(t, ct.Must(hbs.NewRules(ct.HomeParams(t, 2, 3, func(p *hbs.Params) {
		p.Bands, p.Tariff.PerBTC = ct.Must(segment.Quantile(samples, 3)), 1000
	}))), chain.Config{})
	voteWindow(n, 16)
	voteWindow(n, 0)
	require.Equal(t, 3, n.Round().Levels())
	tx := n.Send(n.CoinAt(heldLeaf), ct.Root, func(msg *wire.MsgTx) {
		homes := []hbs.Home{{Position: ct.Root, Toll: n.Round().Toll(0, ct.Anyone())}}
		msg.TxOut[1] = ct.Must(hbs.ShardMarker{Network: n.Rules().Network(), Position: heldLeaf, Homes: homes}.Output())
	})
	_, _, err := ct.Must(mempool.New(n.Chain, mempool.Config{})).Add(tx)
	require.NoError(t, err, "its toll is fair")
	n.MineRound(tx)
	require.Len(t, n.Due(), 1)
}

type bodyCounter struct {
	*ct.Store
	bodies int
}

func (s *bodyCounter) Get(key []byte) ([]byte, error) {
	if key[0] == store.KeyBody.Number(0)[0] {
		s.bodies++
	}
	return s.Store.Get(key)
}

func TestRewardsAreReadWithoutTheirBodies(t *testing.T) {
	n := payday(t)
	counter := &bodyCounter{Store: n.Store}
	c := ct.Must(chain.Open(n.Rules(), chain.Config{Storage: counter}))
	counter.bodies = 0
	require.Len(t, ct.Must(ct.Must(c.Draft(shops)).Block(nil, [32]byte{}, n.Now)).Txs, 2)
	require.Zero(t, counter.bodies)
}

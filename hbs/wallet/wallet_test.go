package wallet_test

import (
	"bytes"
	"encoding/hex"
	"fmt"
	"log"
	"testing"

	"github.com/btcsuite/btcd/wire"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/mempool"
	"github.com/hbslib/go-hbs/hbs/wallet"
	ct "github.com/hbslib/go-hbs/internal/chaintest"
	"github.com/hbslib/go-hbs/internal/testenv"
	"github.com/hbslib/go-hbs/segment"
	"github.com/hbslib/go-hbs/shard"
)

func TestMain(m *testing.M) { testenv.Main(m) }

var alice, bob = ct.Must(wallet.New([32]byte{31: 1})), ct.Must(wallet.New([32]byte{31: 2}))

func coin(number, home int, value segment.Satoshi) hbs.Coin {
	return ct.GenesisCoin(1000+number, home, value, alice.Script())
}

func toBob(value segment.Satoshi) []wallet.Output {
	return []wallet.Output{{Script: bob.Script(), Value: value}}
}

// queue has a mempool check signatures, place and fee floor.
func queue(t ct.T, n *ct.Node, tx *hbs.Tx) shard.Position {
	t.Helper()
	position, _, err := ct.Must(mempool.New(n.Chain, mempool.Config{})).Add(tx)
	require.NoError(t, err)
	return position
}

func TestKeys(t *testing.T) {
	// BIP 173's example pays the key 1.
	assert.Equal(t, "0014751e76e8199196d454941c45d1b3a323f1433bd6", hex.EncodeToString(alice.Script()))
	for _, secret := range [][32]byte{{}, [32]byte(bytes.Repeat([]byte{0xff}, 32))} {
		_, err := wallet.New(secret)
		assert.ErrorIs(t, err, wallet.ErrKey)
	}
	assert.False(t, new(wallet.Wallet).Owns(hbs.Coin{}))
}

func TestHomesFollowValue(t *testing.T) {
	rich := coin(0, 0, 100*segment.BTC)
	n := ct.New(t, hbs.Concurrent, 3, ct.Coins(rich))
	outputs := append(toBob(5000), toBob(segment.BTC)[0], wallet.Output{Script: bob.Script(), Value: 5000, Home: wallet.At(0)})
	tx := ct.Must(alice.Pay(n.Round(), wallet.Payment{From: []hbs.Coin{rich}, To: outputs}))
	assert.Equal(t, ct.Root, queue(t, n, tx))

	var homes []int
	for _, c := range tx.Coins() {
		homes = append(homes, c.Home)
	}
	assert.Equal(t, []int{2, 1, 0, 0}, homes)
	assert.True(t, alice.Owns(tx.Coins()[3]), "the change")
}

func TestUnderTheAnyLevelRuleThePayerChooses(t *testing.T) {
	small, other := coin(0, 0, 50_000), coin(1, 0, 60_000)
	cheap := func(p *hbs.Params) { p.Tariff.PerBTC = 1 }
	n := ct.New(t, hbs.Hybrid, 3, ct.Arity(2), ct.Coins(small, other), cheap)
	levelOf := func(level wallet.Level, from ...hbs.Coin) int {
		return queue(t, n, ct.Must(alice.Pay(n.Round(), wallet.Payment{From: from, To: toBob(100), Level: level}))).Level
	}
	assert.Equal(t, 2, levelOf(wallet.Level{}, small))
	assert.Equal(t, 1, levelOf(wallet.At(1), small))
	assert.Equal(t, hbs.PlainLevel, levelOf(wallet.At(hbs.PlainLevel), small))
	assert.Equal(t, 0, levelOf(wallet.Level{}, small, other))
}

func TestNoRelayCanChangeTheLevel(t *testing.T) {
	c := coin(0, 0, 100*segment.BTC)
	n := ct.New(t, hbs.Stack, 3, ct.Coins(c))
	cheaper := ct.Edited(ct.Must(alice.Move(n.Round(), c, 0)), func(msg *wire.MsgTx) {
		msg.TxOut[1] = ct.Must(hbs.Marker{Level: 2, Homes: []int{0}}.Output())
	})
	_, err := n.CheckTx(cheaper, n.Leaf(), nil)
	assert.ErrorIs(t, err, hbs.ErrScript)
}

func TestAMovedCoinIsSpentAtItsNewHome(t *testing.T) {
	c := coin(0, 2, segment.BTC)
	n := ct.New(t, hbs.Tree, 3, ct.Coins(c))
	move := ct.Must(alice.Move(n.Round(), c, 1))
	n.MineRound(move)
	tx := ct.Must(alice.Pay(n.Round(), wallet.Payment{From: move.Coins(), To: toBob(100), Rate: 100_000}))
	assert.Equal(t, 1, queue(t, n, tx).Level)
	assert.InDelta(t, 100*float64(tx.Sample().Size), float64(move.Sample().Value-tx.Sample().Value), 200)
}

func TestSplitPaysEveryOutputInFullFromSingleCoins(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		coins, funds := []hbs.Coin{coin(99, 1, 1)}, int64(0) // the first is worth less than its fee
		for i, value := range rapid.SliceOfN(rapid.Int64Range(10_000, 90_000), 1, 4).Draw(t, "coins") {
			coins, funds = append(coins, coin(i, 1+i%2, segment.Satoshi(value))), funds+value-2000
		}
		first := rapid.Int64Range(1, funds-1).Draw(t, "first")
		second := rapid.Int64Range(1, funds-first).Draw(t, "second")
		to := append(toBob(segment.Satoshi(first)), wallet.Output{Script: ct.Anyone(), Value: segment.Satoshi(second)})
		n := ct.New(t, hbs.Tree, 3, ct.Coins(coins...))

		txs, err := alice.Split(n.Round(), wallet.Payment{From: coins, To: to})
		require.NoError(t, err)
		paid := make(map[string]int64)
		for _, tx := range txs {
			require.Len(t, tx.Msg().TxIn, 1)
			queue(t, n, tx)
			for _, c := range tx.Coins() {
				paid[string(c.Script)] += int64(c.Value)
			}
		}
		require.Equal(t, []int64{first, second}, []int64{paid[string(bob.Script())], paid[string(ct.Anyone())]})
		require.EqualValues(t, first, to[0].Value, "the caller's outputs stay as they are")
	})
}

func TestBadPaymentsAreRefused(t *testing.T) {
	round := ct.Rules(t, hbs.Tree, 3).FirstRound()
	a, b := coin(0, 2, 50_000), coin(1, 2, 50_000)
	from := func(coins ...hbs.Coin) []hbs.Coin { return coins }
	for name, c := range map[string]struct {
		wallet.Payment
		pay, split error
	}{
		"no coins":       {wallet.Payment{To: toBob(1)}, wallet.ErrPayment, wallet.ErrFunds},
		"no fee left":    {wallet.Payment{From: from(a), To: toBob(50_000)}, wallet.ErrFunds, wallet.ErrFunds},
		"negative":       {wallet.Payment{From: from(a), To: toBob(-1)}, wallet.ErrPayment, wallet.ErrPayment},
		"another's coin": {wallet.Payment{From: from(ct.GenesisCoin(0, 2, 9000, bob.Script())), To: toBob(1)}, wallet.ErrPayment, wallet.ErrPayment},
		"a coin twice":   {wallet.Payment{From: from(a, a), To: toBob(60_000)}, wallet.ErrPayment, wallet.ErrPayment},
		"two inputs":     {wallet.Payment{From: from(a, b), To: toBob(60_000)}, hbs.ErrMultiInput, nil},
		"not its home":   {wallet.Payment{From: from(a), To: toBob(1), Level: wallet.At(1)}, hbs.ErrHome, hbs.ErrHome},
		"no such home":   {wallet.Payment{From: from(a), To: toBob(1), ChangeHome: wallet.At(3)}, hbs.ErrMarker, hbs.ErrMarker},
	} {
		_, err := alice.Pay(round, c.Payment)
		assert.ErrorIs(t, err, c.pay, name)
		_, err = alice.Split(round, c.Payment)
		assert.ErrorIs(t, err, c.split, name)
	}
	_, err := alice.Move(nil, a, 0)
	assert.ErrorIs(t, err, wallet.ErrPayment)
}

// No coin covers the price alone, and a sharded level takes one input at a time.
func ExampleWallet_Split() {
	params, err := hbs.TestParams(hbs.Tree, 3)
	if err != nil {
		log.Fatal(err)
	}
	rules, err := hbs.NewRules(params)
	if err != nil {
		log.Fatal(err)
	}
	payer, err := wallet.New([32]byte{1})
	if err != nil {
		log.Fatal(err)
	}
	txs, err := payer.Split(rules.FirstRound(), wallet.Payment{
		From: []hbs.Coin{
			{OutPoint: wire.OutPoint{Hash: [32]byte{1}}, Value: 30_000, Script: payer.Script(), Home: 2},
			{OutPoint: wire.OutPoint{Hash: [32]byte{2}}, Value: 30_000, Script: payer.Script(), Home: 2},
		},
		To: []wallet.Output{{Script: []byte{0x51}, Value: 50_000}},
	})
	if err != nil {
		log.Fatal(err)
	}
	for _, tx := range txs {
		fmt.Println(tx.Coins()[0].Value, "satoshis")
	}
	// Output:
	// 29997 satoshis
	// 20003 satoshis
}

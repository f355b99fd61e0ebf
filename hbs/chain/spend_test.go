package chain_test

import (
	"bytes"
	"crypto/sha256"
	"testing"
	"time"

	"github.com/btcsuite/btcd/btcutil"
	"github.com/btcsuite/btcd/chaincfg/chainhash"
	"github.com/btcsuite/btcd/txscript"
	"github.com/btcsuite/btcd/wire"
	"github.com/stretchr/testify/require"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain"
	ct "github.com/hbslib/go-hbs/internal/chaintest"
	"github.com/hbslib/go-hbs/segment"
	"github.com/hbslib/go-hbs/shard"
)

// refusesTx checks that a mempool, a draft and a block all refuse a transaction.
func refusesTx(t *testing.T, n *ct.Node, p shard.Position, tx *hbs.Tx, reason hbs.RuleError) {
	t.Helper()
	_, err := n.CheckTx(tx, p, nil)
	require.ErrorIs(t, err, reason)
	require.ErrorIs(t, ct.Must(n.Draft(p)).Add(tx), reason)
	n.Refuses(n.Forge(p, tx), reason)
}

func TestAPaymentMovesACoinAndPaysItsFee(t *testing.T) {
	everywhere(t, func(t *testing.T, n *ct.Node, p shard.Position) {
		coin, subsidy := n.CoinAt(p), ct.Output(n.Build(p).Txs[0]).Value
		tx := spendAt(p, coin)
		require.Equal(t, ct.Fee, ct.Must(n.CheckTx(tx, p, nil)))
		b := n.Mine(p, tx)

		unspent := n.Unspent()
		require.NotContains(t, unspent, coin.OutPoint)
		require.Equal(t, ct.CoinValue-ct.Fee, unspent[ct.Output(tx).OutPoint].Value)
		require.Equal(t, subsidy+ct.Fee, unspent[ct.Output(b.Txs[0]).OutPoint].Value)
	})
}

func TestACoinIsSpentOnce(t *testing.T) {
	everywhere(t, func(t *testing.T, n *ct.Node, p shard.Position) {
		coin := n.CoinAt(p)
		first, second := spendAt(p, coin), spendAt(p, coin, ct.Variant(1))
		n.Refuses(n.Forge(p, first, second), hbs.ErrDoubleSpend)
		if n.Tree.Width(p.Level) <= 1 {
			refusesTx(t, n, p, spendAt(p, coin, ct.Also(coin)), hbs.ErrTxForm)
		}
		n.Mine(p, first)
		nextTurn(n, p)
		refusesTx(t, n, p, second, hbs.ErrDoubleSpend)
		refusesTx(t, n, p, first, hbs.ErrDoubleSpend)
	})
}

func TestACoinMustExistBeforeItIsSpent(t *testing.T) {
	everywhere(t, func(t *testing.T, n *ct.Node, p shard.Position) {
		first := paymentTo(n, p)
		second := spendAt(p, ct.Output(first))
		refusesTx(t, n, p, second, hbs.ErrMissingCoin)
		n.Refuses(n.Forge(p, second, first), hbs.ErrMissingCoin)
		n.Mine(p, first, second)
	})
}

func TestOnlyCoinsCanBeSpent(t *testing.T) {
	n := ct.New(t, hbs.Stack, 1)
	tx := n.Payment(ct.Root)
	n.MineRound(tx)
	for _, index := range []uint32{1, 2} { // the marker, and past the end
		coin := hbs.Coin{OutPoint: wire.OutPoint{Hash: tx.ID(), Index: index}}
		refusesTx(t, n, ct.Root, ct.Spend(coin), hbs.ErrMissingCoin)
		_, err := n.Coin(coin.OutPoint)
		require.ErrorIs(t, err, chain.ErrNotFound)
	}
	_, err := n.CheckTx(ct.Edited(n.Blocks[0].Txs[0], ct.Variant(1)), ct.Root, nil)
	require.ErrorIs(t, err, hbs.ErrCoinbase)
}

func TestACoinOfAnotherForkDoesNotExist(t *testing.T) {
	everywhere(t, func(t *testing.T, n *ct.Node, p shard.Position) {
		tx := paymentTo(n, p)
		loser := n.Build(p, tx)
		n.Mine(p)
		n.Add(loser)
		nextTurn(n, p)
		refusesTx(t, n, p, spendAt(p, ct.Output(tx)), hbs.ErrMissingCoin)
		n.Mine(p, tx) // nor does its spend count
	})
}

func TestOutputsCannotExceedInputs(t *testing.T) {
	everywhere(t, func(t *testing.T, n *ct.Node, p shard.Position) {
		refusesTx(t, n, p, n.Payment(p, ct.Paying(ct.CoinValue+1)), hbs.ErrOverspend)
		n.Mine(p, n.Payment(p, ct.Paying(ct.CoinValue)))
	})
}

// Genesis coins and the emission are capped one by one, so together they can pass the limit.
func TestSumsStayWithin21Million(t *testing.T) {
	all := ct.GenesisCoin(0, 0, segment.MaxValue, ct.Anyone())
	n := ct.New(t, hbs.Stack, 1, func(p *hbs.Params) { p.Genesis.Coins = []hbs.Coin{all} })
	reward := ct.Output(n.MineRounds(3)[0].Txs[0])
	refusesTx(t, n, ct.Root, ct.Spend(all, ct.Also(reward), ct.Paying(segment.MaxValue)), hbs.ErrAmount)
	n.Refuses(n.Forge(ct.Root, ct.Spend(all, ct.Paying(0)), ct.Spend(reward)), hbs.ErrAmount)

	unknown := ct.GenesisCoin(1, 0, -1, ct.Anyone())
	_, err := n.CheckTx(ct.Spend(unknown), ct.Root, func(wire.OutPoint) (hbs.Coin, bool) { return unknown, true })
	require.ErrorIs(t, err, hbs.ErrAmount)
}

func TestACoinbaseMaturesByRootBlocks(t *testing.T) {
	everywhere(t, func(t *testing.T, n *ct.Node, p shard.Position) {
		reward := ct.Output(n.Mine(p).Txs[0])
		home := ct.Home(n.Tree, reward)
		nextTurn(n, p)
		if n.Rules().Params().Spend == hbs.AnyLevel {
			home = p
		}
		n.Prepare(home)
		tx := n.Proved(spendAt(home, reward))
		refusesTx(t, n, home, tx, hbs.ErrImmature)
		n.MineRound()
		n.Prepare(home)
		n.Mine(home, tx)
	})
}

// Were age counted from the block's own anchor, a miner could keep an old one
// and have the reward at once.
func TestAnOldAnchorDoesNotAgeACoinbase(t *testing.T) {
	n := ct.New(t, hbs.Concurrent, 2, ct.Arity(1))
	leaf, old := n.Leaf(), n.Round()
	for range 5 {
		n.Mine(ct.Root)
	}
	b := n.Assemble(old, n.Lineage(leaf), leaf)
	b.Txs[0] = ct.Edited(b.Txs[0], func(m *wire.MsgTx) { m.TxOut[1] = ct.Must(hbs.Marker{Level: 1, Homes: []int{1}}.Output()) })
	n.Add(ct.Remine(b))
	tx := ct.Spend(ct.Output(b.Txs[0]))
	for range 2 {
		refusesTx(t, n, leaf, tx, hbs.ErrImmature)
		n.Mine(ct.Root)
	}
	n.Mine(leaf, tx)
}

func TestLockTimesGoByTheRound(t *testing.T) {
	everywhere(t, func(t *testing.T, n *ct.Node, p shard.Position) {
		height, median := uint32(n.Round().Height()), uint32(n.Round().MedianTime().Unix())
		refusesTx(t, n, p, n.Payment(p, ct.LockedUntil(height)), hbs.ErrLockTime)
		refusesTx(t, n, p, n.Payment(p, ct.LockedUntil(median)), hbs.ErrLockTime)
		n.Mine(p, n.Payment(p, ct.LockedUntil(height-1)), n.Payment(p, ct.LockedUntil(median-1)))
	})
}

func TestRelativeLocksCountRootBlocks(t *testing.T) {
	everywhere(t, func(t *testing.T, n *ct.Node, p shard.Position) {
		first := paymentTo(n, p)
		coin := ct.Output(first)
		n.Refuses(n.Forge(p, first, spendAt(p, coin, ct.Sequence(1))), hbs.ErrSequenceLock)
		n.Mine(p, first)
		nextTurn(n, p)
		refusesTx(t, n, p, spendAt(p, coin, ct.Sequence(2)), hbs.ErrSequenceLock)

		// BIP 68 leaves version 1 and disabled sequences alone.
		n.Build(p, spendAt(p, coin, ct.Sequence(2), func(m *wire.MsgTx) { m.Version = 1 }))
		n.Build(p, spendAt(p, coin, ct.Sequence(2|wire.SequenceLockTimeDisabled)))
		n.Mine(p, spendAt(p, coin, ct.Sequence(1)))
	})
}

func TestRelativeLocksCountMedianTime(t *testing.T) {
	n := ct.New(t, hbs.Tree, 2, func(p *hbs.Params) { p.Policy.Interval = 256 * time.Second })
	n.MineRounds(11) // from here the median moves by one interval a round
	first := paymentTo(n, n.Leaf())
	n.MineRound(first)
	tx := ct.Spend(ct.Output(first), ct.Sequence(wire.SequenceLockTimeIsSeconds|1)) // 512 seconds
	refusesTx(t, n, n.Leaf(), tx, hbs.ErrSequenceLock)
	n.MineRound()
	n.MineRound(tx)
}

func TestGenesisCoinsAreOld(t *testing.T) {
	n := ct.New(t, hbs.Stack, 1, func(p *hbs.Params) { p.Genesis.Height = 1000 })
	refusesTx(t, n, ct.Root, n.Payment(ct.Root, ct.Sequence(1002)), hbs.ErrSequenceLock)
	n.MineRound(n.Payment(ct.Root, ct.Sequence(1001)), n.Payment(ct.Root, ct.Sequence(wire.SequenceLockTimeIsSeconds|0xffff)))
}

func payToWitness(script []byte) []byte {
	hash := sha256.Sum256(script)
	return append([]byte{txscript.OP_0, txscript.OP_DATA_32}, hash[:]...)
}

func payToHash(script []byte) []byte {
	return append(append([]byte{txscript.OP_HASH160, txscript.OP_DATA_20}, btcutil.Hash160(script)...), txscript.OP_EQUAL)
}

func redeeming(script []byte) ct.Edit {
	return func(m *wire.MsgTx) { m.TxIn[0].SignatureScript = append([]byte{byte(len(script))}, script...) }
}

func TestScriptsMustPass(t *testing.T) {
	secret := []byte{txscript.OP_7, txscript.OP_EQUAL}
	everywhere(t, func(t *testing.T, n *ct.Node, p shard.Position) {
		first := paymentTo(n, p, ct.To(payToWitness(secret)))
		n.Mine(p, first)
		nextTurn(n, p)
		right := spendAt(p, ct.Output(first), ct.Witness([]byte{7}, secret))
		wrong := spendAt(p, ct.Output(first), ct.Witness([]byte{8}, secret))
		require.Equal(t, right.ID(), wrong.ID())

		ct.Must(n.CheckTx(right, p, nil)) // the cache must tell the two apart
		refusesTx(t, n, p, wrong, hbs.ErrScript)

		trusting := n.Peer(chain.Config{AssumeValid: func(id chainhash.Hash) bool { return id == wrong.ID() }})
		trusting.Add(n.Blocks...)
		trusting.Add(n.Forge(p, wrong))
		n.Mine(p, right)
	})
}

func TestTaprootIsInForce(t *testing.T) {
	coin := ct.GenesisCoin(1000, 0, ct.CoinValue, append([]byte{txscript.OP_1, txscript.OP_DATA_32}, bytes.Repeat([]byte{1}, 32)...))
	n := ct.New(t, hbs.Stack, 1, ct.Coins(coin))
	refusesTx(t, n, ct.Root, ct.Spend(coin, ct.Witness(make([]byte, 64))), hbs.ErrScript)
}

func TestAMultisigsDummyMustBeEmpty(t *testing.T) {
	coin := ct.GenesisCoin(1000, 0, ct.CoinValue, []byte{txscript.OP_0, txscript.OP_0, txscript.OP_CHECKMULTISIG})
	n := ct.New(t, hbs.Stack, 1, ct.Coins(coin))
	refusesTx(t, n, ct.Root, ct.Spend(coin, redeeming([]byte{0x20})), hbs.ErrScript)
	n.MineRound(ct.Spend(coin, redeeming(nil)))
}

func TestAVerdictHoldsOnlyForTheSameCoins(t *testing.T) {
	open := ct.GenesisCoin(1000, 0, ct.CoinValue, ct.Anyone())
	locked := open
	locked.Script = []byte{txscript.OP_FALSE}
	shared := chain.Config{Scripts: new(chain.ScriptCache)}
	ct.Open(t, ct.Rules(t, hbs.Stack, 1, ct.Coins(open)), shared).MineRound(ct.Spend(open))
	refusesTx(t, ct.Open(t, ct.Rules(t, hbs.Stack, 1, ct.Coins(locked)), shared), ct.Root, ct.Spend(open), hbs.ErrScript)
}

func TestTheFirstBadScriptIsTheOneReported(t *testing.T) {
	var coins []hbs.Coin
	var txs []*hbs.Tx
	for i := range 200 {
		coins = append(coins, ct.GenesisCoin(1000+i, 0, ct.CoinValue, ct.Anyone()))
		if i >= 150 {
			coins[i].Script = []byte{txscript.OP_FALSE}
		}
		txs = append(txs, ct.Spend(coins[i]))
	}
	n := ct.New(t, hbs.Stack, 1, ct.Coins(coins...))
	b := n.Forge(ct.Root, txs...)
	for range 10 {
		_, err := n.AddBlock(b, n.Now)
		require.ErrorContains(t, err, txs[150].ID().String())
	}
}

func TestWeightIsLimited(t *testing.T) {
	const limit = 4000
	everywhere(t, func(t *testing.T, n *ct.Node, p shard.Position) {
		// A witness byte weighs one, so a block can be made to weigh exactly so much.
		script := []byte{txscript.OP_DROP, txscript.OP_TRUE}
		first := paymentTo(n, p, ct.To(payToWitness(script)))
		weighing := func(weight int) *hbs.Block {
			padded := func(padding int) *hbs.Block {
				return n.Forge(p, first, spendAt(p, ct.Output(first), ct.To(make([]byte, 500)), ct.Witness(make([]byte, padding), script)))
			}
			return padded(300 + weight - padded(300).Weight())
		}
		require.Equal(t, limit, weighing(limit).Weight())
		n.Refuses(weighing(limit+1), hbs.ErrWeight)
		n.Peer(chain.Config{}).Refuses(weighing(limit+1), hbs.ErrWeight) // not even as an orphan
		refusesTx(t, n, p, n.Payment(p, ct.To(make([]byte, limit/4))), hbs.ErrWeight)
		n.Add(weighing(limit))
	}, func(p *hbs.Params) { p.MaxWeight = limit })
}

func TestSignatureOperationsAreLimited(t *testing.T) {
	const limit = 40
	// checks counts as so many signature operations, and runs none.
	checks := func(count int) []byte {
		script := append([]byte{txscript.OP_0, txscript.OP_IF}, bytes.Repeat([]byte{txscript.OP_CHECKSIG}, count)...)
		return append(script, txscript.OP_ENDIF, txscript.OP_TRUE)
	}
	for name, c := range map[string]struct {
		most   int
		lock   func([]byte) []byte
		unlock func([]byte) ct.Edit
	}{
		"in an output, at four each":  {limit / 4, func([]byte) []byte { return ct.Anyone() }, ct.To},
		"behind a hash, at four each": {limit / 4, payToHash, redeeming},
		"in a witness, at one each":   {limit, payToWitness, func(script []byte) ct.Edit { return ct.Witness(script) }},
	} {
		t.Run(name, func(t *testing.T) {
			full := ct.GenesisCoin(1000, 0, ct.CoinValue, c.lock(checks(c.most)))
			extra := ct.GenesisCoin(1001, 0, ct.CoinValue, c.lock(checks(1)))
			n := ct.New(t, hbs.Stack, 1, ct.Coins(full, extra), func(p *hbs.Params) { p.MaxSigOps = limit })
			most, more := ct.Spend(full, c.unlock(checks(c.most))), ct.Spend(extra, c.unlock(checks(1)))
			n.Refuses(n.Forge(ct.Root, most, more), hbs.ErrSigOps)

			inCoinbase := n.Forge(ct.Root, most)
			inCoinbase.Txs[0] = ct.Edited(inCoinbase.Txs[0], ct.To(checks(1)))
			n.Refuses(ct.Remine(inCoinbase), hbs.ErrSigOps)

			_, err := n.CheckTx(most, ct.Root, nil)
			require.ErrorIs(t, err, hbs.ErrSigOps, "a draft keeps room for the coinbase's")
			n.Add(n.Forge(ct.Root, most))
		})
	}
}

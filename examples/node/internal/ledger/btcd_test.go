//go:build unix

package ledger_test

import (
	"testing"
	"time"

	"github.com/btcsuite/btcd/blockchain"
	"github.com/btcsuite/btcd/btcutil"
	"github.com/btcsuite/btcd/chaincfg"
	"github.com/btcsuite/btcd/database"
	_ "github.com/btcsuite/btcd/database/ffldb"
	"github.com/btcsuite/btcd/mempool"
	"github.com/btcsuite/btcd/mining"
	"github.com/btcsuite/btcd/txscript"
	"github.com/btcsuite/btcd/wire"
	"github.com/stretchr/testify/require"

	"github.com/hbslib/go-hbs/hbs"
	ct "github.com/hbslib/go-hbs/internal/chaintest"
	"github.com/hbslib/go-hbs/segment"
)

// A btcd is that program's chain and mempool, with the caches that it gives them.
type btcd struct {
	b         *testing.B
	db        database.DB
	chain     *blockchain.BlockChain
	pool      *mempool.TxPool
	templates *mining.BlkTmplGenerator
	reward    hbs.Coin // of its first block, which is the same for every btcd
}

// newBtcd returns one on a regtest chain on which SegWit is active.
func newBtcd(b *testing.B) *btcd {
	params := chaincfg.RegressionNetParams
	params.CoinbaseMaturity, params.MinerConfirmationWindow, params.RuleChangeActivationThreshold = 1, 2, 2
	signatures, hashes, clock := txscript.NewSigCache(100_000), txscript.NewHashCache(100_000), blockchain.NewMedianTime()
	db := ct.Must(database.Create("ffldb", b.TempDir(), params.Net))
	c := ct.Must(blockchain.New(&blockchain.Config{
		DB: db, ChainParams: &params, TimeSource: clock, SigCache: signatures, HashCache: hashes, UtxoCacheMaxSize: 32 << 20,
	}))
	pool := mempool.New(&mempool.Config{
		Policy: mempool.Policy{
			MaxTxVersion: 2, AcceptNonStd: true, DisableRelayPriority: true, MaxSigOpCostPerTx: blockchain.MaxBlockSigOpsCost / 4,
			MinRelayTxFee: mempool.DefaultMinRelayTxFee,
		},
		ChainParams: &params, FetchUtxoView: c.FetchUtxoView, IsDeploymentActive: c.IsDeploymentActive, SigCache: signatures, HashCache: hashes,
		BestHeight:     func() int32 { return c.BestSnapshot().Height },
		MedianTimePast: func() time.Time { return c.BestSnapshot().MedianTime },
		CalcSequenceLock: func(tx *btcutil.Tx, view *blockchain.UtxoViewpoint) (*blockchain.SequenceLock, error) {
			return c.CalcSequenceLock(tx, view, true)
		},
	})
	policy := &mining.Policy{BlockMaxWeight: blockchain.MaxBlockWeight - 4000}
	n := &btcd{b: b, db: db, chain: c, pool: pool, templates: mining.NewBlkTmplGenerator(policy, &params, pool, c, clock, signatures, hashes)}
	coinbase := n.connect(n.mine()).Transactions()[0]
	out := coinbase.MsgTx().TxOut[0]
	n.reward = hbs.Coin{OutPoint: wire.OutPoint{Hash: *coinbase.Hash()}, Value: segment.Satoshi(out.Value), Script: out.PkScript}
	for range 4 * params.MinerConfirmationWindow {
		n.connect(n.mine())
	}
	require.True(b, ct.Must(c.IsDeploymentActive(chaincfg.DeploymentSegwit)))
	return n
}

func (n *btcd) admit(msg *wire.MsgTx) {
	ct.Must(n.pool.ProcessTransaction(btcutil.NewTx(msg), false, false, 0))
}

// mine returns the bytes of a block of all that is in the mempool.
func (n *btcd) mine() []byte {
	block := ct.Must(n.templates.NewBlockTemplate(nil)).Block
	require.Len(n.b, block.Transactions, 1+n.pool.Count())
	for blockchain.CheckProofOfWork(btcutil.NewBlock(block), chaincfg.RegressionNetParams.PowLimit) != nil {
		block.Header.Nonce++
	}
	return ct.Must(btcutil.NewBlock(block).Bytes())
}

// connect takes a block's transactions out of the mempool too, as btcd's sync manager does.
func (n *btcd) connect(data []byte) *btcutil.Block {
	block := ct.Must(btcutil.NewBlockFromBytes(data))
	best, _, err := n.chain.ProcessBlock(block, blockchain.BFNone)
	require.NoError(n.b, err)
	require.True(n.b, best)
	for _, tx := range block.Transactions()[1:] {
		n.pool.RemoveTransaction(tx, false)
		n.pool.RemoveDoubleSpends(tx)
	}
	return block
}

func (n *btcd) close() { require.NoError(n.b, n.db.Close()) }

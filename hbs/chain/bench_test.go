package chain_test

import (
	"context"
	"fmt"
	"runtime"
	"slices"
	"testing"
	"time"

	"github.com/btcsuite/btcd/blockchain"
	"github.com/btcsuite/btcd/btcutil"
	"github.com/btcsuite/btcd/chaincfg/chainhash"
	"github.com/btcsuite/btcd/txscript"
	"github.com/stretchr/testify/require"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain"
	ct "github.com/hbslib/go-hbs/internal/chaintest"
	"github.com/hbslib/go-hbs/internal/testenv"
	"github.com/hbslib/go-hbs/internal/txfile"
	"github.com/hbslib/go-hbs/segment"
)

// mainnetBlock returns the transactions of block 739990 as the first block of a
// stack whose genesis has the coins that they spend, and those coins for btcd.
func mainnetBlock(b *testing.B) (*ct.Node, *hbs.Block, *blockchain.UtxoViewpoint) {
	read := ct.Must(txfile.ReadTransactions(context.Background(), []string{testenv.Shared(b, "data/block-739990.json.gz")}, txfile.Options{}))
	genesis := hbs.Genesis{Height: int64(read[0].Height) - 1, Time: read[0].Time}
	view, inBlock := blockchain.NewUtxoViewpoint(), map[chainhash.Hash]bool{}
	var txs []*hbs.Tx
	for _, tx := range read[1:] {
		for i, in := range tx.Msg.TxIn {
			outpoint, out := in.PreviousOutPoint, tx.Spent[i]
			view.Entries()[outpoint] = blockchain.NewUtxoEntry(out, 0, false)
			if !inBlock[outpoint.Hash] {
				genesis.Coins = append(genesis.Coins, hbs.Coin{OutPoint: outpoint, Value: segment.Satoshi(out.Value), Script: out.PkScript})
			}
		}
		txs = append(txs, ct.Must(hbs.NewTx(tx.Msg)))
		inBlock[last(txs).ID()] = true
	}
	n := ct.New(b, hbs.Stack, 1, func(p *hbs.Params) { p.Genesis = genesis })
	return n, n.Build(ct.Root, txs...), view
}

// BenchmarkConnect times in turn, so that a busy machine slows both alike, all
// that a chain does with the bytes of a real block and btcd's check of its
// scripts alone. Neither has seen the transactions before.
func BenchmarkConnect(b *testing.B) {
	const consensus = txscript.ScriptBip16 | txscript.ScriptVerifyDERSignatures |
		txscript.ScriptVerifyCheckLockTimeVerify | txscript.ScriptVerifyCheckSequenceVerify |
		txscript.ScriptVerifyWitness | txscript.ScriptStrictMultiSig | txscript.ScriptVerifyTaproot
	n, block, view := mainnetBlock(b)
	encoded := ct.Must(block.Encode())
	var ours, btcd []time.Duration
	b.ResetTimer()
	for range b.N {
		c := ct.Must(chain.Open(n.Rules(), chain.Config{}))
		ours = append(ours, timed(func() { ct.Must(c.AddBlock(ct.Must(hbs.DecodeBlock(encoded)), n.Now)) }))
		btcd = append(btcd, timed(func() {
			hashes := txscript.NewHashCache(uint(len(block.Txs)))
			for _, tx := range block.Txs[1:] {
				require.NoError(b, blockchain.ValidateTransactionScripts(btcutil.NewTx(tx.Msg()), view, consensus, nil, hashes))
			}
		}))
	}
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(1e3*median(ours), "ms/block")
	b.ReportMetric(1e3*median(btcd), "btcd-ms/block")
	b.ReportMetric(median(ours)/median(btcd), "ratio")
}

// BenchmarkConnectSeen is the same block at a node whose mempool has run its scripts.
func BenchmarkConnectSeen(b *testing.B) {
	n, block, _ := mainnetBlock(b)
	config := chain.Config{Scripts: new(chain.ScriptCache)}
	n.Peer(config).Add(block)
	encoded := ct.Must(block.Encode())
	b.ReportAllocs()
	b.ResetTimer()
	for range b.N {
		ct.Must(ct.Must(chain.Open(n.Rules(), config)).AddBlock(ct.Must(hbs.DecodeBlock(encoded)), n.Now))
	}
}

// BenchmarkProve makes the proof of one transaction after another of that block.
func BenchmarkProve(b *testing.B) {
	n, block, _ := mainnetBlock(b)
	n.Add(block)
	b.ReportAllocs()
	b.ResetTimer()
	for i := range b.N {
		ct.Must(n.Prove(block.Txs[i%len(block.Txs)].ID()))
	}
}

// BenchmarkGrowth takes turns adding blocks to a chain that has 1,000 and to one
// that has 10,000. Every round, each of 96 coins is spent again.
func BenchmarkGrowth(b *testing.B) {
	const sample = 500
	for _, structure := range ct.Structures {
		b.Run(structure.String(), func(b *testing.B) {
			rules := ct.Rules(b, structure, 3, func(p *hbs.Params) { p.Policy.Window = 2016 })
			miner, coins := ct.Open(b, rules, chain.Config{}), slices.Clone(rules.Params().Genesis.Coins)
			for len(miner.Blocks) < 10_000+sample {
				txs := make([]*hbs.Tx, len(coins))
				for i, coin := range coins {
					txs[i] = miner.Proved(ct.Spend(coin))
					coins[i] = ct.Output(txs[i])
				}
				miner.MineRound(txs...)
			}
			var spent [2]time.Duration
			b.ResetTimer()
			for range b.N {
				sizes := [2]int{1000, 10_000}
				var chains [2]*chain.Chain
				for i, size := range sizes {
					chains[i] = ct.Must(chain.Open(rules, chain.Config{}))
					for _, block := range miner.Blocks[:size] {
						ct.Must(chains[i].AddBlock(block, miner.Now))
					}
				}
				runtime.GC()
				for next := range sample {
					for i, size := range sizes {
						spent[i] += timed(func() { ct.Must(chains[i].AddBlock(miner.Blocks[size+next], miner.Now)) })
					}
				}
			}
			b.ReportMetric(0, "ns/op")
			for i, size := range []string{"1k", "10k"} {
				b.ReportMetric(1e6*spent[i].Seconds()/float64(b.N*sample), fmt.Sprintf("µs/block@%s", size))
			}
			b.ReportMetric(spent[1].Seconds()/spent[0].Seconds(), "ratio")
		})
	}
}

func timed(run func()) time.Duration {
	start := time.Now()
	run()
	return time.Since(start)
}

func median(times []time.Duration) float64 {
	return slices.Sorted(slices.Values(times))[len(times)/2].Seconds()
}

package btcdtest

import (
	"bytes"
	"context"
	"math/big"
	"os"
	"testing"

	"github.com/btcsuite/btcd/blockchain"
	"github.com/btcsuite/btcd/btcutil"
	"github.com/stretchr/testify/require"

	"github.com/hbslib/go-hbs/internal/testenv"
	"github.com/hbslib/go-hbs/pow"
)

func TestPowCompactAgreesWithBtcd(t *testing.T) {
	digits := []uint32{0, 1, 0x7f, 0x80, 0xff, 0x100, 0x7fff, 0x8000, 0xffff, 0x10000, 0x123456, 0x7fffff, 0x800000, 0x800001, 0xffffff}
	for size := range uint32(256) {
		for _, d := range digits {
			bits := size<<24 | d
			want := blockchain.CompactToBig(bits)
			target, err := pow.Compact(bits).Target()
			if want.Sign() <= 0 || want.BitLen() > 256 {
				require.ErrorIs(t, err, pow.ErrTarget, "%#x", bits)
				continue
			}
			require.NoError(t, err, "%#x", bits)
			require.Equal(t, want.String(), target.Big().String(), "%#x", bits)
			require.Equal(t, blockchain.CalcWork(bits).String(), target.Work().String(), "%#x", bits)

			// One more has digits that the compact form drops.
			above, err := pow.NewTarget(want.Add(want, big.NewInt(1)))
			require.NoError(t, err)
			require.EqualValues(t, blockchain.BigToCompact(want), above.Compact(), "%#x", bits)
		}
	}
}

func TestPowOnMainnetBlocks(t *testing.T) {
	for height, name := range map[string]string{
		"540107": "block-00000000000000000021868c2cefc52a480d173c849412fe81c4e5ab806f94ab.blk",
		"574200": "block-0000000000000000001602407ac49862a7bca9d00f7f402db20b7be2f5de59d2.blk",
	} {
		t.Run(height, func(t *testing.T) { checkPowOfBlock(t, testenv.Btcd(t, "wire/testdata/"+name)) })
	}
	t.Run("702861", func(t *testing.T) { checkPowOfBlock(t, testenv.Shared(t, "data/block-702861.raw")) })
}

// checkPowOfBlock rebuilds a block's merkle root, and finds its nonce and version
// again on every backend.
func checkPowOfBlock(t *testing.T, path string) {
	raw, err := os.ReadFile(path)
	require.NoError(t, err)
	block, err := btcutil.NewBlockFromReader(bytes.NewReader(raw))
	require.NoError(t, err)
	want := block.MsgBlock().Header

	ids, err := block.MsgBlock().TxHashes()
	require.NoError(t, err)
	root, mutated := pow.MerkleRoot(ids)
	require.Equal(t, want.MerkleRoot, root)
	require.False(t, mutated)
	last := len(ids) - 1
	require.Equal(t, want.MerkleRoot, pow.MerkleFold(ids[last], last, pow.MerkleBranch(ids, last)))

	header := pow.Header(raw)
	require.NoError(t, pow.Check(header.Hash(), header.Bits()))
	target, err := header.Bits().Target()
	require.NoError(t, err)
	header.SetNonce(0)
	header.SetVersion(0)
	for _, backend := range pow.Backends() {
		result, err := pow.Search(context.Background(), header, target, pow.Options{
			Start:    want.Nonce - 10_000,
			Count:    20_000,
			Versions: []int32{want.Version ^ 1<<13, want.Version, want.Version ^ 1<<14},
			Lowest:   true,
			Backend:  backend,
		})
		require.NoError(t, err, backend)
		require.Equal(t, pow.Result{
			Nonce: want.Nonce, Version: want.Version, Hash: want.BlockHash(), Hashes: 3*10_000 + 2, Backend: backend,
		}, result)
	}
}

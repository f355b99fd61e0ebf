package hbs_test

import (
	"bytes"
	"os"
	"slices"
	"testing"

	"github.com/btcsuite/btcd/blockchain"
	"github.com/btcsuite/btcd/btcutil"
	"github.com/btcsuite/btcd/wire"
	"github.com/stretchr/testify/require"

	"github.com/hbslib/go-hbs/hbs"
	ct "github.com/hbslib/go-hbs/internal/chaintest"
	"github.com/hbslib/go-hbs/internal/testenv"
	"github.com/hbslib/go-hbs/shard"
)

func goldenBlock(t *testing.T, name string) *hbs.Block {
	return ct.Must(hbs.DecodeBlock(goldenMessages(t)["block/"+name]))
}

func TestAStockMinerCanSolveAJob(t *testing.T) {
	ct.ForEach(t, func(t *testing.T, structure hbs.Structure) {
		n := ct.New(t, structure, 2)
		for _, p := range n.Positions() {
			template := n.Build(p, n.Payment(p), n.Payment(p))
			before, job := ct.Must(template.Encode()), ct.Must(template.Job())

			// All that a Stratum miner does.
			extra := [hbs.ExtraNonceSize]byte{1, 2, 3, 4, 5, 6, 7, 8}
			root := doubleHash(job.Prefix, extra[:], job.Suffix)
			for _, step := range job.Branch {
				root = doubleHash(root, step[:])
			}

			b := ct.Must(template.WithExtraNonce(extra))
			require.Equal(t, root, b.Base.MerkleRoot[:])
			require.Equal(t, before, ct.Must(template.Encode()))
			b.Base.Version |= 0x1fffe000 // as BIP 320 lets it
			n.Add(ct.Solve(b))
		}
	}, ct.Released...)
}

func TestOnlyAnAssembledCoinbaseRolls(t *testing.T) {
	b := goldenBlock(t, "leaf")
	short := ct.Edited(b.Txs[0], func(m *wire.MsgTx) { m.TxIn[0].SignatureScript = []byte{1, 2} })
	other := ct.Edited(b.Txs[0], func(m *wire.MsgTx) { m.TxIn[0].SignatureScript = make([]byte, 20) })
	spending := ct.Edited(b.Txs[0], func(m *wire.MsgTx) { m.TxIn[0].PreviousOutPoint.Index = 0 })
	for _, txs := range [][]*hbs.Tx{nil, {short}, {other}, {spending}} {
		b := hbs.Block{Txs: txs}
		require.ErrorIs(t, errorOf(b.Job()), hbs.ErrCoinbase)
		require.ErrorIs(t, errorOf(b.WithExtraNonce([hbs.ExtraNonceSize]byte{})), hbs.ErrCoinbase)
	}
}

func TestABlocksWeightCountsItsTransactionsAsBitcoinDoes(t *testing.T) {
	tx := ct.Must(hbs.DecodeTx(goldenMessages(t)["tx/proved"]))
	for count, varint := range map[int]int{127: 1, 128: 1, 252: 1, 253: 3, 65_535: 3, 65_536: 5} {
		b := hbs.Block{Txs: slices.Repeat([]*hbs.Tx{tx}, count)}
		require.Equal(t, 4*(80+varint)+count*tx.Weight(), b.Weight(), count)
	}
}

func TestABlockOfNothingGetsErrors(t *testing.T) {
	for _, txs := range [][]*hbs.Tx{nil, {nil}, {{}}} {
		b := hbs.Block{Header: hbs.Header{Position: ct.Plain}, Txs: txs}
		for _, err := range []error{
			b.Commit(), b.CheckBody(), b.CheckWork(), errorOf(b.Encode()), errorOf(b.Bitcoin()), errorOf(b.Job()), errorOf(hbs.NewProof(&b, 0, nil)),
		} {
			require.ErrorAs(t, err, new(hbs.RuleError))
		}
		require.Equal(t, 4*81, b.Weight())
		require.Zero(t, b.Totals().Transactions)
		require.Zero(t, b.Work())
	}
	require.ErrorIs(t, errorOf(hbs.NewPlainBlock(nil)), hbs.ErrEncoding)
	require.ErrorIs(t, errorOf(hbs.NewPlainBlock(&wire.MsgBlock{Transactions: []*wire.MsgTx{nil}})), hbs.ErrTxForm)
	require.ErrorIs(t, errorOf(goldenBlock(t, "root").Bitcoin()), hbs.ErrPosition)
}

func TestAMainnetBlockIsAPlainBlock(t *testing.T) {
	raw := ct.Must(os.ReadFile(testenv.Btcd(t, "wire/testdata/block-0000000000000000001602407ac49862a7bca9d00f7f402db20b7be2f5de59d2.blk")))
	reference := ct.Must(btcutil.NewBlockFromBytes(raw))
	b := ct.Clone(ct.Must(hbs.NewPlainBlock(reference.MsgBlock())))
	require.Equal(t, "0000000000000000001602407ac49862a7bca9d00f7f402db20b7be2f5de59d2", b.Hash().String())
	require.NoError(t, b.CheckWork())
	require.NoError(t, b.CheckBody())
	require.EqualValues(t, blockchain.GetBlockWeight(reference), b.Weight())

	var again bytes.Buffer
	require.NoError(t, ct.Must(b.Bitcoin()).Serialize(&again))
	require.True(t, bytes.Equal(raw, again.Bytes()))
}

func TestAPlainBlockStartsItsCoinbaseWithTheHeight(t *testing.T) {
	for _, height := range []int64{1, 16, 17, 127, 128, 255, 256, 32_767, 32_768, 840_000, 1 << 23} {
		n := ct.New(t, hbs.Hybrid, 1, func(p *hbs.Params) { p.Genesis.Height = height - 1 })
		coinbase := btcutil.NewTx(n.MineRound()[1].Txs[0].Msg())
		require.NoError(t, blockchain.CheckSerializedHeight(coinbase, int32(height)))
	}
}

func TestAPlainBlockCommitsToWitnessesAsInBIP141(t *testing.T) {
	check := func(edits ...func(*hbs.Block)) error {
		b := goldenBlock(t, "plain")
		for _, edit := range edits {
			edit(b)
		}
		require.NoError(t, b.Commit())
		return b.CheckBody()
	}
	edit := func(i int, edit ct.Edit) func(*hbs.Block) {
		return func(b *hbs.Block) { b.Txs[i] = ct.Edited(b.Txs[i], edit) }
	}
	uncommitted := edit(0, func(m *wire.MsgTx) { m.TxOut, m.TxIn[0].Witness = m.TxOut[:1], nil })
	decoy := wire.NewTxOut(0, append([]byte("\x6a\x24\xaa\x21\xa9\xed"), make([]byte, 32)...))

	require.NoError(t, check(uncommitted), "without witnesses it needs no commitment")
	require.NoError(t, check(edit(0, func(m *wire.MsgTx) { m.TxOut = slices.Insert(m.TxOut, 0, decoy) })), "the last one counts")
	require.NoError(t, check(edit(0, func(m *wire.MsgTx) { m.AddTxOut(wire.NewTxOut(0, decoy.PkScript[:37])) })), "of those long enough")
	for _, err := range []error{
		check(uncommitted, edit(1, ct.Witness([]byte{1}))),
		check(edit(1, ct.Witness([]byte{1}))),
		check(edit(0, func(m *wire.MsgTx) { m.AddTxOut(decoy) })),
		check(edit(0, ct.Witness(make([]byte, 32), nil))),
		check(edit(0, ct.Witness(bytes.Repeat([]byte{1}, 32)))),
		check(uncommitted, func(b *hbs.Block) {
			proof := ct.Must(hbs.DecodeProof(goldenMessages(t)["proof/plain"]))
			b.Txs[1] = ct.Must(ct.Spend(ct.Output(proof.Tx())).WithProofs(proof))
		}),
	} {
		require.ErrorIs(t, err, hbs.ErrWitnessRoot)
	}
}

func TestTheShuffleDependsOnTheBeaconAndOnTheWork(t *testing.T) {
	b := goldenBlock(t, "root")
	shuffles := map[shard.Shuffle]bool{b.Shuffle(): true}
	b.Base.Nonce++
	shuffles[b.Shuffle()] = true
	b.Beacon[0]++
	shuffles[b.Shuffle()] = true
	require.Len(t, shuffles, 3)
}

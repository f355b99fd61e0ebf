package hbs_test

import (
	"crypto/sha256"
	"encoding/binary"
	"slices"
	"testing"
	"time"

	"github.com/btcsuite/btcd/chaincfg/chainhash"
	"github.com/btcsuite/btcd/wire"
	"github.com/stretchr/testify/require"

	"github.com/hbslib/go-hbs/difficulty"
	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/auxpow"
	ct "github.com/hbslib/go-hbs/internal/chaintest"
	"github.com/hbslib/go-hbs/internal/merklelog"
	"github.com/hbslib/go-hbs/pow"
	"github.com/hbslib/go-hbs/segment"
	"github.com/hbslib/go-hbs/shard"
)

// mergedMessages mines one message of each kind in version 2.
func mergedMessages(t ct.T) map[string][]byte {
	n, leaf := ct.New(t, hbs.Merged, 3).Nameless(), ct.At(2, 1)
	up, stays := ct.Move(n.CoinAt(leaf), 2, 0), ct.Send(n.Tree, n.CoinAt(leaf), leaf)
	n.Mine(leaf, stays, up)
	leafBlock := n.Mine(leaf, ct.Spend(ct.Output(stays)))
	n.MineRound()
	joined := n.Proved(ct.Spend(ct.Output(up), ct.Also(n.CoinAt(ct.Root))))
	round := n.MineRound(joined)
	inner, root := round[len(round)-2], round[len(round)-1]
	badLink := n.Build(inner.Position)
	badLink.Beacon[0]++
	return map[string][]byte{
		"tx/cited-2":       leafBlock.Txs[1].Encode(),
		"tx/proved-2":      joined.Encode(),
		"header/leaf-2":    ct.Must(leafBlock.Header.Encode()),
		"header/bare-2":    ct.Must(inner.Bare().Encode()),
		"header/root-2":    ct.Must(root.Header.Encode()),
		"block/leaf-2":     ct.Must(leafBlock.Encode()),
		"block/root-2":     ct.Must(root.Encode()),
		"proof/leaf-2":     joined.Proof(0).Encode(),
		"proof/citation-2": leafBlock.Txs[1].Proof(0).Encode(),
		"outline/inner-2":  inner.Outline().Encode(),
		"dossier/body-2":   ct.Must(n.Convicts(n.Forge(leaf, up), hbs.ErrDoubleSpend).Encode()),
		"dossier/header-2": ct.Must(n.Convicts(ct.Remine(badLink), hbs.ErrBeacon).Encode()),
	}
}

// This follows docs/spec/formats.md from the bytes and SHA-256 alone.
func TestMergedCommitmentsByHand(t *testing.T) {
	data := goldenMessages(t)["header/root-2"]
	h := ct.Must(hbs.DecodeHeader(data))
	work := h.Merged.Carrier.AuxPoW.Encode()
	carrier := len(data) - len(binary.AppendUvarint(nil, uint64(len(work)))) - len(work) - 5*32
	tips := carrier - 1 - 2*32
	logs := tips - 1 - 3*(1+32)
	own := doubleHash(doubleHash(data[:logs]), data[logs:tips])
	content, parent := doubleHash(own, doubleHash(data[tips:tips+64])), data[len(data)-80:]
	require.Equal(t, chainhash.Hash(doubleHash(content, doubleHash(parent))), h.Hash())

	for sibling := range slices.Chunk(data[carrier:][:5*32], 32) { // up from slot 0
		content = doubleHash(content, sibling)
	}
	commitment := doubleHash(h.Anchor[:], content)
	slices.Reverse(commitment)
	require.Contains(t, string(work), "\xfa\xbemm"+string(commitment)+"\x01\x00\x00\x00")

	// The root's shard has spent two coins, those of this block's one payment.
	entries := []byte{1}
	for _, in := range goldenBlock(t, "root-2").Txs[1].Msg().TxIn {
		leaf := sha256.Sum256(binary.LittleEndian.AppendUint32(append([]byte{0}, in.PreviousOutPoint.Hash[:]...), in.PreviousOutPoint.Index))
		entries = append(entries, leaf[:]...)
	}
	require.Equal(t, hbs.LogHead{Size: 2, Root: sha256.Sum256(entries)}, h.Merged.Logs[hbs.SpentLog])
}

// This too follows docs/spec/formats.md.
func TestAnOutlineAndTheLastOfThreeChildrenByHand(t *testing.T) {
	n := ct.New(t, hbs.Merged, 2, ct.Arity(3))
	tx := n.Payment(ct.At(1, 2))
	round := n.MineRound(tx)
	first, second, last, root := round[0].Hash(), round[1].Hash(), round[2].Hash(), round[3].Hash()

	data := ct.Must(round[3].Header.Bare().Encode())
	const tipBytes, logBytes = 1 + 3*32, 3 * (1 + 32)
	details, work := len(data)-32-1-tipBytes-logBytes, data[len(data)-32:]
	outline := slices.Concat([]byte{2}, doubleHash(data[:details]), data[details:][:logBytes], []byte{3}, first[:], second[:], last[:], work)
	require.Equal(t, outline, round[3].Outline().Encode())

	own := doubleHash(outline[1 : 1+32+logBytes+1])
	oneStep := slices.Concat([]byte{1, 2}, last[:], doubleHash(first[:], second[:]), []byte{2}, own, work)
	end := slices.Concat(round[2].Outline().Encode()[1:], oneStep, root[:])
	proof := ct.Must(n.Prove(tx.ID())).Encode()
	require.Equal(t, end, proof[len(proof)-len(end):])
}

func TestOtherTipsWithTheSameMerkleRootAreAnotherHeader(t *testing.T) {
	a, b, c := chainhash.Hash{1}, chainhash.Hash{2}, chainhash.Hash{3}
	pair, _ := pow.MerkleRoot([]chainhash.Hash{a, b})
	for _, tips := range [][2][]chainhash.Hash{{nil, {{}}}, {{a, b}, {pair}}, {{a, b, c}, {a, b, c, c}}} {
		require.NotEqual(t, hbs.Outline{Tips: tips[0]}.Hash(), hbs.Outline{Tips: tips[1]}.Hash())
	}
}

func TestACoinsProofStaysUnderFourKilobytes(t *testing.T) {
	const levels, entries, outputs = 16, 1_000_000, 3000
	rules, leaf := ct.Rules(t, hbs.Merged, levels), ct.At(levels-1, 12345)
	msg, marker := ct.Spend(someCoin, ct.Unmarked).Msg().Copy(), hbs.Marker{Level: leaf.Level, Homes: make([]int, outputs)}
	msg.TxOut[0].Value, msg.TxOut[0].PkScript = 1e8, make([]byte, 34)
	msg.TxOut = append(slices.Repeat(msg.TxOut, outputs), ct.Must(marker.Output()))
	payout := &hbs.Block{Txs: []*hbs.Tx{nil, ct.Must(hbs.NewTx(msg))}}

	// The oldest entries have the longest paths.
	leaves := make([]chainhash.Hash, entries)
	copy(leaves, payout.Leaves(hbs.CoinLog))
	peaks, hashes := merklelog.Append(nil, 0, leaves)
	h := &hbs.Header{Position: leaf, Merged: new(hbs.MergedHeader)}
	h.Merged.Logs[hbs.CoinLog] = hbs.LogHead{Size: entries, Root: merklelog.Root(peaks)}
	h.Merged.Logs[hbs.SpentLog].Size, h.Merged.Logs[hbs.RewardLog].Size = entries, entries
	up := []hbs.Outline{h.Outline()}
	for p, ok := rules.Tree().Parent(leaf); ok; p, ok = rules.Tree().Parent(p) {
		links := []hbs.Link{{Tip: chainhash.Hash{1}}, {Tip: chainhash.Hash{1}}}
		links[h.Position.Index%2].Tip = up[len(up)-1].Hash()
		h = &hbs.Header{Position: p, Children: links, Merged: new(hbs.MergedHeader)}
		up = append(up, h.Outline())
	}
	root := &hbs.Block{Header: *h, Txs: payout.Txs[1:]}
	require.NoError(t, root.Commit())
	up[levels-1] = root.Outline()

	read := merklelog.Reader(func(index int64) (chainhash.Hash, error) { return hashes[index], nil })
	for _, place := range []int64{0, outputs - 1} {
		coin := payout.Txs[1].Coins()[place]
		proof := ct.Must(hbs.NewCoinProof(hbs.Opening{Log: hbs.CoinLog, Place: place, Coin: coin, Path: ct.Must(read.Path(entries, place))}, up))
		require.Equal(t, leaf, ct.Must(proof.Verify(rules.Tree(), &root.Header)))
		shown, _ := proof.Coin(coin.OutPoint)
		require.Equal(t, coin, shown)
		require.LessOrEqual(t, len(proof.Encode()), 4000)
		t.Logf("%d bytes", len(proof.Encode()))
	}
}

func TestNoCoinProofIsMadeOfWhatIsNotSo(t *testing.T) {
	n := ct.New(t, hbs.Merged, 2)
	coin := n.CoinAt(n.Leaf())
	tx := ct.Spend(coin)
	leaf, root := n.Mine(n.Leaf(), tx).Outline(), n.Mine(ct.Root)
	made, up := hbs.Opening{Log: hbs.CoinLog, Coin: ct.Output(tx)}, []hbs.Outline{leaf, root.Outline()}
	proof := ct.Must(hbs.NewCoinProof(made, up))
	require.ErrorIs(t, errorOf(proof.Verify(ct.Must(shard.NewTree(4, 2)), &root.Header)), hbs.ErrProof)

	// Nor does a spend pass for a coin by its bytes.
	data, spent := proof.Encode(), hbs.SpentLog.Entry(coin)
	asSpend := slices.Concat([]byte{2, 1, byte(hbs.SpentLog), 0}, spent, data[4+len(hbs.CoinLog.Entry(made.Coin)):])
	for _, err := range []error{
		errorOf(hbs.DecodeProof(asSpend)),
		errorOf(hbs.NewCoinProof(made, nil)),
		errorOf(hbs.NewCoinProof(made, []hbs.Outline{leaf, leaf})),
		errorOf(hbs.NewCoinProof(hbs.Opening{Log: hbs.SpentLog, Coin: coin}, up)),
		errorOf(hbs.NewCoinProof(hbs.Opening{Log: hbs.CoinLog, Coin: coin}, up)),
		errorOf(hbs.NewCoinProof(hbs.Opening{Log: hbs.RewardLog, Coin: made.Coin}, up)),
		errorOf(ct.Spend(coin).WithProofs(proof)),
	} {
		require.ErrorIs(t, err, hbs.ErrProof)
	}
}

func TestMergedParametersAreCheckedAndCommitted(t *testing.T) {
	for reason, change := range map[string]ct.Option{
		"dispute depth 0":      func(p *hbs.Params) { p.DisputeDepth = 0 },
		"dispute depth 65537":  func(p *hbs.Params) { p.DisputeDepth = 65_537 },
		"a dossier could take": func(p *hbs.Params) { p.Pace[2] = hbs.MaxPace },
		"are for the merged":   func(p *hbs.Params) { p.Structure = hbs.Concurrent },
	} {
		require.ErrorContains(t, errorOf(hbs.NewRules(ct.Params(t, hbs.Merged, 3, change))), reason)
	}
	for _, change := range []ct.Option{func(p *hbs.Params) { p.ChainID++ }, func(p *hbs.Params) { p.DisputeDepth++ }} {
		require.NotEqual(t, ct.Rules(t, hbs.Merged, 3).Genesis(), ct.Rules(t, hbs.Merged, 3, change).Genesis())
	}
}

func TestADossierPastItsBoundHasNoEncoding(t *testing.T) {
	d := ct.Must(hbs.DecodeDossier(goldenMessages(t)["dossier/header-2"]))
	d.Context = slices.Repeat(d.Context[:1], hbs.MaxDossierBytes/330)
	require.ErrorIs(t, errorOf(d.Encode()), hbs.ErrEncoding)
	require.ErrorIs(t, errorOf(new(hbs.Dossier).Encode()), hbs.ErrEncoding)
	require.ErrorIs(t, errorOf((&hbs.Dossier{Path: []*hbs.Header{{}}}).Encode()), hbs.ErrFormat)
}

func TestWhatVersion2WouldLoseHasNoEncoding(t *testing.T) {
	for reason, edits := range map[hbs.RuleError][]func(*hbs.Block){
		hbs.ErrTally: {func(b *hbs.Block) { b.Plain.Bits++ }},
		hbs.ErrCarrier: {
			func(b *hbs.Block) { b.Merged.Carrier.AuxPoW = nil },
			func(b *hbs.Block) { b.Merged.Carrier.AuxPoW.Coinbase = make([]byte, auxpow.MaxBytes) },
		},
		hbs.ErrProof: {func(b *hbs.Block) { b.Merged = nil }}, // a coin's proof in a block of version 1
	} {
		for _, edit := range edits {
			b := goldenBlock(t, "root-2")
			edit(b)
			require.ErrorIs(t, errorOf(b.Encode()), reason)
		}
	}
}

func TestAMergedBlockNeedsThePeaksBeforeIt(t *testing.T) {
	n := ct.New(t, hbs.Merged, 2)
	n.MineRound()
	b, l := n.Build(n.Leaf()), n.Lineage(n.Leaf())
	require.NoError(t, b.CheckLogs(l))
	l.Peaks[hbs.RewardLog][0][0]++
	require.ErrorIs(t, b.CheckLogs(l), hbs.ErrPeaks)
	require.ErrorIs(t, errorOf(n.Round().Assemble(l, hbs.Contents{Position: n.Leaf()})), hbs.ErrPeaks)
}

func TestAMergedProofShowsOneOutputOnly(t *testing.T) {
	proof := ct.Must(hbs.DecodeProof(goldenMessages(t)["proof/leaf-2"]))
	beside := hbs.Coin{OutPoint: wire.OutPoint{Hash: proof.TxID(), Index: 1}}
	_, shown := proof.Coin(beside.OutPoint)
	require.False(t, shown)
	require.ErrorIs(t, errorOf(ct.Spend(beside).WithProofs(proof)), hbs.ErrProof)
}

// The bound on a network's dossiers rests on this.
func TestABareHeaderTakesAtMost400BytesBesidesItsLists(t *testing.T) {
	const ones = 1<<64 - 1
	fixed, head := difficulty.Fixed{Hi: ones, Lo: ones}, hbs.LogHead{Size: merklelog.MaxSize}
	h := hbs.Header{
		Base: wire.BlockHeader{Version: -1, Bits: 1<<32 - 1, Timestamp: time.Unix(1<<32-1, 0)}, Position: ct.At(30, shard.MaxLeaves-1),
		Height: 1 << 62, Minted: segment.MaxValue, Children: make([]hbs.Link, shard.MaxArity),
		Tally:  difficulty.Tally{{Blocks: ones, Transactions: ones, Bits: ones, Value: fixed, Beta: fixed, BlockValue: fixed}},
		Merged: &hbs.MergedHeader{Turn: 1 << 62, Logs: hbs.Logs{head, head, head}},
	}
	require.LessOrEqual(t, len(ct.Must(h.Encode())), 400+90+32*shard.MaxArity)
}

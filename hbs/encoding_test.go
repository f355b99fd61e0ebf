package hbs_test

import (
	"errors"
	"runtime"
	"slices"
	"testing"

	"github.com/btcsuite/btcd/wire"
	"github.com/stretchr/testify/require"

	"github.com/hbslib/go-hbs/difficulty"
	"github.com/hbslib/go-hbs/hbs"
	ct "github.com/hbslib/go-hbs/internal/chaintest"
	"github.com/hbslib/go-hbs/segment"
	"github.com/hbslib/go-hbs/shard"
)

// checkDecoder wants a rule error or the same bytes again, and memory in proportion.
func checkDecoder(t *testing.T, kind string, data []byte) {
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	again, err := recoders[kind](data)
	runtime.ReadMemStats(&after)
	require.Less(t, after.TotalAlloc-before.TotalAlloc, uint64(1<<18+200*len(data)))
	if err != nil {
		require.ErrorIs(t, err, hbs.ErrEncoding)
		return
	}
	require.Equal(t, data, again)
}

func fuzzDecoder(f *testing.F, kind string) {
	for name, data := range goldenMessages(f) {
		if kindOf(name) == kind {
			f.Add(data)
		}
	}
	f.Add([]byte("\x01\x02\x00\x00\x00\xfe\xff\xff\x0f\x00")) // a million inputs
	f.Fuzz(func(t *testing.T, data []byte) { checkDecoder(t, kind, data) })
}

func FuzzDecodeTx(f *testing.F)      { fuzzDecoder(f, "tx") }
func FuzzDecodeHeader(f *testing.F)  { fuzzDecoder(f, "header") }
func FuzzDecodeBlock(f *testing.F)   { fuzzDecoder(f, "block") }
func FuzzDecodeProof(f *testing.F)   { fuzzDecoder(f, "proof") }
func FuzzDecodeOutline(f *testing.F) { fuzzDecoder(f, "outline") }
func FuzzDecodeDossier(f *testing.F) { fuzzDecoder(f, "dossier") }
func FuzzDecodeStretch(f *testing.F) { fuzzDecoder(f, "stretch") }

func TestOnlyWholeMessagesOfThisVersionDecode(t *testing.T) {
	for name, data := range goldenMessages(t) {
		refused := func(data []byte) { require.ErrorIs(t, errorOf(recoders[kindOf(name)](data)), hbs.ErrEncoding, name) }
		for end := range data {
			refused(data[:end])
		}
		refused(append(slices.Clone(data), 0))
		other := map[byte]byte{1: 2, 2: 1, 3: 1}[data[0]]
		for _, version := range []byte{0, other, 4} {
			refused(append([]byte{version}, data[1:]...))
		}
	}
	for kind, recode := range recoders {
		limit := hbs.MaxBlockBytes
		if kind == "dossier" {
			limit = hbs.MaxDossierBytes
		}
		require.ErrorContains(t, errorOf(recode(make([]byte, limit+1))), "want at most")
	}
}

func TestEveryMessageHasOneEncoding(t *testing.T) {
	for name, data := range goldenMessages(t) {
		for i := range data {
			for _, bit := range []byte{0x01, 0x80} {
				changed := slices.Clone(data)
				changed[i] ^= bit
				if again, err := recoders[kindOf(name)](changed); err == nil {
					require.Equal(t, changed, again, "%s, byte %d", name, i)
				}
			}
		}
	}
	golden := goldenMessages(t)
	tx := golden["tx/marked"]
	require.ErrorContains(t, errorOf(hbs.DecodeTx(append(tx[:len(tx)-1], 1, 0))), "the proof flag but no proof")
	require.ErrorContains(t, errorOf(hbs.DecodeBlock(append(golden["header/leaf"], 0))), "no transactions")
}

func TestABlockIsItsHeaderAndItsBody(t *testing.T) {
	for name, data := range goldenMessages(t) {
		if kindOf(name) == "block" {
			b := ct.Must(hbs.DecodeBlock(data))
			require.Equal(t, data, slices.Concat(ct.Must(b.Header.Encode()), ct.Must(b.EncodeBody())), name)
			require.Equal(t, append([]byte("before"), data...), ct.Must(b.AppendTo([]byte("before"))), name)
			body := ct.Must(b.EncodeBody())
			require.Equal(t, data, ct.Must(ct.Must(b.DecodeBody(body)).Encode()), name)
			require.ErrorIs(t, errorOf(b.DecodeBody(append(body, 0))), hbs.ErrEncoding, name)
			require.ErrorIs(t, errorOf(b.DecodeBody(body[:len(body)-1])), hbs.ErrEncoding, name)
		}
	}
	require.ErrorIs(t, errorOf(new(hbs.Block).EncodeBody()), hbs.ErrCoinbase)
}

// Were one byte left out, a relay could change it and the block would keep its hash.
func TestTheHashCoversEveryByteOfABlock(t *testing.T) {
	for name, data := range goldenMessages(t) {
		if kindOf(name) != "block" {
			continue
		}
		hash := ct.Must(hbs.DecodeBlock(data)).Hash()
		for i := range data {
			changed := slices.Clone(data)
			changed[i] ^= 1
			b, err := hbs.DecodeBlock(changed)
			uncarried := err == nil && b.Merged != nil && errors.Is(b.CheckWork(), hbs.ErrCarrier)
			require.True(t, err != nil || b.Hash() != hash || b.CheckCommitment() != nil || b.CheckBody() != nil || uncarried, "%s, byte %d", name, i)
		}
	}
}

func TestAHeaderOutsideTheFormatDoesNotEncode(t *testing.T) {
	for _, c := range []struct {
		header hbs.Header
		reason hbs.RuleError
	}{
		{hbs.Header{Position: ct.At(-2, 0)}, hbs.ErrPosition},
		{hbs.Header{Position: ct.At(-1, 1)}, hbs.ErrPosition},
		{hbs.Header{Position: ct.At(shard.MaxLevels, 0)}, hbs.ErrPosition},
		{hbs.Header{Position: ct.At(1, -1)}, hbs.ErrPosition},
		{hbs.Header{Position: ct.At(1, shard.MaxLeaves)}, hbs.ErrPosition},
		{hbs.Header{Height: -1}, hbs.ErrHeight},
		{hbs.Header{Height: 1<<62 + 1}, hbs.ErrHeight},
		{hbs.Header{Minted: -1}, hbs.ErrReward},
		{hbs.Header{Minted: segment.MaxValue + 1}, hbs.ErrReward},
		{hbs.Header{Children: make([]hbs.Link, shard.MaxArity+1)}, hbs.ErrLink},
		{hbs.Header{Tally: make(difficulty.Tally, shard.MaxLevels+1)}, hbs.ErrTally},
		{hbs.Header{Schedule: difficulty.Schedule{Beta: make([]difficulty.Fixed, shard.MaxLevels+1)}}, hbs.ErrSchedule},
		{hbs.Header{Position: ct.At(1, 0), Plain: difficulty.Totals{Bits: 1}}, hbs.ErrSchedule},
		{hbs.Header{Position: ct.Plain, Height: 1}, hbs.ErrCommitment},
		{hbs.Header{Position: ct.Plain, Seed: [32]byte{1}}, hbs.ErrCommitment},
	} {
		require.ErrorIs(t, errorOf(c.header.Encode()), c.reason)
		require.ErrorIs(t, c.header.CheckCommitment(), c.reason)
	}
}

func TestTheLargestHeaderFitsItsBound(t *testing.T) {
	const ones = 1<<64 - 1
	fixed := difficulty.Fixed{Hi: ones, Lo: ones}
	totals := difficulty.Totals{Blocks: ones, Transactions: ones, Bits: ones, Value: fixed, Beta: fixed, BlockValue: fixed}
	h := hbs.Header{
		Height: 1 << 62, Minted: segment.MaxValue, Children: make([]hbs.Link, shard.MaxArity), Plain: totals,
		Tally: slices.Repeat(difficulty.Tally{totals}, shard.MaxLevels),
		Schedule: difficulty.Schedule{
			Shares: slices.Repeat([]difficulty.Share{1<<32 - 1}, shard.MaxLevels), Beta: slices.Repeat([]difficulty.Fixed{fixed}, shard.MaxLevels),
		},
	}
	data := ct.Must(h.Encode())
	require.Equal(t, data, ct.Must(recoders["header"](data)))
}

func TestABlockOverTheLargestWeightHasNoEncoding(t *testing.T) {
	b := ct.Must(hbs.DecodeBlock(goldenMessages(t)["block/leaf"]))
	heavy := ct.Edited(b.Txs[1], func(m *wire.MsgTx) { m.TxOut[0].PkScript = make([]byte, 600_000) })
	b.Txs = []*hbs.Tx{heavy}
	one := ct.Must(b.Encode())
	header := len(ct.Must(b.Header.Encode()))
	two := slices.Concat(one[:header], []byte{2}, one[header+1:], one[header+1:])
	require.ErrorIs(t, errorOf(hbs.DecodeBlock(two)), hbs.ErrWeight)

	b.Txs = slices.Repeat(b.Txs, 2000) // more than an int32 holds
	require.EqualValues(t, 1<<31-1, b.Weight())
	require.ErrorIs(t, errorOf(b.Encode()), hbs.ErrWeight)
}

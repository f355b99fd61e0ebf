package hbs_test

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/btcsuite/btcd/txscript"
	"github.com/btcsuite/btcd/wire"
	"github.com/stretchr/testify/require"

	"github.com/hbslib/go-hbs/hbs"
	ct "github.com/hbslib/go-hbs/internal/chaintest"
	"github.com/hbslib/go-hbs/reward"
	"github.com/hbslib/go-hbs/segment"
	"github.com/hbslib/go-hbs/shard"
)

// homeMessages mines one message of each kind that the home-shard rule changes.
func homeMessages(t ct.T) map[string][]byte {
	n := ct.NewHome(t, 2)
	source, home := ct.At(1, 0), ct.At(1, 1)
	n.Votes = true
	n.MineRounds(4)
	payment := n.Pay([]hbs.Coin{n.CoinAt(source), n.CoinAt(source)}, []shard.Position{home, source})
	round := n.MineRound(payment)
	arrival := n.ArrivalOf(source, ct.Output(payment))

	payout := n.Build(home).Txs[1]
	greedy := n.Forge(home, ct.Must(ct.Edited(payout, ct.Paying(1)).WithProofs(payout.Proof(0))))
	falsePayout := n.Convicts(greedy, hbs.ErrPayout)
	b := n.Mine(home, arrival)
	secondArrival := n.Convicts(n.Forge(home, arrival), hbs.ErrDoubleSpend)
	cited := n.Proved(n.Send(ct.Output(arrival), home))
	return map[string][]byte{
		"tx/3-payment":      payment.Encode(),
		"tx/3-cited":        cited.Encode(),
		"tx/3-arrival":      arrival.Encode(),
		"tx/3-payout":       payout.Encode(),
		"proof/3-departed":  arrival.Proof(0).Encode(),
		"proof/3-citation":  cited.Proof(0).Encode(),
		"header/3-root":     ct.Must(round[2].Header.Encode()),
		"header/3-bare":     ct.Must(b.Bare().Encode()),
		"block/3-leaf":      ct.Must(b.Encode()),
		"dossier/3-payout":  ct.Must(falsePayout.Encode()),
		"dossier/3-arrival": ct.Must(secondArrival.Encode()),
		"stretch/3-rewards": falsePayout.Rewards.Encode(),
	}
}

func TestGoldenGenesisHashesOfNamedNetworks(t *testing.T) {
	hashes := make(map[string][]byte)
	for name, preset := range map[string]func(string, int, int) (hbs.Params, error){"network": hbs.NetworkParams, "test": hbs.TestNetworkParams} {
		for _, levels := range [][2]int{{1, 1}, {2, 24}, {18, 18}} {
			genesis := ct.Must(hbs.NewRules(ct.Must(preset("golden", levels[0], levels[1])))).Genesis()
			hashes[fmt.Sprintf("%s/%d-%d", name, levels[0], levels[1])] = genesis[:]
		}
	}
	require.Equal(t, ct.Golden(t, "genesis-v3.txt", func() map[string][]byte { return hashes }), hashes)
}

// This is what a second implementation would do, from docs/spec/formats.md and SHA-256 alone.
func TestAnArrivalByHand(t *testing.T) {
	golden := goldenMessages(t)
	payment, arrival := ct.Must(hbs.DecodeTx(golden["tx/3-payment"])), ct.Must(hbs.DecodeTx(golden["tx/3-arrival"]))
	id, genesis := payment.ID(), ct.NewHome(t, 2).Rules().Genesis()
	network := string(genesis[:8])
	require.Equal(t, "\x6a\x14HBS\x03\x00"+network+"\x01\x00"+"\x02\x01\xe8\x07"+"\x00", string(payment.Msg().TxOut[2].PkScript))

	want := doubleHash([]byte("\x02\x00\x00\x00" +
		"\x01" + string(id[:]) + "\x00\x00\x00\x00" + "\x00" + "\xff\xff\xff\xff" +
		"\x02" + "\x24\xdb\xf5\x05\x00\x00\x00\x00" + "\x01\x51" + // half of two bitcoins less the fee, less the toll
		"\x00\x00\x00\x00\x00\x00\x00\x00" + "\x13\x6a\x11HBS\x03\x01" + network + "\x01\x01" + "\x01\x00" +
		"\x00\x00\x00\x00"))
	require.Equal(t, [32]byte(want), [32]byte(arrival.ID()))
	require.Equal(t, string(id[:])+"\x00\x00\x00\x00"+"\xa4\xb6\xd7\x2f"+"\x41\x01\xe8\x07"+"\x01\x51", string(hbs.CoinLog.Entry(ct.Output(payment))))
}

func TestMalformedShardMarkersAreRefused(t *testing.T) {
	const start = "HBS\x03\x00network!\x01\x00" // a payment in shard 1/0
	marked := func(data string, script []byte) error {
		_, err := hbs.NewTx(&wire.MsgTx{
			TxIn:  []*wire.TxIn{{}},
			TxOut: []*wire.TxOut{{Value: 5, PkScript: script}, {PkScript: append([]byte{txscript.OP_RETURN, byte(len(data))}, data...)}},
		})
		return err
	}
	require.NoError(t, marked(start+"\x00", ct.Anyone()))
	require.NoError(t, marked(start+"\x02\x01\x05", bytes.Repeat(ct.Anyone(), 256)))
	for name, data := range map[string]string{
		"no home":             start,
		"a home too many":     start + "\x00\x00",
		"its own shard spelt": start + "\x02\x00\x00",
		"a toll of 700 BTC":   start + "\x02\x01" + string(binary.AppendUvarint(nil, 700e8)),
		"a level of 31":       start + "\x20\x00\x00",
		"a padded number":     start + "\x80\x00",
		"an unknown kind":     "HBS\x03\x04network!\x01\x00",
		"a coinbase's kind":   "HBS\x03\x03network!\x01\x00",
		"a payout of 16,385":  "HBS\x03\x02network!\x01\x00\x00\x81\x80\x01",
		"cut off":             start[:9],
	} {
		require.ErrorIs(t, marked(data, ct.Anyone()), hbs.ErrMarker, name)
	}
	for _, script := range [][]byte{{txscript.OP_RETURN}, bytes.Repeat(ct.Anyone(), 257)} {
		require.ErrorIs(t, marked(start+"\x02\x01\x05", script), hbs.ErrMarker, "it could never arrive")
	}
	for _, home := range []hbs.Home{{Toll: 1}, {Position: ct.At(1, -1)}, {Position: ct.At(1, 0), Toll: -1}} {
		_, err := hbs.ShardMarker{Homes: []hbs.Home{home}}.Output()
		require.ErrorIs(t, err, hbs.ErrMarker)
	}
}

func TestEarlierVersionsCannotHoldWhatVersionThreeAdds(t *testing.T) {
	for name, data := range goldenMessages(t) {
		if kindOf(name) == "header" {
			continue // its bytes may spell another header of the other version
		}
		other := bytes.Clone(data)
		if other[0] = 3; strings.Contains(name, "/3-") {
			other[0] = 2
		}
		_, err := recoders[kindOf(name)](other)
		require.ErrorIs(t, err, hbs.ErrEncoding, name)
	}
	entry := hbs.CoinLog.Entry(hbs.Coin{Value: 1, Home: 1, Shard: 1})
	entry[len(entry)-2] = 0
	_, err := hbs.CoinLog.Coin(entry)
	require.ErrorIs(t, err, hbs.ErrEncoding, "index 0 has the short form")
}

func TestANetworksNameSetsItApart(t *testing.T) {
	p := ct.Must(hbs.NetworkParams("abc", 2, 18))
	require.EqualValues(t, 0xba78, p.ChainID, "SHA-256 of abc starts so")
	require.Equal(t, slices.Concat([]int{1}, slices.Repeat([]int{24}, 16), []int{64}), p.Pace)
	q := p
	q.Name = "abd"
	require.NotEqual(t, ct.Must(hbs.NewRules(p)).Network(), ct.Must(hbs.NewRules(q)).Network())

	for want, edit := range map[string]ct.Option{
		"printable text":       func(p *hbs.Params) { p.Name = "a\nb" },
		"at most 64 bytes":     func(p *hbs.Params) { p.Name = strings.Repeat("a", 65) },
		"payout interval":      func(p *hbs.Params) { p.PayoutInterval = -1 },
		"levels mint":          func(p *hbs.Params) { p.MintLevels = -1 },
		"at least 40000":       func(p *hbs.Params) { p.MaxWeight = 39_999 },
		"a subsidy of":         func(p *hbs.Params) { p.Emission = reward.Emission{Initial: 700 * segment.BTC, Halving: 1000} },
		"which is no open":     ct.Coins(hbs.Coin{Home: 2}),
		"1/2, which is no":     ct.Coins(hbs.Coin{Home: 1, Shard: 2}),
		"departs":              ct.Coins(hbs.Coin{Departs: true}),
		"the schedule uses 2 ": ct.Spending(hbs.HomeLevel),
	} {
		q = p
		edit(&q)
		_, err := hbs.NewRules(q)
		require.ErrorIs(t, err, hbs.ErrParams)
		require.ErrorContains(t, err, want)
	}
	for _, levels := range [][2]int{{0, 2}, {3, 2}, {2, 32}} {
		_, err := hbs.NetworkParams("abc", levels[0], levels[1])
		require.ErrorIs(t, err, hbs.ErrParams)
	}
}

func TestBandsAndFloorsSpreadOverTheOpenLevels(t *testing.T) {
	round := ct.Must(hbs.NewRules(ct.Must(hbs.NetworkParams("abc", 2, 18)))).FirstRound()
	// The edge is at 2^12.5 satoshis a bit, or 0.116 BTC in 250 bytes, for which the tariff asks 116 satoshis.
	require.Equal(t, []int{1, 0}, []int{round.DefaultLevel(segment.BTC / 9), round.DefaultLevel(segment.BTC / 8)})
	require.Equal(t, []reward.Rate{463, 10}, []reward.Rate{round.FeeRate(0), round.FeeRate(1)})
}

func TestAnIdleTreeOfEighteenLevelsMakesAHundredthOfTheBlocks(t *testing.T) {
	blocks := func(p hbs.Params) (all int) {
		rules := ct.Must(hbs.NewRules(p))
		for level := range rules.MintLevels() { // a draft below them is idle
			all += p.Tree.Width(level) * rules.FirstRound().Pace(level)
		}
		return all
	}
	require.Equal(t, 1+24*(1<<13-2), blocks(ct.Must(hbs.NetworkParams("abc", 18, 18))))
	require.Greater(t, blocks(ct.Must(hbs.BitcoinParams(hbs.Merged, 18))), 100*24<<13)
}

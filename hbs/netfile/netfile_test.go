package netfile_test

import (
	"bytes"
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/text/encoding/unicode"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/address"
	"github.com/hbslib/go-hbs/hbs/netfile"
	ct "github.com/hbslib/go-hbs/internal/chaintest"
	"github.com/hbslib/go-hbs/pow"
	"github.com/hbslib/go-hbs/reward"
	"github.com/hbslib/go-hbs/segment"
	"github.com/hbslib/go-hbs/shard"
)

var start = time.Date(2027, time.January, 31, 12, 0, 0, 0, time.UTC)

func sample(t *testing.T) netfile.File {
	t.Helper()
	f := netfile.New("Río Verde", 3, 24, start, 10*time.Minute)
	f.Work, f.Seeds = pow.NewWork(1<<63+12345), []string{"/ip4/192.0.2.1/tcp/8481/p2p/12D3KooWSeed"}
	script := append([]byte{0, 20}, bytes.Repeat([]byte{7}, 20)...)
	f.Funds = []netfile.Fund{
		{Address: ct.Must(address.New(ct.Must(f.Rules()), script, shard.Position{Level: 23, Index: 3 << 21})), Amount: 20_000_000*segment.BTC - 1},
		{Address: ct.Must(address.Parse(ct.Must(f.Rules()), "bcrt1qw508d6qejxtdg4y5r3zarvary0c5xw7kygt080")), Amount: 1},
	}
	return f
}

func golden() string { return string(ct.Must(os.ReadFile("testdata/format1.json"))) }

func genesis(t *testing.T, text []byte) string {
	t.Helper()
	rules, _, err := netfile.Decode(text)
	require.NoError(t, err)
	return rules.Genesis().String()
}

// depths has a line for each greatest depth, with a digest of the networks of every first one.
func depths(t *testing.T) (lines []string) {
	t.Helper()
	unfunded, _, _ := strings.Cut(golden(), `"funds"`)
	unfunded += `"funds": [], "address_prefix": "rio", "mainnet": true, "fee_per_coin": "0", "least_fee_per_kb": "0"}`
	for most := 1; most <= 24; most++ {
		digest := sha256.New()
		for first := 1; first <= most; first++ {
			edit := strings.NewReplacer(`"levels": 3`, fmt.Sprint(`"levels": `, first), `"max_levels": 24`, fmt.Sprint(`"max_levels": `, most))
			digest.Write([]byte(genesis(t, []byte(edit.Replace(unfunded)))))
		}
		lines = append(lines, fmt.Sprintf("%d %x", most, digest.Sum(nil)))
	}
	return lines
}

// If this fails after a change to a preset, the format needs a copy of the old one.
func TestAFileDescribesTheSameNetworkInEveryRelease(t *testing.T) {
	want := strings.Split(strings.TrimSpace(string(ct.Must(os.ReadFile("testdata/format1-genesis.txt")))), "\n")
	require.Equal(t, want[0], genesis(t, []byte(golden())))
	require.Equal(t, want[1:], depths(t))
}

func TestAFileSaysWhatItsNetworkIs(t *testing.T) {
	rules, seeds, err := netfile.Decode(ct.Must(sample(t).Encode()))
	require.NoError(t, err)
	p := rules.Params()
	assert.Equal(t, sample(t).Seeds, seeds)
	assert.Equal(t, ct.Must(sample(t).Rules()).Genesis(), rules.Genesis())
	assert.Equal(t, []any{hbs.Merged, hbs.HomeShard, 3, 24, start}, []any{p.Structure, p.Spend, rules.FirstRound().Levels(), p.Tree.Levels(), p.Genesis.Time})
	assert.Equal(t, ct.Must(hbs.NetworkParams("any", 3, 24)).Pace, p.Pace)
	assert.Equal(t, []shard.Position{{Level: 2, Index: 3}, {}}, []shard.Position{rules.Home(p.Genesis.Coins[0]), rules.Home(p.Genesis.Coins[1])})
	assert.EqualValues(t, int64(1_999_999_999_999_999), p.Genesis.Coins[0].Value)
	assert.Regexp(t, "^roverd[a-z]{2}$", rules.AddressPrefix())
}

func TestToolsAndEditorsLeaveTheNetworkAsItIs(t *testing.T) {
	var floats any
	require.NoError(t, json.Unmarshal([]byte(golden()), &floats))
	for name, text := range map[string]string{
		"floats and sorted keys": string(ct.Must(json.Marshal(floats))),
		"a BOM and CRLF":         "\ufeff" + strings.ReplaceAll(golden(), "\n", "\r\n"),
		"UTF-16":                 ct.Must(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(golden())),
		"amounts as numbers":     strings.NewReplacer(`"19999999.99999999"`, "19999999.99999999", `"0.00000001"`, "1e-08").Replace(golden()),
		"other units and zones":  strings.NewReplacer(`"10m"`, `"600s"`, "T12:00:00Z", " 13:00:00+0100").Replace(golden()),
		"a count with a point":   strings.Replace(golden(), "2016", "2016.0", 1),
	} {
		assert.Equal(t, genesis(t, []byte(golden())), genesis(t, []byte(text)), name)
	}
}

func TestTheJSONOfParamsIsReadToo(t *testing.T) {
	p := ct.Must(hbs.TestParams(hbs.Concurrent, 3))
	text := ct.Must(json.Marshal(p))
	require.Equal(t, ct.Must(hbs.NewRules(p)).Genesis().String(), genesis(t, append([]byte("\ufeff"), text...)))
	_, _, err := netfile.Decode(bytes.Replace(text, []byte(`"Halving"`), []byte(`"Halfing"`), 1))
	require.ErrorContains(t, err, `"Halfing"`)
}

func TestAMistakeIsNamed(t *testing.T) {
	for _, c := range []struct{ old, edited, want string }{
		{`"window"`, `"windw"`, `unknown key "windw"`},
		{`"window"`, `"Window"`, `unknown key "Window"`},
		{`"amount"`, `"value"`, `fund 1: unknown key "value"`},
		{`"window": 2016,`, ``, `"window" is missing`},
		{`"window": 2016,`, `"window": 8, "window": 2016,`, "given twice"},
		{`2016`, `null`, "null"},
		{`2016`, `"2016"`, "a whole number"},
		{`2016,`, `2016`, "line 9"},
		{`"10m"`, `600`, "with its unit"},
		{`"2h"`, `"1.5s"`, "whole seconds"},
		{`"9223372036854788153"`, `9223372036854788153`, "in quotes"},
		{`"9223372036854788153"`, `"0"`, "at least 2"},
		{`"50"`, `"0,5"`, "such as 0.025"},
		{`"0.00000001"`, `"0"`, "has no amount"},
		{`"0.00000001"`, `"2000000"`, "21 million"},
		{`T12:00:00Z`, ``, "with its zone"},
		{`"payout_interval": 144`, `"payout_interval": 0`, "at least 1"},
		{`"format": 1`, `"format": 2, "later": 1`, "only format 1"},
		{`"mainnet": false`, `"mainnet": true`, "fund 2"},
		{`"max_levels": 24`, `"max_levels": 12`, "not in this network's tree"},
		{"í", "i\u0301", "decomposed"},
		{`Verde"`, `Verde "`, "spaces around"},
		{`2016`, `2016.5`, "a whole number"},
		{`"max_levels": 24`, `"max_levels": 25`, "at most 24"},
		{"í", "\xed", "not UTF-8"},
		{golden(), "", "line 1"},
		{golden(), "[]", "an object"},
		{"{", strings.Repeat(" ", netfile.MaxBytes) + "{", "more than"},
	} {
		require.Contains(t, golden(), c.old)
		_, _, err := netfile.Decode([]byte(strings.Replace(golden(), c.old, c.edited, 1)))
		assert.ErrorIs(t, err, hbs.ErrParams, c.want)
		assert.ErrorContains(t, err, c.want)
	}
}

func TestAnEmissionThatDoesNotFitIsToldWhatDoes(t *testing.T) {
	with := func(subsidy segment.Satoshi, halving int64) error {
		f := sample(t)
		f.Emission = reward.Emission{Initial: subsidy * segment.BTC, Halving: halving}
		_, err := f.Encode()
		return err
	}
	require.ErrorContains(t, with(50, 1_000_000), "a subsidy of up to 10.5, or a halving every 210000 blocks")
	require.ErrorContains(t, with(2, 0), "2 coins can stay constant for up to 5250000 root blocks")
	require.NoError(t, with(2, 5_250_000))
	require.Error(t, with(2, 5_250_001))
	require.NoError(t, with(0, 1))
}

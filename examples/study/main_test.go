package main

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/hbslib/go-hbs/examples/internal/cli"
	"github.com/hbslib/go-hbs/internal/testenv"
)

// output names the JSON fields again, so that renaming one fails here.
type output struct {
	Generated    bool     `json:"generated"`
	Transactions int      `json:"transactions"`
	ZeroValue    int      `json:"zero_value"`
	Blocks       int      `json:"blocks"`
	CEta         float64  `json:"c_eta"`
	ByValue      float64  `json:"c_eta_by_value"`
	PerBlock     *float64 `json:"c_eta_per_block"`
	Usable       int      `json:"usable_levels"`
	Lambda       float64  `json:"hybrid_lambda"`
	Flat         map[string]float64
	Levels       []map[string]float64
}

func runWith(stdin string, args ...string) (code int, stdout, stderr string) {
	var out, errs strings.Builder
	code = run(args, strings.NewReader(stdin), &out, &errs)
	return code, out.String(), errs.String()
}

func runJSON(t *testing.T, stdin string, args ...string) (got output) {
	t.Helper()
	code, stdout, stderr := runWith(stdin, append([]string{"-json"}, args...)...)
	require.Zero(t, code, stderr)
	require.NoError(t, json.Unmarshal([]byte(stdout), &got))
	return got
}

func assertClose(t *testing.T, want, got map[string]float64) {
	t.Helper()
	for name, x := range want {
		require.Contains(t, got, name)
		assert.InDelta(t, x, got[name], 1e-9*x, name)
	}
}

// The expected figures were computed apart from this code. They agree with the
// paper's scripts wherever no band is empty.
func TestMainnetData(t *testing.T) {
	text, err := os.ReadFile("testdata/mainnet.json")
	require.NoError(t, err)
	var cases []struct {
		File string
		Want output
	}
	require.NoError(t, json.Unmarshal(text, &cases))
	require.Len(t, cases, 18)
	for _, c := range cases {
		levels := strconv.Itoa(len(c.Want.Levels))
		t.Run(filepath.Base(c.File)+"/"+levels, func(t *testing.T) {
			t.Parallel()
			find := testenv.Shared
			name, shipped := strings.CutPrefix(c.File, "btcd:")
			if shipped {
				find = testenv.Btcd
			}
			got := runJSON(t, "", "-levels", levels, find(t, name))
			assert.Equal(t, c.Want.Transactions, got.Transactions)
			assert.Equal(t, c.Want.Blocks, got.Blocks)
			assert.InEpsilon(t, c.Want.CEta, got.CEta, 1e-9)
			require.Len(t, got.Levels, len(c.Want.Levels))
			for level, want := range c.Want.Levels {
				assertClose(t, want, got.Levels[level])
			}
		})
	}
}

func TestSharedExports(t *testing.T) {
	for _, c := range []struct {
		file, flags  string
		transactions int
		satoshis     float64
		warning      string
	}{
		{"btc-whole-and-fraction.jsonl", "-unit btc", 5, 7_276_000_000, "^$"},
		{"witness-left-out.json", "", 3, 3_579_499_782, "has no witnesses"},
		{"size-is-vsize.json", "", 2, 76_884_994, "lacks its witnesses"},
		{"blockchair-json.json", "", 4, 439_561_305, "^$"},
		{"block-template.json", "", 3, 2_987_132_040, "^$"},
		{"psql-output.txt", "", 3, 650_514_223, "^$"},
	} {
		t.Run(c.file, func(t *testing.T) {
			code, stdout, stderr := runWith("", append(strings.Fields(c.flags), "-json", testenv.Shared(t, "faults/inputs/"+c.file))...)
			require.Zero(t, code, stderr)
			var got output
			require.NoError(t, json.Unmarshal([]byte(stdout), &got))
			var satoshis float64
			for _, level := range got.Levels {
				satoshis += level["total_value"]
			}
			assert.Equal(t, c.transactions, got.Transactions)
			assert.Equal(t, c.satoshis, satoshis)
			assert.Regexp(t, c.warning, stderr)
		})
	}
}

// The rows of two blocks are mixed. In sat/bit and thousands of bits:
//
//	block 1: 1e6 x 1, 3e6 x 3 at level 0;  100 x 1 at level 1
//	block 2: 5e6 x 2          at level 0
const twoBlocks = `block_height,size,output_value
1,125,1000000000
2,250,10000000000
1,125,100000
2,125,0
1,375,9000000000
`

func TestEveryFigureOnSmallData(t *testing.T) {
	got := runJSON(t, twoBlocks, "-", "-levels", "2", "-subsidy", "1", "-hash-rate", "1e12", "-joules-per-th", "3600")
	const pooled, value, perBlock = 180.001, 200.001, 180.001 // BTC: 3e6 x 6; the sum; 2e6 x 4 + 5e6 x 2
	assert.Equal(t, []int{4, 1, 2, 1}, []int{got.Transactions, got.ZeroValue, got.Blocks, got.Usable})
	assert.InEpsilonSlice(t, []float64{1200 / pooled, 1200 / value, 1200 / perBlock, 0.001 / pooled},
		[]float64{got.CEta, got.ByValue, *got.PerBlock, got.Lambda}, 1e-9)

	const share = 180 / pooled // of a round, which takes 0.6 kWh
	assertClose(t, map[string]float64{
		"count": 3, "eta": 1200 / pooled * 0.03, "time": 600 * share, "reward": 1e8 * share, "relative_fee": 1,
		"energy": 0.6 * share, "energy_per_tx": 0.4 * share, "cost_per_tx": 0.04 * share,
		"mean_size": 250, "min_beta": 1e6, "max_beta": 5e6, "mean_beta": 3e6,
		"min_value": 1e9, "max_value": 1e10, "mean_value": 2e10 / 3, "total_value": 2e10,
	}, got.Levels[0])
	assertClose(t, map[string]float64{"relative_fee": 100 / 3e6}, got.Levels[1])
	assertClose(t, map[string]float64{
		"block_size": 437.5, "eta": 600.0 / 3500, "security": 1200e12 / value, "energy": 0.6,
		"energy_per_tx": 0.3, "cost_per_tx": 0.03, "energy_bound": (40_000 + 437*8*0.001875) / 0.1,
	}, got.Flat)
}

func TestPerBlockEstimateFollowsTheBlocks(t *testing.T) {
	// Block 1 has 1e6 x 1 and 3e6 x 3, so 80 BTC. Block 2 has 8e6 x 1, also 80.
	const table = "block_height,size,output_value\n1,125,1e9\n2,125,8e9\n1,375,9e9\n"
	got := runJSON(t, table, "-levels", "1", "-")
	assert.InEpsilonSlice(t, []float64{1200.0 / 200, 1200.0 / 180, 1200.0 / 160}, []float64{got.CEta, got.ByValue, *got.PerBlock}, 1e-9)

	got = runJSON(t, table, "-levels", "1", "-blocks", "4", "-")
	assert.Equal(t, 4, got.Blocks)
	assert.InEpsilonSlice(t, []float64{2400.0 / 200, 2400.0 / 180}, []float64{got.CEta, got.ByValue}, 1e-9)
	assert.Nil(t, got.PerBlock)
}

func TestBandsFlag(t *testing.T) {
	for bands, want := range map[string]float64{"uniform": 3, "rounded": 3, "quantile": 2} {
		assert.Equal(t, want, runJSON(t, twoBlocks, "-levels", "2", "-bands", bands, "-").Levels[0]["count"], bands)
	}
}

func TestGeneratedWorkloadSaysSo(t *testing.T) {
	code, stdout, stderr := runWith("")
	assert.Zero(t, code)
	assert.Empty(t, stderr)
	assert.Contains(t, stdout, "Generated workload")
	assert.Regexp(t, `transactions +950,000\nblocks +493\n`, stdout)
	// The paper's scripts give 0.080351 for the same transactions.
	assert.Regexp(t, `c_eta, pooled +0\.0804 s/BTC`, stdout)
}

func TestPage(t *testing.T) {
	dir := t.TempDir()
	input, page := filepath.Join(dir, "<b>&\x1b.csv"), filepath.Join(dir, "out.html")
	if os.WriteFile(input, []byte(twoBlocks), 0o600) != nil {
		t.Skip("this system does not allow such a file name")
	}
	code, stdout, stderr := runWith("", input, "-html", page)
	require.Zero(t, code, stderr)
	assert.Contains(t, stdout, `<b>&\x1b.csv`)
	html, err := os.ReadFile(page)
	require.NoError(t, err)
	assert.Contains(t, string(html), `&lt;b&gt;&amp;\x1b.csv`)
	assert.Equal(t, 7, strings.Count(string(html), `role="img"`))
	assert.Contains(t, string(html), "log-normal fit")
	assert.Contains(t, string(html), "docs/measurements/one-branch.md")
}

func TestOneTransaction(t *testing.T) {
	page := filepath.Join(t.TempDir(), "out.html")
	for _, bands := range []string{"uniform", "rounded", "quantile"} {
		got := runJSON(t, "size,output_value\n200,100000000\n", "-bands", bands, "-levels", "32", "-html", page, "-")
		assert.InDelta(t, 600, got.CEta, 1e-9)
		assertClose(t, map[string]float64{"count": 0, "eta": 0, "time": 0, "relative_fee": 0}, got.Levels[31])
		html, err := os.ReadFile(page)
		require.NoError(t, err)
		assert.NotRegexp(t, "NaN|Inf", string(html))
	}
}

func TestHelp(t *testing.T) {
	code, stdout, stderr := runWith("", "-h")
	assert.Zero(t, code)
	assert.Empty(t, stderr)
	assert.Contains(t, stdout, "-levels number")
}

func TestErrors(t *testing.T) {
	dir := t.TempDir()
	data := filepath.Join(dir, "data.csv")
	require.NoError(t, os.WriteFile(data, []byte(twoBlocks), 0o600))
	for i, c := range []struct {
		args        []string
		stdin, want string
		code        int
	}{
		{[]string{"-levels", "0"}, "", "-levels is 0, want 1 to 32", cli.ExitUsage},
		{[]string{"-levels", "33", "missing"}, "", "-levels is 33", cli.ExitUsage},
		{[]string{"-levels", "six"}, "", `invalid value "six"`, cli.ExitUsage},
		{[]string{"-blocks", "-1"}, "", "-blocks is -1", cli.ExitUsage},
		{[]string{"-bands", "wide"}, "", `-bands is "wide"`, cli.ExitUsage},
		{[]string{"-min-time", "1h"}, "", "-min-time is 1h0m0s", cli.ExitUsage},
		{[]string{"-hash-rate", "NaN"}, "", "-hash-rate is NaN", cli.ExitUsage},
		{[]string{"-\x1b[2J"}, "", `not defined: -\x1b[2J`, cli.ExitUsage},
		{[]string{"-html", "-json"}, "", "want the name of a file", cli.ExitUsage},
		{[]string{"-html", data, data}, "", "would overwrite the input", cli.ExitUsage},
		{[]string{"-html", data}, "", "will not overwrite", cli.ExitFailure},
		{[]string{"-html", filepath.Join(dir, "no", "x.html")}, "", "folder does not exist", cli.ExitFailure},
		{[]string{"--", "-json"}, "", "-json", cli.ExitFailure},
		{[]string{data, "no\nfile"}, "", `no\nfile`, cli.ExitFailure},
		{[]string{"-"}, "", "standard input: the file is empty", cli.ExitFailure},
		{[]string{"-"}, "size,output_value\n200,0\n", "no transaction has a positive value (1 read)", cli.ExitFailure},
		{[]string{"-"}, "size,output_value\n200,5\n200,0.25\n", "line 3", cli.ExitFailure},
	} {
		t.Run(fmt.Sprint(i), func(t *testing.T) {
			code, stdout, stderr := runWith(c.stdin, c.args...)
			assert.Equal(t, c.code, code)
			assert.Empty(t, stdout)
			assert.Regexp(t, `^study: [[:print:]]+\n$`, stderr)
			assert.Contains(t, stderr, c.want)
		})
	}
	kept, err := os.ReadFile(data)
	require.NoError(t, err)
	assert.Equal(t, twoBlocks, string(kept))
}

func TestWarningsStayOutOfTheJSON(t *testing.T) {
	block := testenv.Btcd(t, "blockchain/testdata/277647.dat.bz2")
	code, stdout, stderr := runWith("", "-json", block, block)
	assert.Zero(t, code)
	assert.True(t, json.Valid([]byte(stdout)))
	assert.Regexp(t, `^study: warning: .+\n$`, stderr)
}

// conclusionsOn returns the report's opening for transactions of 1,000 bits, with a round of 0.6 kWh.
func conclusionsOn(t *testing.T, flags string, satoshis ...int) string {
	table := "size,value\n"
	for _, value := range satoshis {
		table += fmt.Sprintf("125,%d\n", value)
	}
	code, stdout, stderr := runWith(table, strings.Fields(flags+" -hash-rate 1e12 -joules-per-th 3600 -")...)
	require.Zero(t, code, stderr)
	opening, rest, _ := strings.Cut(strings.Join(strings.Fields(stdout), " "), "Key figures")
	assert.NotRegexp(t, `\de-?\d+%|NaN|Inf|%!`, opening)
	assert.Contains(t, rest, "Eta is the mining time that goes into one bit")
	return opening
}

func TestConclusionsComeFirst(t *testing.T) {
	// 4,500 sat/bit in one transaction, and 500 in three of the same size: 3 to 1 in value.
	opening := conclusionsOn(t, "-levels 2", 4_500_000, 500_000, 500_000, 500_000)
	assert.Contains(t, opening, "level 0 has 25% of the transactions and 75% of the value, and gets 75% of the mining time")
	assert.Contains(t, opening, "can carry 2 of 2 levels")
	assert.Contains(t, opening, "The last level gets 150 s.")
	assert.Contains(t, opening, "is at level 1. One there takes 0.05 kWh, against 0.15 kWh without levels, and pays 11.1% of level 0's fee")
	assert.Contains(t, opening, "at level 0 takes 0.45 kWh")
}

func TestTheHeadlineIsOfALevelThatCanBeCarried(t *testing.T) {
	opening := conclusionsOn(t, "-levels 2 -min-time 200s", 4_500_000, 500_000, 500_000, 500_000)
	assert.Contains(t, opening, "can carry 1 of 2 levels. A block needs 200 s to reach the other miners")
	assert.Contains(t, opening, "From level 1 down lie 75% of the transactions, with 25% of the value, so no level there gets more than 150 s.")
	assert.Contains(t, opening, "levels save nothing here")
	assert.NotContains(t, opening, "kWh")

	// The levels get 540, 57 and 3 seconds. The last two together have four transactions, and a tenth of the round.
	for _, blocks := range []int{1, 2} {
		values := slices.Repeat([]int{540_000, 57_000, 1000, 1000, 1000}, blocks)
		opening = conclusionsOn(t, fmt.Sprint("-levels 3 -blocks ", blocks), values...)
		assert.Contains(t, opening, "below level 1 would join it, as the last that can be carried")
		assert.Contains(t, opening, "takes 0.015 kWh, against 0.12 kWh without levels, and pays 2.78% of level 0's fee")
	}

	opening = conclusionsOn(t, "-levels 3 -min-time 0s", 1_000_000_000, 972, 972)
	assert.Contains(t, opening, "pays a millionth of level 0's fee")
	assert.Contains(t, opening, "Level 1 falls short too, and counts only because level 2 does not.")
}

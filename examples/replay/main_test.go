package main

import (
	"bytes"
	"encoding/hex"
	"encoding/json"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/btcsuite/btcd/wire"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/hbslib/go-hbs/examples/internal/cli"
	"github.com/hbslib/go-hbs/internal/testenv"
	"github.com/hbslib/go-hbs/pow"
)

const block540107 = "wire/testdata/block-00000000000000000021868c2cefc52a480d173c849412fe81c4e5ab806f94ab.blk"

func execute(stdin string, args ...string) (code int, stdout, stderr string) {
	var out, errs bytes.Buffer
	code = run(append([]string{"-work", "20000"}, args...), strings.NewReader(stdin), &out, &errs)
	return code, out.String(), errs.String()
}

// outcome spells out the JSON's names, which are a promise.
type outcome struct {
	Transactions   int    `json:"transactions"`
	Included       int    `json:"included"`
	ScriptsChecked int    `json:"scripts_checked"`
	ForcedToRoot   int    `json:"forced_to_root"`
	Arrivals       int    `json:"arrivals"`
	Spend          string `json:"spend"`
	Rounds         int    `json:"rounds"`
	SubBlocks      int    `json:"sub_blocks"`
	Hashes         uint64 `json:"hashes"`
	Solutions      int    `json:"solutions"`
	Backend        string `json:"backend"`
	Subsidy        int64  `json:"subsidy"`
	SubsidyPaid    int64  `json:"subsidy_paid"`
	Fees           int64  `json:"fees"`
	Verified       bool   `json:"verified"`
	Generated      bool   `json:"generated"`
	NewPayments    bool   `json:"new_payments"`
	Root           string `json:"root"`
	Levels         []struct {
		Transactions int     `json:"transactions"`
		Time         float64 `json:"time"`
		Reward       int64   `json:"reward"`
	} `json:"levels"`
}

// replayed runs a replay that must include so many transactions, at a subsidy per round.
func replayed(t *testing.T, transactions int, subsidy int64, stdin string, args ...string) (o outcome) {
	t.Helper()
	code, stdout, stderr := execute(stdin, append(args, "-json")...)
	require.Zero(t, code, stderr)
	require.NoError(t, json.Unmarshal([]byte(stdout), &o))
	assert.True(t, o.Verified)
	assert.Equal(t, []int{transactions, transactions}, []int{o.Transactions, o.Included})
	assert.Equal(t, []int64{subsidy * int64(o.Rounds), subsidy * int64(o.Rounds)}, []int64{o.Subsidy, o.SubsidyPaid})
	assert.GreaterOrEqual(t, o.Hashes, uint64(o.SubBlocks))
	assert.Equal(t, pow.Best().String(), o.Backend)

	var seconds float64
	for _, level := range o.Levels {
		transactions, subsidy, seconds = transactions-level.Transactions, subsidy-level.Reward, seconds+level.Time
	}
	assert.Zero(t, transactions)
	assert.Zero(t, subsidy)
	assert.InDelta(t, 600, seconds, 1e-6)
	return o
}

func TestGeneratedWorkload(t *testing.T) {
	o := replayed(t, 2500, 50e8, "")
	assert.True(t, o.Generated)
	assert.Equal(t, 63, o.SubBlocks)
	assert.Equal(t, 2500, o.ScriptsChecked)
}

func TestAMainnetBlockInEachStructure(t *testing.T) {
	file := testenv.Btcd(t, block540107)
	for structure, perRound := range map[string]int{"stack": 3, "hybrid": 4, "tree": 7, "concurrent": 1 + 2*4 + 4*4} {
		o := replayed(t, 229, 12.5e8, "", "-structure", structure, "-levels", "3", file)
		assert.Equal(t, perRound*o.Rounds, o.SubBlocks, structure)
		assert.Equal(t, o.SubBlocks, o.Solutions, structure)
		assert.Equal(t, structure == "tree", o.ForcedToRoot > 0, structure)
		assert.Equal(t, structure == "concurrent", o.NewPayments, structure)
	}
	assert.Equal(t, replayed(t, 229, 12.5e8, "", file).Root, replayed(t, 229, 12.5e8, "", file).Root, "the same seed mines the same blocks")

	_, table, _ := execute("", "-structure", "concurrent", "-levels", "2", file)
	assert.Contains(t, strings.Join(strings.Fields(table), " "), "replayed as new payments")
	assert.Contains(t, table, "229 of 229 transactions")
}

func TestOneHashEarnsSeveralMergedBlocks(t *testing.T) {
	args := []string{"-structure", "merged", "-levels", "4", testenv.Btcd(t, block540107)}
	o := replayed(t, 229, 12.5e8, "", args...)
	assert.True(t, o.NewPayments)
	assert.Equal(t, 229, o.ScriptsChecked)
	assert.Less(t, o.Solutions, o.SubBlocks)
	assert.Equal(t, o.Root, replayed(t, 229, 12.5e8, "", args...).Root, "the same seed mines the same blocks")

	for _, shape := range []string{"-levels 1", "-levels 3 -arity 1", "-levels 3 -arity 5", "-levels 5 -work 4"} {
		replayed(t, 229, 12.5e8, "", append(strings.Fields("-structure merged "+shape), args[4])...)
	}
}

func TestCoinsArriveUnderTheHomeShardRule(t *testing.T) {
	file := testenv.Btcd(t, block540107)
	for shape, arity := range map[string]float64{"-levels 1": 2, "-levels 4": 2, "-levels 3 -arity 1": 1, "-levels 3 -arity 5": 5} {
		o := replayed(t, 229, 12.5e8, "", append(strings.Fields("-structure merged -spend home-shard "+shape), file)...)
		assert.Equal(t, "home-shard", o.Spend)
		assert.True(t, o.NewPayments)
		assert.Equal(t, 229, o.ScriptsChecked)
		var leaving float64 // all but those whose payee is in the same shard
		for l, level := range o.Levels {
			leaving += float64(level.Transactions) * (1 - math.Pow(arity, -float64(l)))
		}
		assert.InDelta(t, leaving, o.Arrivals, 2*math.Sqrt(leaving), shape)
	}
}

// Every output that these transactions spend is in the file.
func TestTheFirstBlocksOfBitcoin(t *testing.T) {
	o := replayed(t, 14247-14132, 50e8, "", "-levels", "3", testenv.Btcd(t, "blockchain/testdata/blk_0_to_14131.dat"))
	assert.Equal(t, o.Included, o.ScriptsChecked)
}

func TestSharedBlocks(t *testing.T) {
	replayed(t, 2499, 6.25e8, "", testenv.Shared(t, "data/block-702861.raw"))
	o := replayed(t, 644, 6.25e8, "", "-structure", "hybrid", testenv.Shared(t, "data/block-739990.json.gz"))
	assert.Equal(t, 644, o.ScriptsChecked)
	assert.EqualValues(t, 626_983_001-625_000_000, o.Fees, "what the real coinbase took")
}

func TestSharedMempool(t *testing.T) {
	if testing.Short() {
		t.Skip("checks 33,534 inputs twice")
	}
	o := replayed(t, 8131, 6.25e8, "", testenv.Shared(t, "data/mempool-2024-03.jsonl.gz"))
	assert.Equal(t, 8131, o.ScriptsChecked)
	// New payments have no lock times to show the height.
	o = replayed(t, 8131, 50e8, "", "-structure", "merged", testenv.Shared(t, "data/mempool-2024-03.jsonl.gz"))
	assert.Equal(t, 8131, o.ScriptsChecked)
}

// spending returns a transaction that anyone can spend in turn.
func spending(outpoint wire.OutPoint, value int64, sequence uint32) *wire.MsgTx {
	return &wire.MsgTx{
		Version: 2,
		TxIn:    []*wire.TxIn{{PreviousOutPoint: outpoint, Sequence: sequence}},
		TxOut:   []*wire.TxOut{{Value: value, PkScript: []byte{0x51}}},
	}
}

func lines(txs ...*wire.MsgTx) string {
	var text strings.Builder
	for _, tx := range txs {
		_ = tx.Serialize(hex.NewEncoder(&text))
		text.WriteString("\n")
	}
	return text.String()
}

var parent = spending(wire.OutPoint{Hash: [32]byte{1}}, 9000, 0)

func TestAChildBeforeItsParentWaitsOutItsLock(t *testing.T) {
	o := replayed(t, 2, 50e8, lines(spending(wire.OutPoint{Hash: parent.TxHash()}, 8000, 5), parent), "-levels", "1", "-")
	assert.Equal(t, []int64{6, 1, 1000}, []int64{int64(o.Rounds), int64(o.ScriptsChecked), o.Fees})
}

func TestBadInputGetsOneLine(t *testing.T) {
	raw, err := os.ReadFile(testenv.Btcd(t, block540107))
	require.NoError(t, err)
	cut := filepath.Join(t.TempDir(), "cut.blk")
	require.NoError(t, os.WriteFile(cut, raw[:5000], 0o600))
	made := wire.OutPoint{Hash: parent.TxHash()}

	for _, c := range []struct {
		args, stdin, want string
		code              int
	}{
		{cut, "", "cut.blk", cli.ExitFailure},
		{"missing\x1b.raw", "", `missing\x1b.raw`, cli.ExitFailure},
		{"-", lines(parent, spending(made, 1, 0), spending(made, 2, 0)), "line 3: hbs: coin already spent", cli.ExitFailure},
		{"-", lines(parent, spending(made, 9001, 0)), "line 2: hbs: outputs exceed inputs", cli.ExitFailure},
		{"-", lines(parent, spending(wire.OutPoint{Hash: made.Hash, Index: 1}, 1, 0)), "which has 1 outputs", cli.ExitFailure},
		{"-", lines(parent, spending(made, 1, 60_000)), "waits at most 1000", cli.ExitFailure},
		{"-levels 0", "", "0 levels", cli.ExitUsage},
		{"-levels 17", "", "131071 shards", cli.ExitUsage},
		{"-structure ring", "", "want stack, hybrid, tree, concurrent or merged", cli.ExitUsage},
		{"-structure stack -arity 2", "", "a stack has arity 1", cli.ExitUsage},
		{"-spend home-shard", "", "only merged has a choice", cli.ExitUsage},
		{"-structure merged -spend any-level", "", "is replayed under home-level", cli.ExitUsage},
		{"-spend freely", "", "want home-level, any-level or home-shard", cli.ExitUsage},
		{"-backend abacus", "", "abacus", cli.ExitUsage},
		{"-work 1000000000000000000", "", "-work", cli.ExitUsage},
	} {
		code, stdout, stderr := execute(c.stdin, strings.Fields(c.args)...)
		assert.Equal(t, c.code, code, c.args)
		assert.Empty(t, stdout)
		assert.Contains(t, stderr, c.want)
		assert.Equal(t, 1, strings.Count(stderr, "\n")-strings.Count(stderr, "replay: warning: "), stderr)
	}
}

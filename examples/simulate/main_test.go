package main

import (
	"bytes"
	"encoding/json"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

const quick = "-structure tree -levels 3 -tps 0.02 -rounds 2 -trials 2"

func simulate(flags string, more ...string) (code int, stdout, stderr string) {
	var out, errs bytes.Buffer
	code = run(append(strings.Fields(flags), more...), &out, &errs)
	return code, out.String(), errs.String()
}

func TestJSONAndPage(t *testing.T) {
	page := filepath.Join(t.TempDir(), "run.html")
	code, stdout, stderr := simulate(quick, "-json", "-html", page)
	require.Zero(t, code, stderr)
	assert.Empty(t, stderr)

	var result map[string]any
	require.NoError(t, json.Unmarshal([]byte(stdout), &result))
	assert.Positive(t, result["submitted"])
	assert.Equal(t, result["submitted"], result["confirmed"])
	assert.Equal(t, 0.0, result["double_spends_accepted"])
	assert.InDelta(t, 0.5, result["stored_fraction"], 0.2)
	require.Len(t, result["levels"], 3)
	assert.Positive(t, result["levels"].([]any)[2].(map[string]any)["inclusion_seconds_p50"])

	html, err := os.ReadFile(page)
	require.NoError(t, err)
	assert.Contains(t, string(html), "<svg")
}

func TestTextSaysWhatIsModelled(t *testing.T) {
	code, stdout, stderr := simulate(quick)
	require.Zero(t, code, stderr)
	for _, want := range []string{"Really run", "Modelled", "The time to find a block", "by formula only"} {
		assert.Contains(t, stdout, want)
	}
}

func TestSeedsGiveOneRowEach(t *testing.T) {
	code, stdout, stderr := simulate("-structure merged -levels 2 -nodes 2 -tps 0.001 -buyers 0 -rounds 1 -fault invalid -seed 41 -seeds 2")
	require.Zero(t, code, stderr)
	assert.Regexp(t, `(?s)2 of 2\s+runs.*\n *41 .*\n *42 `, stdout)
}

func TestDeepTreeGetsFormulasOnly(t *testing.T) {
	code, stdout, _ := simulate("-levels 24")
	assert.Zero(t, code)
	assert.Contains(t, stdout, "Nothing was simulated")
	assert.Contains(t, stdout, "16,777,215")
}

func TestBadFlagsGetOneLine(t *testing.T) {
	for flags, want := range map[string]string{
		"-levels 0":                             "-levels is 0, want 1 to 24",
		"-levels 25":                            "-levels is 25",
		"-nodes 0":                              "-nodes is 0",
		"-nodes -1":                             "-nodes is -1",
		"-nodes 1000000":                        "-nodes is 1000000",
		"-tps NaN":                              "-tps is NaN",
		"-tps 0":                                "-tps is 0",
		"-tps 5000":                             "payments, want at most",
		"-rounds 0":                             "-rounds is 0",
		"-load \x1b[2J":                         `-load is "\x1b[2J"`,
		"-structure ring":                       "want stack, hybrid, tree, concurrent or merged",
		"-broadcast whole":                      "is for a stack or hybrid",
		"-partition 2h":                         "-partition is 2h",
		"-attacker 1":                           "-attacker is 1",
		"-levels 12 -rounds 100":                "GiB",
		"-seeds 2":                              "needs -structure merged or a -fault",
		"-structure merged -seeds 0":            "-seeds is 0",
		"-structure merged -seeds 1001":         "-seeds is 1001",
		"-structure merged -levels 13 -seeds 2": "want at most 12",
		"-shallow 0.5":                          "is for -structure merged",
		"-spend home-shard":                     "-spend is for -structure merged",
		"-structure merged -spend any-level":    `-spend is "any-level"`,
		"-poll 20s":                             "are for -structure merged",
		"-long-poll":                            "are for -structure merged",
		"-structure merged -poll 1ms":           "-poll is 1ms, want 1s to 10m",
		"-structure merged -poll -1s":           "-poll is -1s",
		"-structure merged -poll 1s -long-poll": "not both",
		"-crowd 9":                              "want 1 to the 8 leaves",
		"-crowd NaN":                            "-crowd is NaN",
		"-structure tree -crowd 2":              "is for -structure concurrent or merged",
		"-fault lies":                           `-fault is "lies"`,
		"-fault invalid -structure tree":        "needs -structure concurrent or merged",
		"-fault invalid -attacker 0":            "and an -attacker",
		"-html -json":                           "want the name of a file",
		"-html no/such/folder/a.html":           "folder",
		"tree":                                  "want flags only",
		"-structure stack -broadcast all":       `-broadcast is "all"`,
	} {
		code, stdout, stderr := simulate(flags)
		assert.Equal(t, 2, code, flags)
		assert.Empty(t, stdout, flags)
		assert.Contains(t, stderr, want)
		assert.Equal(t, 1, strings.Count(stderr, "\n"), flags)
	}
}

package main

import (
	"encoding/json"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/netfile"
	"github.com/hbslib/go-hbs/shard"
)

const short = "-rounds 5 -trials 1 -buyers 1 -nodes 4 -tps 0.2"

func write(t *testing.T, text []byte, err error) string {
	t.Helper()
	require.NoError(t, err)
	name := filepath.Join(t.TempDir(), "net.json")
	require.NoError(t, os.WriteFile(name, text, 0o600))
	return name
}

// youngFile has 3 of 12 levels open, and a window that is shorter than a run.
func youngFile(t *testing.T) string {
	t.Helper()
	f := netfile.New("Río Verde", 3, 12, time.Date(2027, time.January, 1, 0, 0, 0, 0, time.UTC), 30*time.Second)
	f.Window, f.Pace, f.LastPace = 4, 3, 10
	text, err := f.Encode()
	return write(t, text, err)
}

func releasedFile(t *testing.T, structure hbs.Structure, change func(*hbs.Params)) string {
	t.Helper()
	params, err := hbs.TestParams(structure, 2)
	require.NoError(t, err)
	change(&params)
	text, err := json.Marshal(params)
	return write(t, text, err)
}

type fileRun struct {
	Config struct {
		Structure, Spend string
		Partition        time.Duration `json:"partition_ns"`
		Params           struct{ Name string }
	}
	Submitted, Confirmed int
	Interval             float64 `json:"root_interval_seconds"`
	Levels               []struct {
		Formula struct {
			BlockTime float64 `json:"inclusion_seconds_mean"`
		}
	}
}

func runFile(t *testing.T, name string, more ...string) (r fileRun) {
	t.Helper()
	code, stdout, stderr := simulate(short, append(more, "-json", "-params", name)...)
	require.Zero(t, code, stderr)
	require.NoError(t, json.Unmarshal([]byte(stdout), &r))
	assert.Positive(t, r.Submitted)
	assert.Equal(t, r.Submitted, r.Confirmed)
	return r
}

func TestAFileGivesTheLevelsIntervalAndPaces(t *testing.T) {
	r := runFile(t, youngFile(t), "-levels", "3", "-fault", "invalid", "-attacker", "0.1")
	assert.Equal(t, "Río Verde", r.Config.Params.Name)
	assert.Equal(t, "home-shard", r.Config.Spend)
	assert.Equal(t, 6*time.Second, r.Config.Partition)
	assert.InDelta(t, 30, r.Interval, 20)
	require.Len(t, r.Levels, 3)
	for level, want := range []float64{30, 10, 3} {
		assert.InDelta(t, want, r.Levels[level].Formula.BlockTime, 0.01)
	}
}

func TestTheReleasedFormRunsInEveryStructure(t *testing.T) {
	for structure := hbs.Stack; structure <= hbs.Merged; structure++ {
		r := runFile(t, releasedFile(t, structure, func(p *hbs.Params) { p.Genesis.Height = 800_000 }), "-partition", "1s")
		assert.Equal(t, structure.String(), r.Config.Structure)
		assert.Equal(t, time.Second, r.Config.Partition)
		assert.Len(t, r.Levels, 2)
	}
}

func TestAFileRefusesWhatContradictsIt(t *testing.T) {
	young := youngFile(t)
	wide := releasedFile(t, hbs.Concurrent, func(p *hbs.Params) { p.Tree, _ = shard.NewTree(3, 2) })
	for _, c := range []struct{ file, flags, want string }{
		{young, "-levels 4", "-levels is 4, but " + young + " has 3 open"},
		{young, "-structure tree", "-structure is tree, but " + young + " has merged"},
		{young, "-spend home-level", "has home-shard"},
		{young, "-partition 1h", "-partition is 1h0m0s, want 0s to 3m0s"},
		{young, "-chaos", "-params is not for -chaos"},
		{young, "-town", "-params is not for -town"},
		{young, "-one-branch", "-params is for a whole network"},
		{wide, "", "arity 3"},
		{releasedFile(t, hbs.Tree, func(p *hbs.Params) { p.Spend = hbs.AnyLevel }), "", "any-level"},
		{write(t, []byte(`{"format": 1, "levles": 2}`), nil), "", "levles"},
		{filepath.Join(t.TempDir(), "missing.json"), "", "missing.json"},
		{t.TempDir(), "", "-params: "},
		{"", "", "-params: "},
	} {
		code, stdout, stderr := simulate(c.flags, "-params", c.file)
		assert.Equal(t, 2, code, c.want)
		assert.Empty(t, stdout, c.want)
		assert.Contains(t, stderr, c.want)
		assert.Equal(t, 1, strings.Count(stderr, "\n"), c.want)
	}
}

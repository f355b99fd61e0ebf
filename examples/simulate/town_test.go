package main

import (
	"bytes"
	"encoding/json"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/hbslib/go-hbs/examples/internal/cli"
	"github.com/hbslib/go-hbs/examples/internal/town"
)

func TestTheTownsFlags(t *testing.T) {
	for args, want := range map[string]string{
		"":                                   "-town is for -structure merged",
		"-structure merged -nodes 9":         "-nodes is not for -town",
		"-structure merged -one-branch":      "-one-branch is not for -town",
		"-structure merged -spend any-level": "not the any-level one",
		"-structure merged -levels 25":       "1 to 24 levels",
	} {
		var stdout, stderr bytes.Buffer
		require.Equal(t, cli.ExitUsage, run(strings.Fields("-town "+args), &stdout, &stderr))
		require.Contains(t, stderr.String(), want)
	}
}

func TestTheTownsReport(t *testing.T) {
	both := townResult{&town.Result{Spend: "home-shard", Coins: 3, SeenByShop: 1}, &town.Result{Spend: "home-level", Coins: 4000}}
	var text bytes.Buffer
	require.NoError(t, both.Page().WriteText(&text))
	require.Regexp(t, `home-shard +home-level(?s:.*)coins +3 +4,000`, text.String())

	data, err := json.Marshal(townResult{Town: both.Town})
	require.NoError(t, err)
	var read map[string]map[string]any
	require.NoError(t, json.Unmarshal(data, &read))
	require.Len(t, read, 1)
	require.Subset(t, read["town"], map[string]any{"coins": 3.0, "transactions_per_purchase": 0.0, "transactions_per_wage": 0.0, "seen_by_shop": 1.0})
}

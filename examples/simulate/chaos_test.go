package main

import (
	"bytes"
	"encoding/json"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/hbslib/go-hbs/examples/internal/cli"
)

func TestChaos(t *testing.T) {
	var stdout, stderr bytes.Buffer
	require.Zero(t, run(strings.Fields("-chaos -seed 7 -seeds 2 -json"), &stdout, &stderr), stderr.String())
	var result map[string]map[string]any
	require.NoError(t, json.Unmarshal(stdout.Bytes(), &result))
	require.EqualValues(t, 2, result["chaos"]["runs"])
	require.Equal(t, []any{}, result["chaos"]["violations"])

	stdout.Reset()
	require.Zero(t, run([]string{"-chaos"}, &stdout, &stderr), stderr.String())
	require.Contains(t, stdout.String(), "all agree on 0/0:")
	require.Contains(t, stdout.String(), "Runs: 1, from seed 1. Violations: 0.")

	for args, want := range map[string]string{
		"-levels 3":      "-levels is not for -chaos",
		"-seeds 0":       "want at least 1",
		"-seeds -1":      "want 1 to 1000000",
		"-seeds 1000001": "want 1 to 1000000",
	} {
		stderr.Reset()
		require.Equal(t, cli.ExitUsage, run(strings.Fields("-chaos "+args), &stdout, &stderr))
		require.Contains(t, stderr.String(), want)
	}
}

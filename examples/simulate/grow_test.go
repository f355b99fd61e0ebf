package main

import (
	"encoding/json"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/hbslib/go-hbs/internal/testenv"
)

func TestGrowthGivesItsVerdictsFirst(t *testing.T) {
	testenv.Slow(t)
	code, stdout, stderr := simulate("-grow -levels 3 -nodes 5")
	require.Zero(t, code, stderr)
	assert.Regexp(t, `(?s)^A network grows\n[^=]*Verdicts\n=+\nThe tree grows to 3 levels, and all nodes agree: holds.*Stages`, stdout)
}

func TestGrowthFailsAfterItsReport(t *testing.T) {
	testenv.Slow(t)
	code, stdout, stderr := simulate("-grow -levels 3 -nodes 3 -vote no -attacker 0 -json")
	assert.Equal(t, 1, code)
	assert.Contains(t, stderr, "verdicts do not hold")
	var r struct {
		Growth struct {
			Levels   int `json:"open_levels"`
			Verdicts []struct{ Holds bool }
		}
	}
	require.NoError(t, json.Unmarshal([]byte(stdout), &r))
	assert.Equal(t, 2, r.Growth.Levels)
	assert.False(t, r.Growth.Verdicts[0].Holds)
}

func TestGrowthRefusesBadFlags(t *testing.T) {
	for flags, want := range map[string]string{
		"-grow -levels 2":        "-levels is 2, want 3 to 9",
		"-grow -levels 64":       "-levels is 64",
		"-grow -nodes 2":         "-nodes is 2, want 3 to",
		"-grow -attacker NaN":    "-attacker is NaN",
		"-grow -vote maybe":      "want auto, yes or no",
		"-grow -tps 3":           "-tps is not for -grow",
		"-grow -params net.json": "-params is not for -grow",
		"-grow -chaos":           "-chaos is not for -grow",
		"-vote yes":              "-vote is for -grow",
	} {
		code, stdout, stderr := simulate(flags)
		assert.Equal(t, 2, code, flags)
		assert.Empty(t, stdout, flags)
		assert.Contains(t, stderr, want)
		assert.Equal(t, 1, strings.Count(stderr, "\n"), flags)
	}
}

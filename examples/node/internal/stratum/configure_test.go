package stratum_test

import (
	"encoding/json"
	"testing"

	"github.com/stretchr/testify/require"

	nt "github.com/hbslib/go-hbs/examples/node/internal/nodetest"
	"github.com/hbslib/go-hbs/hbs"
)

type object = map[string]any

func TestEachExtensionThatIsAskedForGetsAResult(t *testing.T) {
	c := connect(t, nt.Ledger(nt.Spec(hbs.Stack), nt.At(0, 0)))
	for _, test := range [][2]string{
		{`[["version-rolling"], {"version-rolling.mask": "ffffffff"}]`, `{"version-rolling": true, "version-rolling.mask": "1fffe000"}`},
		{`[["version-rolling"], {"version-rolling.mask": "E0FFF000"}]`, `{"version-rolling": true, "version-rolling.mask": "00ffe000"}`},
		{`[["version-rolling"], {"version-rolling.mask": "6000"}]`, `{"version-rolling": true, "version-rolling.mask": "00006000"}`},
		{`[["version-rolling"], {}]`, `{"version-rolling": true, "version-rolling.mask": "1fffe000"}`},
		{`[["version-rolling"], {"version-rolling.mask": 7}]`, `{"version-rolling": "want version-rolling.mask as up to 8 hex digits"}`},
		{`[["minimum-difficulty", "subscribe-extranonce", "warp"], {"minimum-difficulty.value": 0}]`, `{"minimum-difficulty": true, "subscribe-extranonce": true, "warp": false}`},
		{`[["minimum-difficulty"], {"minimum-difficulty.value": -1}]`, `{"minimum-difficulty": "want minimum-difficulty.value as a number from 0"}`},
		{`[[], {}]`, `{}`},
	} {
		var params []any
		require.NoError(t, json.Unmarshal([]byte(test[0]), &params))
		require.JSONEq(t, test[1], string(nt.Must(json.Marshal(c.call("mining.configure", params...).Result))), test[0])
	}
	require.EqualValues(t, 20, c.call("mining.configure").Error[0])
}

func TestAMinerRollsOnlyTheBitsThatWereAgreed(t *testing.T) {
	c := connect(t, nt.Ledger(nt.Spec(hbs.Stack), nt.At(0, 0)))
	c.call("mining.configure", []string{"version-rolling"}, object{"version-rolling.mask": "00006000"})
	c.login()
	require.Equal(t, []any{20.0, "version bits 00008000 are outside the mask 00006000", nil}, c.call("mining.submit", c.solve(0x8000, true)...).Error)
	c.job = nil
	require.Equal(t, true, c.call("mining.submit", c.solve(0x4000, true)...).Result)
}

func TestALeastDifficultyBindsAndASuggestedOneDoesNot(t *testing.T) {
	c := connect(t, nt.Ledger(nt.Spec(hbs.Stack), nt.At(0, 0)))
	next := func() float64 {
		c.nextJob()
		return c.difficulty
	}
	require.Equal(t, line{Result: true}, c.call("mining.suggest_difficulty", 1000))
	c.login()
	require.Less(t, next(), 1.0)
	c.call("mining.configure", []string{"minimum-difficulty"}, object{"minimum-difficulty.value": 2048})
	require.EqualValues(t, 2048, next())
}

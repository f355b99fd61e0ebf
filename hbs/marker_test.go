package hbs_test

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/hbslib/go-hbs/hbs"
	ct "github.com/hbslib/go-hbs/internal/chaintest"
)

// The rule goes by the push's opcode alone, not by its length; see docs/spec/formats.md.
func TestWhichScriptsClaimToBeAMarker(t *testing.T) {
	for script, claims := range map[string]bool{
		"\x6a\x00HBS": true, "\x6a\x01HBS": true, "\x6a\x4bHBS": true, "\x6a\x4c\x00HBS": true, "\x6a\x4d\xff\xffHBS": true,
		"\x6a\x4e\x06\x00\x00\x00HBS\x01\x00\x00": false, "\x6a\x4eHBS": false, "\x6a\x51HBS": false, "\x6a\x4cHBS": false,
		"\x6aHBS": false, "\x6a\x03HB": false, "\x6a\x01x\x03HBS": false, "\x00\x6a\x03HBS": false,
	} {
		msg := ct.Spend(someCoin).Msg().Copy()
		markerScript(script)(msg)
		tx, err := hbs.NewTx(msg)
		if claims {
			require.ErrorIs(t, err, hbs.ErrMarker, "%x", script)
			continue
		}
		require.NoError(t, err, "%x", script)
		_, marked := tx.Level()
		require.False(t, marked, "%x", script)
	}
}

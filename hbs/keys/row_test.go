package keys_test

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/keys"
	ct "github.com/hbslib/go-hbs/internal/chaintest"
)

func seedWith(passphrase string) *keys.Seed {
	rules := ct.Must(hbs.NewRules(ct.Must(hbs.TestNetworkParams("keys", 1, 1))))
	return ct.Must(keys.FromWords(rules, ct.Must(keys.Words(make([]byte, 16))), passphrase))
}

// Script derives with btcd's hdkeychain and txscript.
func TestARowHasTheScriptsOfItsPaths(t *testing.T) {
	multisig := ct.Must(keys.Multisig(2, seedWith("a").Cosigner(), seedWith("b").Cosigner(), seedWith("c").Cosigner()))
	for _, d := range append(seedWith("").Descriptors(), multisig, ct.Must(keys.FromSecret([32]byte{1})).Descriptors()[0]) {
		for at, count := range map[keys.Path]int{{}: 40, {Index: 7}: 1, {Index: 8}: 0, {Change: true, Index: 1<<31 - 9}: 9} {
			row := ct.Must(d.Scripts(at, count))
			require.Len(t, row, count)
			for _, script := range row {
				require.Equal(t, ct.Must(d.Script(at)), script)
				at.Index++
			}
		}
		for at, count := range map[keys.Path]int{{}: -1, {Index: 1}: 1 << 20, {Index: 1<<31 - 9}: 10} {
			_, err := d.Scripts(at, count)
			require.ErrorIs(t, err, keys.ErrDescriptor)
		}
	}
}

func BenchmarkDerive1000TaprootScripts(b *testing.B) {
	d := seedWith("").Descriptors()[0]
	for name, derive := range map[string]func(){
		"in a row": func() { ct.Must(d.Scripts(keys.Path{}, 1000)) },
		"one by one": func() {
			for i := range uint32(1000) {
				ct.Must(d.Script(keys.Path{Index: i}))
			}
		},
	} {
		b.Run(name, func(b *testing.B) {
			var watch ct.Stopwatch
			for b.Loop() {
				watch.Time(derive)
			}
			b.ReportMetric(1000*watch.CPU(), "cpu-ms/op")
		})
	}
}

package store

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/require"

	nt "github.com/hbslib/go-hbs/examples/node/internal/nodetest"
	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain"
)

func TestAFolderThatDoesNotFitIsRefusedAndLeftAlone(t *testing.T) {
	dir, spec := t.TempDir(), nt.Spec(hbs.Tree)
	path := filepath.Join(dir, "node.json")
	s := nt.Must(Open(dir, spec, chain.Scope{Hold: nt.At(1, 0)}, nt.Quiet))
	require.NoError(t, s.Write([]chain.Pair{{Key: []byte("k"), Value: []byte("v")}}))
	_, err := Open(dir, spec, chain.Scope{Hold: nt.At(1, 0)}, nt.Quiet)
	require.ErrorContains(t, err, "in use")
	require.NoError(t, s.Close())
	const written = `{"format":1,"network":{"structure":"tree","levels":3,"interval":1,"work":4096},"hold":{"level":1,"index":0}}` + "\n"
	require.Equal(t, written, string(nt.Must(os.ReadFile(path))))

	_, err = Open(dir, nt.Spec(hbs.Stack), chain.Scope{Hold: nt.At(1, 0)}, nt.Quiet)
	require.ErrorContains(t, err, "other chain parameters: -structure tree")
	_, err = Open(dir, spec, chain.Scope{Hold: nt.At(1, 1)}, nt.Quiet)
	require.ErrorContains(t, err, "-hold 1/0, not 1/1")
	for text, want := range map[string]string{`{"format": 2, "network": "anything"}`: "has format 2", `{"form`: "damaged"} {
		require.NoError(t, os.WriteFile(path, []byte(text), 0o600))
		_, err = Open(dir, spec, chain.Scope{Hold: nt.At(1, 0)}, nt.Quiet)
		require.ErrorContains(t, err, want)
		require.Equal(t, text, string(nt.Must(os.ReadFile(path))))
	}

	require.NoError(t, os.WriteFile(path, []byte(written), 0o600))
	s = nt.Must(Open(dir, spec, chain.Scope{Hold: nt.At(1, 0)}, nt.Quiet))
	require.Equal(t, []byte("v"), nt.Must(s.Get([]byte("k"))))
	require.NoError(t, s.Close())
}

func FuzzManifest(f *testing.F) {
	want := Manifest{Format: Format, Network: nt.Spec(hbs.Tree), Hold: nt.At(1, 0)}
	f.Add([]byte(`{"format":1,"network":{"structure":"tree","levels":3,"interval":1,"work":4096},"hold":{"level":1,"index":0}}`))
	f.Add([]byte(`{"format":2}`))
	dir := f.TempDir()
	f.Fuzz(func(t *testing.T, text []byte) {
		require.NoError(t, os.WriteFile(filepath.Join(dir, "node.json"), text, 0o600))
		if claim(dir, want) == nil {
			require.Contains(t, string(text), "4096")
		}
	})
}

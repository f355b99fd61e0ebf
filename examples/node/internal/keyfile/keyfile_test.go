package keyfile_test

import (
	"encoding/hex"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/hbslib/go-hbs/examples/node/internal/keyfile"
	nt "github.com/hbslib/go-hbs/examples/node/internal/nodetest"
)

func TestAKeyIsItsOwnersAloneAndNeverReplaced(t *testing.T) {
	path := filepath.Join(t.TempDir(), "new", "key")
	key := nt.Must(keyfile.ReadOrCreate(path))
	require.NotZero(t, key)
	require.Equal(t, fs.FileMode(0o600), nt.Must(os.Stat(path)).Mode())
	require.Equal(t, fs.FileMode(0o700), nt.Must(os.Stat(filepath.Dir(path))).Mode().Perm())
	require.ErrorIs(t, keyfile.Create(path, []byte("other")), fs.ErrExist)
	require.Equal(t, key, nt.Must(keyfile.ReadOrCreate(path)))
	require.Len(t, nt.Must(os.ReadDir(filepath.Dir(path))), 1)

	require.NoError(t, os.Chmod(path, 0o640))
	_, err := keyfile.ReadOrCreate(path)
	require.ErrorContains(t, err, "mode 0640, want 0600")
}

func FuzzRead(f *testing.F) {
	f.Add(strings.Repeat("aB", 32) + "\r\n")
	f.Add("abcd")
	path := filepath.Join(f.TempDir(), "key")
	f.Fuzz(func(t *testing.T, text string) {
		require.NoError(t, os.WriteFile(path, []byte(text), 0o600))
		if key, err := keyfile.ReadOrCreate(path); err == nil {
			require.Contains(t, strings.ToLower(text), hex.EncodeToString(key[:]))
		}
		require.Equal(t, text, string(nt.Must(os.ReadFile(path))))
	})
}

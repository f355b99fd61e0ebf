package chaintest

import (
	"encoding/hex"
	"errors"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/stretchr/testify/require"
)

// Golden returns the records of a file in testdata: one a line, as a name and
// the bytes in hex. If there is no such file it first writes what create returns.
// Nothing ever rewrites one, since later versions must read it as it is.
func Golden(t T, name string, create func() map[string][]byte) map[string][]byte {
	t.Helper()
	path := filepath.Join("testdata", name)
	text, err := os.ReadFile(path)
	if errors.Is(err, fs.ErrNotExist) {
		records := create()
		for _, name := range slices.Sorted(maps.Keys(records)) {
			text = append(hex.AppendEncode(append(text, name+" "...), records[name]), '\n')
		}
		require.NoError(t, os.WriteFile(path, text, 0o644))
		t.Errorf("wrote %s: commit it, and run the test again", path)
	} else {
		require.NoError(t, err)
	}
	records := make(map[string][]byte)
	for record := range slices.Chunk(strings.Fields(string(text)), 2) {
		records[record[0]] = Must(hex.DecodeString(record[1]))
	}
	return records
}

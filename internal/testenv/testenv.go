// Package testenv finds the data that tests read from outside the repository,
// marks slow tests, and makes property tests repeatable. It imports nothing of
// btcd, so that the tests of the small packages can use it.
package testenv

import (
	"flag"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"sync"
	"testing"
)

// Shared returns the path of a file in the folder "shared" beside the
// repository, such as "data/block-702861.raw". It skips the test without it.
func Shared(tb testing.TB, name string) string {
	tb.Helper()
	_, here, _, _ := runtime.Caller(0)
	path := filepath.Join(filepath.Dir(here), "..", "..", "..", "shared", filepath.FromSlash(name))
	if _, err := os.Stat(path); err != nil {
		tb.Skipf("needs ../shared/%s, which is not part of the repository", name)
	}
	return path
}

var btcdDir = sync.OnceValues(func() ([]byte, error) {
	return exec.Command("go", "list", "-m", "-f", "{{.Dir}}", "github.com/btcsuite/btcd").Output()
})

// Btcd returns the path of a file that the btcd module ships, such as
// "txscript/data/tx_valid.json".
func Btcd(tb testing.TB, name string) string {
	tb.Helper()
	out, err := btcdDir()
	dir := strings.TrimSpace(string(out))
	if err != nil || dir == "" {
		tb.Fatalf("cannot find the btcd module (run go mod download): %v", err)
	}
	return filepath.Join(dir, filepath.FromSlash(name))
}

// Slow marks a test that computes for long. It runs beside the other slow ones,
// and not under -short, with which the race detector and other processors
// repeat the tests.
func Slow(t *testing.T) {
	t.Helper()
	if testing.Short() {
		t.Skip("is slow")
	}
	t.Parallel()
}

// Main runs a package's tests with a fixed seed for its property tests. The
// flag -rapid.seed still overrides it.
func Main(m *testing.M) {
	if seed := flag.Lookup("rapid.seed"); seed != nil {
		if err := seed.Value.Set("240414958"); err != nil {
			panic(err)
		}
	}
	os.Exit(m.Run())
}

package main

import (
	"io"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/hbslib/go-hbs/examples/node/internal/node"
	nt "github.com/hbslib/go-hbs/examples/node/internal/nodetest"
)

func TestANodeNarrowsToItsBudgetWhileItRuns(t *testing.T) {
	if testing.Short() {
		t.Skip("derives thousands of keys, which takes minutes under the race detector")
	}
	t.Parallel()
	dir := t.TempDir()
	in := func(name string) string { return filepath.Join(dir, name) }
	text := succeed(t, strings.Fields("init -name lake -levels 2 -max-levels 8 -interval 1 -window 1000 -work 8000 -start 2026-01-01T00:00:00Z")...)
	require.NoError(t, os.WriteFile(in("net.json"), []byte(strings.Replace(text, `"dispute_depth": 24`, `"dispute_depth": 4`, 1)), 0o600))
	flags := []string{"-params", in("net.json"), "-budget", "1MB", "-prune", "8"}
	small := launch(t, in("small"), flags...)
	mining := []string{"-params", in("net.json"), "-mine", "-hashrate", "8000", "-peer", small.Peer}
	first := launch(t, in("first"), mining...)
	eventually(t, "an obstacle", func() bool { return strings.Contains(statusOf(t, small).Load.Obstacle, "fewer than 2 other miners") })
	response, err := http.DefaultClient.Do(nt.Must(http.NewRequestWithContext(nt.Context(t), http.MethodGet, string(small.HTTP)+"/metrics", nil)))
	require.NoError(t, err)
	require.Contains(t, string(nt.Must(io.ReadAll(response.Body))), `hbs_budget_obstacle{reason="fewer than 2 other miners`)
	require.NoError(t, response.Body.Close())

	launch(t, in("second"), append(mining, "-peer", first.Peer)...)
	eventually(t, "a narrower hold", func() bool { return statusOf(t, small).Hold.Level == 1 })
	narrowed := statusOf(t, small)
	eventually(t, "later blocks, and a peer that knows", func() bool {
		peers := statusOf(t, first).Peers
		return statusOf(t, small).Height > narrowed.Height+2 && len(peers) == 2 && peers[0].Hold.Level+peers[1].Hold.Level == 1
	})

	require.NoError(t, small.Stop())
	_, stderr, _ := execute(t, "run", "-data", small.Dir, "-listen", "127.0.0.1:0", "-http", "127.0.0.1:0")
	require.Contains(t, stderr, "-hold "+narrowed.Hold.String())
	small = launch(t, small.Dir, flags...)
	require.Equal(t, narrowed.Hold, statusOf(t, small).Hold)
	require.Greater(t, statusOf(t, small).Height, narrowed.Height)
}

func TestSizesHaveUnits(t *testing.T) {
	var size node.Size
	for text, bytes := range map[string]node.Size{"0": 0, "500MB": 500e6, "1.5 gb": 1.5e9, "2kB": 2000} {
		require.NoError(t, size.UnmarshalText([]byte(text)))
		require.Equal(t, bytes, size)
	}
	for _, text := range []string{"", "500", "-1MB", "NaNMB", "1e30GB", "0.0001kB", "5MiB"} {
		require.Error(t, size.UnmarshalText([]byte(text)), text)
	}
}

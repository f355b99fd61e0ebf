//go:build unix

package main

import (
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"syscall"
	"testing"

	"github.com/stretchr/testify/require"

	nt "github.com/hbslib/go-hbs/examples/node/internal/nodetest"
)

// shellBlocks returns the blocks of shell commands on some pages of the guide.
func shellBlocks(pages ...string) (blocks []string) {
	for _, page := range pages {
		text := string(nt.Must(os.ReadFile(filepath.Join("../../docs/guide", page))))
		for _, match := range regexp.MustCompile("(?s)```sh\n(.*?)```").FindAllStringSubmatch(text, -1) {
			blocks = append(blocks, match[1])
		}
	}
	return blocks
}

// withFreePorts moves all of a script's ports, which have four digits that start with 8, to free ones.
func withFreePorts(t *testing.T, script string) string {
	listeners := make(map[string]net.Listener)
	script = regexp.MustCompile(`\b8\d{3}\b`).ReplaceAllStringFunc(script, func(port string) string {
		if listeners[port] == nil {
			listeners[port] = nt.Must(net.Listen("tcp", "127.0.0.1:0"))
		}
		return strings.TrimPrefix(listeners[port].Addr().String(), "127.0.0.1:")
	})
	for _, listener := range listeners {
		require.NoError(t, listener.Close())
	}
	return script
}

func TestTheGuidesCommandsLaunchANetworkAndGrowIt(t *testing.T) {
	if testing.Short() {
		t.Skip("derives thousands of keys, which takes minutes under the race detector")
	}
	for _, tool := range []string{"bash", "curl", "jq"} {
		if _, err := exec.LookPath(tool); err != nil {
			t.Skip(err)
		}
	}
	t.Parallel()
	blocks := shellBlocks("launch.md", "growing.md")
	require.Contains(t, blocks[0], "hbs=$PWD/node", "the test binary stands in for what the first block builds")
	script := strings.Join(blocks[1:], "")
	const slow, fast = "-interval 5 -window 12", "-interval 1 -window 4"
	require.Contains(t, script, slow)

	shell := exec.CommandContext(nt.Context(t), "bash", "-ec", withFreePorts(t, strings.Replace(script, slow, fast, 1)))
	shell.Dir, shell.Env = t.TempDir(), append(os.Environ(), "hbs="+nt.Must(os.Executable()))
	shell.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
	shell.Cancel = func() error { return syscall.Kill(-shell.Process.Pid, syscall.SIGKILL) }
	out, err := shell.CombinedOutput()
	require.NotNil(t, shell.Process, err)
	left := shell.Cancel()
	require.NoError(t, err, "%s", out)
	require.ErrorIs(t, left, syscall.ESRCH, "no node is left")
	require.Regexp(t, `(?s)"open_levels": 2.*Paid 0.25000000.*"Lunch".*"chainid"`, string(out))
}

//go:build unix

package main

import (
	"bufio"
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

func TestTheDemoSettlesItsPaymentsAndCleansUpOnCtrlC(t *testing.T) {
	t.Parallel()
	temp := filepath.Join(t.TempDir(), "it's $HOME") // the printed commands must quote it
	require.NoError(t, os.Mkdir(temp, 0o700))
	demo := exec.CommandContext(nt.Context(t), nt.Must(os.Executable()), "demo", "-structure", "merged", "-http", "127.0.0.1:0")
	demo.Env, demo.Stderr = append(os.Environ(), "TMPDIR="+temp), t.Output()
	demo.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
	lines := bufio.NewScanner(nt.Must(demo.StdoutPipe()))
	require.NoError(t, demo.Start())
	var out strings.Builder
	for lines.Scan() {
		if out.WriteString(lines.Text() + "\n"); strings.Contains(lines.Text(), "Ctrl-C ends it") {
			require.Len(t, nt.Must(os.ReadDir(temp)), 1)
			tryCommands(t, out.String())
			require.NoError(t, syscall.Kill(-demo.Process.Pid, syscall.SIGINT)) // to the group, as a terminal does
		}
	}
	require.NoError(t, demo.Wait(), out.String())
	require.Contains(t, out.String(), "All 8 payments settled. All 5 nodes agree")
	require.Regexp(t, `(?s)D2 +included in block \d+ of shard 2/.*D2 +covered by block \d+ of shard 1/.*D2 +covered by root block`, out.String())
	require.Empty(t, nt.Must(os.ReadDir(temp)))
	require.ErrorIs(t, syscall.Kill(-demo.Process.Pid, 0), syscall.ESRCH, "no node is left")
}

// tryCommands pastes what the demo printed into a shell in some other folder.
func tryCommands(t *testing.T, printed string) {
	commands := regexp.MustCompile(`(?m)^  (hbs=|"\$hbs").*`).FindAllString(printed, -1)
	require.Len(t, commands, 5)
	shell := exec.CommandContext(nt.Context(t), "sh", "-ec", strings.Join(commands, "\n")+" -leash")
	shell.Dir = t.TempDir()
	shell.Env = append(os.Environ(), "TMPDIR="+shell.Dir)
	leash, lines := nt.Must(shell.StdinPipe()), bufio.NewScanner(nt.Must(shell.StdoutPipe()))
	shell.Stderr = shell.Stdout
	require.NoError(t, shell.Start())
	var out strings.Builder
	for lines.Scan() {
		if out.WriteString(lines.Text() + "\n"); strings.Contains(lines.Text(), "stored block") {
			_ = leash.Close() // perhaps not for the first time
		}
	}
	require.NoError(t, shell.Wait(), out.String())
	require.Regexp(t, `(?s)Received 1.50000000.*Paid 0.25000000.*spendable.*peer joined.*stored block`, out.String())
}

func TestTheDemoOpensALevelAndPaysThere(t *testing.T) {
	if testing.Short() {
		t.Skip("its whole-tree node cannot keep up under the race detector")
	}
	t.Parallel()
	out := succeed(t, "demo", "-grow", "-http", "127.0.0.1:0", "-check", "-timeout", nt.Patience.String())
	require.Regexp(t, `(?s)on 2 levels.*level 2 is open on all 5 nodes.*A4 +arrived by itself in shard 2/2.*All 8 payments settled`, out)
}

func TestTheDemosCheckFailsWithoutSettlement(t *testing.T) {
	stdout, stderr, code := execute(t, "demo", "-http", "127.0.0.1:0", "-check", "-timeout", "300ms")
	require.Equal(t, exitFailure, code, stderr)
	require.NotContains(t, stdout, "payments settled")
}

func TestTheBenchmarkRuns(t *testing.T) {
	t.Parallel()
	out := succeed(t, "bench", "-rate", "2", "-time", "3s")
	require.Regexp(t, `sent +\d+\.\d payments/s .* all settled`, out)
	require.Regexp(t, `covered by root +\d`, out)
}

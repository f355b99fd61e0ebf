//go:build unix

package main

import (
	"bufio"
	"os"
	"os/exec"
	"strings"
	"syscall"
	"testing"

	"github.com/stretchr/testify/require"

	nt "github.com/hbslib/go-hbs/examples/node/internal/nodetest"
)

func TestTheDemoSettlesItsPaymentsAndCleansUpOnCtrlC(t *testing.T) {
	t.Parallel()
	temp := t.TempDir()
	demo := exec.CommandContext(nt.Context(t), nt.Must(os.Executable()), "demo")
	demo.Env, demo.Stderr = append(os.Environ(), "TMPDIR="+temp), t.Output()
	demo.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
	lines := bufio.NewScanner(nt.Must(demo.StdoutPipe()))
	require.NoError(t, demo.Start())
	var out strings.Builder
	for lines.Scan() {
		if out.WriteString(lines.Text() + "\n"); strings.Contains(lines.Text(), "Ctrl-C ends it") {
			require.Len(t, nt.Must(os.ReadDir(temp)), 1)
			require.NoError(t, syscall.Kill(-demo.Process.Pid, syscall.SIGINT)) // to the group, as a terminal does
		}
	}
	require.NoError(t, demo.Wait(), out.String())
	require.Contains(t, out.String(), "All 8 payments settled. All 5 nodes agree")
	require.Regexp(t, `(?s)D2 +included in block \d+ of shard 2/.*D2 +covered by block \d+ of shard 1/.*D2 +covered by root block`, out.String())
	require.Empty(t, nt.Must(os.ReadDir(temp)))
	require.ErrorIs(t, syscall.Kill(-demo.Process.Pid, 0), syscall.ESRCH, "no node is left")
}

func TestTheDemosCheckFailsWithoutSettlement(t *testing.T) {
	stdout, stderr, code := execute(t, "demo", "-check", "-timeout", "300ms")
	require.Equal(t, exitFailure, code, stderr)
	require.NotContains(t, stdout, "payments settled")
}

func TestTheBenchmarkRuns(t *testing.T) {
	t.Parallel()
	out := succeed(t, "bench", "-rate", "2", "-time", "3s")
	require.Regexp(t, `sent +\d+\.\d payments/s .* all settled`, out)
	require.Regexp(t, `covered by root +\d`, out)
}

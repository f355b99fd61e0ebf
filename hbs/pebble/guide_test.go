package pebble

import (
	"bufio"
	"context"
	"errors"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/hbslib/go-hbs/internal/testenv"
)

// buildGuide builds the program of a page in a folder of its own, and returns what the page says that it prints.
func buildGuide(t *testing.T, name string, maxLines int) (program, prints string) {
	page, err := os.ReadFile(filepath.Join("../../docs", name))
	if errors.Is(err, fs.ErrNotExist) {
		t.Skip("the guide is not part of this module's zip")
	}
	require.NoError(t, err)
	match := regexp.MustCompile("(?s)```go\n(package main\n.*?)```\n(?:\n```text\n(.*?)```)?").FindStringSubmatch(strings.ReplaceAll(string(page), "\r\n", "\n"))
	require.NotNil(t, match)
	require.LessOrEqual(t, strings.Count(match[1], "\n"), maxLines)

	dir := t.TempDir()
	source, program := filepath.Join(dir, "main.go"), filepath.Join(dir, "guide.exe")
	require.NoError(t, os.WriteFile(source, []byte(match[1]), 0o600))
	output, err := exec.CommandContext(t.Context(), "go", "build", "-o", program, source).CombinedOutput()
	require.NoError(t, err, "%s", output)
	return program, match[2]
}

func TestTheEmbeddingGuidePrintsWhatItSays(t *testing.T) {
	testenv.Slow(t)
	program, want := buildGuide(t, "library/embedding.md", 100)
	ctx, cancel := context.WithTimeout(t.Context(), 2*time.Minute)
	defer cancel()
	command := func(args ...string) *exec.Cmd {
		c := exec.CommandContext(ctx, program, args...)
		c.Dir = filepath.Dir(program)
		return c
	}
	alice := command("alice", "127.0.0.1:0")
	log, err := alice.StderrPipe()
	require.NoError(t, err)
	require.NoError(t, alice.Start())
	defer func() { cancel(); _ = alice.Wait() }() // she is killed
	line, err := bufio.NewReader(log).ReadString('\n')
	require.NoError(t, err)
	_, address, found := strings.Cut(strings.TrimSpace(line), "listens on ")
	require.True(t, found, line)

	var printed []byte
	for range 2 {
		output, err := command("bob", address).CombinedOutput()
		require.NoError(t, err, "%s", output)
		printed = append(printed, output...)
	}
	require.Equal(t, want, string(printed))
}

package pebble

import (
	"errors"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/hbslib/go-hbs/internal/testenv"
)

func TestTheEmbeddingGuidePrintsWhatItSays(t *testing.T) {
	testenv.Slow(t)
	page, err := os.ReadFile("../../docs/embedding.md")
	if errors.Is(err, fs.ErrNotExist) {
		t.Skip("the guide is not part of this module's zip")
	}
	require.NoError(t, err)
	match := regexp.MustCompile("(?s)```go\n(package main\n.*?)```\n\n```text\n(.*?)```").FindStringSubmatch(strings.ReplaceAll(string(page), "\r\n", "\n"))
	require.NotNil(t, match)
	require.LessOrEqual(t, strings.Count(match[1], "\n"), 100)

	dir := t.TempDir()
	source, program := filepath.Join(dir, "main.go"), filepath.Join(dir, "guide.exe")
	require.NoError(t, os.WriteFile(source, []byte(match[1]), 0o600))
	run := func(dir, name string, args ...string) string {
		command := exec.CommandContext(t.Context(), name, args...)
		command.Dir = dir
		output, err := command.CombinedOutput()
		require.NoError(t, err, "%s", output)
		return string(output)
	}
	run(".", "go", "build", "-o", program, source)
	require.Equal(t, match[2], run(dir, program)+run(dir, program))
}

package pebble

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	ct "github.com/hbslib/go-hbs/internal/chaintest"
	"github.com/hbslib/go-hbs/internal/testenv"
)

// lastBlock returns the last block of code in some language on a page of the guide.
func lastBlock(t *testing.T, page, language string) string {
	text, err := os.ReadFile(filepath.Join("../../docs/guide", page))
	if errors.Is(err, fs.ErrNotExist) {
		t.Skip("the guide is not part of this module's zip")
	}
	require.NoError(t, err)
	blocks := regexp.MustCompile("(?s)```"+language+"\n(.*?)```").FindAllStringSubmatch(strings.ReplaceAll(string(text), "\r\n", "\n"), -1)
	require.NotEmpty(t, blocks)
	return blocks[len(blocks)-1][1]
}

// buildGuide builds the program of a page in a new folder.
func buildGuide(t *testing.T, page, program string) {
	code, source := lastBlock(t, page, "go"), filepath.Join(filepath.Dir(program), "main.go")
	require.LessOrEqual(t, strings.Count(code, "\n"), 80)
	require.NoError(t, os.MkdirAll(filepath.Dir(program), 0o700))
	require.NoError(t, os.WriteFile(source, []byte(code), 0o600))
	output, err := exec.CommandContext(t.Context(), "go", "build", "-o", program, source).CombinedOutput()
	require.NoError(t, err, "%s", output)
}

// A terminal runs the last commands of a page, as its reader does.
type terminal struct {
	t      *testing.T
	shell  *exec.Cmd
	input  io.WriteCloser
	output *bufio.Reader
}

func openTerminal(t *testing.T, dir, page string) terminal {
	ctx, cancel := context.WithTimeout(t.Context(), 3*time.Minute)
	t.Cleanup(cancel)
	// With exec, the end of the context kills the program and not just its shell.
	commands := strings.NewReplacer(":9481", ":0", "./founder 1", "exec ./founder 1", "./shop", "exec ./shop").Replace(lastBlock(t, page, "sh"))
	shell := exec.CommandContext(ctx, "sh", "-ec", commands)
	shell.Dir, shell.Stderr = dir, os.Stderr
	term := terminal{t, shell, ct.Must(shell.StdinPipe()), bufio.NewReader(ct.Must(shell.StdoutPipe()))}
	require.NoError(t, shell.Start())
	t.Cleanup(func() { _ = shell.Wait() }) // it is killed, or has ended
	return term
}

func (term terminal) read() string {
	line, err := term.output.ReadString('\n')
	require.NoError(term.t, err)
	return line
}

func (term terminal) ask(line string) string {
	ct.Must(fmt.Fprintln(term.input, line))
	return strings.TrimSpace(term.read())
}

func TestTheGuidesFounderPaysItsShop(t *testing.T) {
	testenv.Slow(t)
	if _, err := exec.LookPath("sh"); err != nil {
		t.Skip(err)
	}
	dir := t.TempDir()
	buildGuide(t, "first-network.md", filepath.Join(dir, "founder", "founder"))
	buildGuide(t, "shop.md", filepath.Join(dir, "shop", "shop"))

	founder := openTerminal(t, dir, "first-network.md")
	require.Equal(t, lastBlock(t, "first-network.md", "text"), founder.read())
	require.Contains(t, founder.ask("lunch"), "address: invalid")

	shop := openTerminal(t, dir, "shop.md")
	request := strings.TrimPrefix(shop.ask("invoice lunch 20000"), "invoice: ")
	require.Equal(t, "Sent 20000 satoshis.", founder.ask(request))
	for stage := ""; !strings.Contains(stage, "settled"); { // a busy shop may miss the others
		stage = shop.read()
		require.Contains(t, lastBlock(t, "shop.md", "text"), stage)
	}
	require.Equal(t, "balance: 20000", shop.ask("balance"))

	require.NoError(t, founder.input.Close())
	require.NoError(t, founder.shell.Wait())
	require.Regexp(t, `^The founder has 9999\d{7} satoshis`, openTerminal(t, dir, "first-network.md").read(), "it goes on with its network")
}

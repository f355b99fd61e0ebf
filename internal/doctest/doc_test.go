// Package doctest checks the Markdown pages: their programs run and print what
// the page says, and their links lead somewhere.
package doctest

import (
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

const root = "../.."

var (
	program = regexp.MustCompile("(?s)```go\n(package main\n.*?)```\n(?:\n```text\n(.*?)```)?")
	link    = regexp.MustCompile(`\]\(([^):#]*)(?:#([^)]*))?\)`)
	heading = regexp.MustCompile(`(?m)^#+ (.*)$`)
)

func pages(t *testing.T) map[string]string {
	var names []string
	for _, pattern := range []string{"README.md", "docs/*.md", "docs/*/*.md"} {
		matches, err := filepath.Glob(filepath.Join(root, pattern))
		require.NoError(t, err)
		names = append(names, matches...)
	}
	texts := make(map[string]string)
	for _, name := range names {
		text, err := os.ReadFile(name)
		require.NoError(t, err)
		texts[name] = strings.ReplaceAll(string(text), "\r\n", "\n")
	}
	return texts
}

func TestProgramsPrintWhatThePagesSay(t *testing.T) {
	programs := make(map[string]int)
	for name, text := range pages(t) {
		if page := filepath.Base(name); page == "first-network.md" || page == "shop.md" {
			continue // they need Pebble, so tests of that module run them
		}
		for _, match := range program.FindAllStringSubmatch(text, -1) {
			programs[filepath.Base(name)]++
			file := filepath.Join(t.TempDir(), "main.go")
			require.NoError(t, os.WriteFile(file, []byte(match[1]), 0o600))
			output, err := exec.Command("go", "run", file).CombinedOutput()
			require.NoError(t, err, "%s: %s", name, output)
			assert.Equal(t, match[2], string(output), name)
		}
	}
	assert.Equal(t, 1, programs["README.md"])
}

func TestTheGuidesPagesLeadFromEachToTheNext(t *testing.T) {
	texts, guide := pages(t), filepath.Join(root, "docs", "guide")
	index := regexp.MustCompile(`(?m)^\d+\. \[.*?\]\((.*?)\)`).FindAllStringSubmatch(texts[filepath.Join(guide, "README.md")], -1)
	all, err := filepath.Glob(filepath.Join(guide, "*.md"))
	require.NoError(t, err)
	require.Len(t, index, len(all)-1)
	for i, next := range index[1:] {
		assert.Regexp(t, `\nNext: \[.*\]\(`+regexp.QuoteMeta(next[1])+`\)\.\n$`, texts[filepath.Join(guide, index[i][1])])
	}
}

// anchors returns those that GitHub gives a page's headings.
func anchors(text string) (all []string) {
	for _, match := range heading.FindAllStringSubmatch(text, -1) {
		words := regexp.MustCompile(`[^\pL\d _-]`).ReplaceAllString(strings.ToLower(match[1]), "")
		all = append(all, strings.ReplaceAll(words, " ", "-"))
	}
	return all
}

func TestLinksLeadToFilesAndHeadings(t *testing.T) {
	texts := pages(t)
	for name, text := range texts {
		for _, match := range link.FindAllStringSubmatch(regexp.MustCompile("(?s)```.*?```|`[^`]*`").ReplaceAllString(text, ""), -1) {
			target := name
			if match[1] != "" {
				target = filepath.Join(filepath.Dir(name), match[1])
			}
			_, err := os.Stat(target)
			if assert.NoError(t, err, name) && match[2] != "" {
				assert.Contains(t, anchors(texts[target]), match[2], name)
			}
		}
	}
}

package main

import (
	"bufio"
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"unicode/utf8"

	"golang.org/x/term"

	"github.com/hbslib/go-hbs/examples/node/internal/keyfile"
)

// No secret is taken from the command line, where others could see it.

// keyFlags declares those that name a wallet's secret, and returns what reads them.
func keyFlags(flags *flag.FlagSet) func(context.Context) (keyfile.Wallet, error) {
	path := flags.String("key", filepath.Join(defaultDir, walletFile), "the wallet's key `file`, with its words or one key in hexadecimal")
	passphrase := passphraseFlag(flags)
	return func(ctx context.Context) (keyfile.Wallet, error) {
		text, err := passphrase(ctx, *path)
		return keyfile.Wallet{Path: *path, Passphrase: text}, err
	}
}

func passphraseFlag(flags *flag.FlagSet) func(ctx context.Context, key string) (string, error) {
	path := flags.String("passphrase-file", "", "`file` with the BIP 39 passphrase of the wallet's words, or - to type it")
	return func(ctx context.Context, key string) (text string, err error) {
		switch *path {
		case "":
			return "", nil
		case "-":
			text, err = askPassphrase(ctx, key)
		default:
			text, err = readPassphrase(*path)
		}
		if err == nil && text == "" {
			err = errors.New("the passphrase is empty; for a wallet without one, leave -passphrase-file out")
		}
		return text, err
	}
}

// readPassphrase refuses spaces around it. They would count, and a shell or an editor may have added them unseen.
func readPassphrase(path string) (string, error) {
	file, err := os.Open(path)
	if err != nil {
		return "", err
	}
	defer file.Close() //nolint:errcheck // it was only read
	text, err := keyfile.ReadText(file)
	line, rest, _ := strings.Cut(strings.TrimLeft(strings.ReplaceAll(text, "\r", "\n"), "\n"), "\n")
	switch {
	case err != nil:
		return "", err
	case strings.TrimSpace(rest) != "" || strings.Contains(line, "\x00") || !utf8.ValidString(line):
		return "", fmt.Errorf("%s is no passphrase, want one line in UTF-8", path)
	case line != strings.TrimSpace(line):
		return "", fmt.Errorf("the passphrase in %s starts or ends with a space; remove it or, if it belongs there, type the passphrase with -passphrase-file -", path)
	}
	return line, nil
}

// askPassphrase asks twice for a new key file, where nothing would show a slip.
func askPassphrase(ctx context.Context, key string) (string, error) {
	terminal := int(os.Stdin.Fd())
	state, err := term.GetState(terminal)
	if err != nil {
		return "", usageError{errors.New("-passphrase-file - needs a terminal on standard input")}
	}
	defer term.Restore(terminal, state) //nolint:errcheck // after Ctrl-C it would stay without an echo
	ask := func(prompt string) (string, error) {
		fmt.Fprint(os.Stderr, prompt)
		defer fmt.Fprintln(os.Stderr)
		return await(ctx, func() (string, error) {
			typed, err := term.ReadPassword(terminal)
			return string(typed), err
		})
	}
	text, err := ask("The wallet's passphrase: ")
	if _, missing := os.Stat(key); err != nil || !errors.Is(missing, fs.ErrNotExist) {
		return text, err
	}
	again, err := ask("The same again: ")
	if err == nil && again != text {
		err = errors.New("the two passphrases differ")
	}
	return text, err
}

// readWords takes one line from a terminal, and all of anything else.
func readWords(ctx context.Context) (string, error) {
	return await(ctx, func() (string, error) {
		if !term.IsTerminal(int(os.Stdin.Fd())) {
			return keyfile.ReadText(os.Stdin)
		}
		fmt.Fprint(os.Stderr, "The wallet's words: ")
		line, err := bufio.NewReader(os.Stdin).ReadString('\n')
		if errors.Is(err, io.EOF) {
			err = nil
		}
		return line, err
	})
}

// await lets Ctrl-C end the wait for a read.
func await(ctx context.Context, read func() (string, error)) (string, error) {
	var text string
	done := make(chan error, 1)
	go func() {
		var err error
		text, err = read()
		done <- err
	}()
	select {
	case err := <-done:
		return text, err
	case <-ctx.Done():
		return "", context.Cause(ctx)
	}
}

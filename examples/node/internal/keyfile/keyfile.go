// Package keyfile keeps secret keys in files that only their owner can read.
package keyfile

import (
	"crypto/rand"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"strings"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

// Read returns the key in a file: 64 hex digits.
func Read(path string) ([32]byte, error) {
	text, err := readSecret(path)
	if err != nil {
		return [32]byte{}, err
	}
	return parseKey(path, text)
}

// readSecret, like ssh, refuses a file that others may read.
func readSecret(path string) (string, error) {
	file, err := os.Open(path)
	if err != nil {
		return "", err
	}
	defer file.Close() //nolint:errcheck // it was only read
	info, err := file.Stat()
	if err != nil {
		return "", err
	}
	text, err := ReadText(file)
	if err != nil {
		return "", err
	}
	if mode := info.Mode().Perm(); mode&0o077 != 0 && runtime.GOOS != "windows" {
		return "", fmt.Errorf("key %s has mode %04o, want 0600: others must not read it", path, mode)
	}
	return text, nil
}

// ReadText reads a short secret in UTF-8, or in UTF-16 with the mark that Windows puts first.
func ReadText(r io.Reader) (string, error) {
	const longest = 4096
	text, err := io.ReadAll(io.LimitReader(transform.NewReader(r, unicode.BOMOverride(transform.Nop)), longest+1))
	if err == nil && len(text) > longest {
		err = fmt.Errorf("a key, words or a passphrase of over %d bytes", longest)
	}
	return string(text), err
}

func parseKey(path, text string) (key [32]byte, _ error) {
	if hasWords(text) {
		return key, fmt.Errorf("%s %w", path, ErrWords)
	}
	secret, err := hex.DecodeString(strings.TrimSpace(text))
	if err != nil || len(secret) != len(key) {
		return key, fmt.Errorf("%s is no key file, want 64 hex digits or a wallet's words", path)
	}
	return [32]byte(secret), nil
}

// ReadOrCreate is [Read], but first makes a random key if there is none.
func ReadOrCreate(path string) ([32]byte, error) {
	key, err := Read(path)
	if !errors.Is(err, fs.ErrNotExist) {
		return key, err
	}
	rand.Read(key[:])
	if err := Create(path, fmt.Appendf(nil, "%x\n", key)); err != nil && !errors.Is(err, fs.ErrExist) {
		return [32]byte{}, err
	}
	return Read(path) // another process may have come first
}

// Create makes a file for its owner alone, and its folder if need be. The file
// appears whole or not at all, even in a crash, and never replaces another.
func Create(path string, data []byte) error { return put(path, data, os.Link) }

// Replace is [Create] for a file that may exist.
func Replace(path string, data []byte) error { return put(path, data, os.Rename) }

func put(path string, data []byte, place func(temp, path string) error) error {
	dir := filepath.Dir(path)
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return err
	}
	temp, err := os.CreateTemp(dir, ".new-*")
	if err != nil {
		return err
	}
	defer os.Remove(temp.Name()) //nolint:errcheck // a leftover does no harm
	_, err = temp.Write(data)
	if err = errors.Join(err, temp.Sync(), temp.Close()); err != nil {
		return err
	}
	if err := place(temp.Name(), path); err != nil || runtime.GOOS == "windows" {
		return err
	}
	folder, err := os.Open(dir)
	if err != nil {
		return err
	}
	return errors.Join(folder.Sync(), folder.Close())
}

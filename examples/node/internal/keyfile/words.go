package keyfile

import (
	"crypto/rand"
	"errors"
	"fmt"
	"io/fs"
	"strings"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/keys"
)

// ErrWords reports a file of words where one key is wanted.
var ErrWords = errors.New("has a wallet's words, which are for networks under the home-shard rule")

func hasWords(text string) bool { return len(strings.Fields(text)) >= 12 }

// Seed returns the wallet in a file, which has the words of BIP 39, or one key as [Read] takes it.
func Seed(rules *hbs.Rules, path string) (*keys.Seed, error) {
	text, err := readSecret(path)
	if err != nil {
		return nil, err
	}
	if hasWords(text) {
		seed, err := keys.FromWords(rules, text, "")
		if err != nil {
			return nil, fmt.Errorf("%s: %w", path, err)
		}
		return seed, nil
	}
	key, err := parseKey(path, text)
	if err != nil {
		return nil, err
	}
	return keys.FromSecret(key)
}

// SeedOrCreate is [Seed], but first draws twelve words if there is no file.
func SeedOrCreate(rules *hbs.Rules, path string) (*keys.Seed, error) {
	seed, err := Seed(rules, path)
	if !errors.Is(err, fs.ErrNotExist) {
		return seed, err
	}
	var entropy [16]byte
	rand.Read(entropy[:])
	words, err := keys.Words(entropy[:])
	if err == nil {
		err = Create(path, []byte(words+"\n"))
	}
	if err != nil && !errors.Is(err, fs.ErrExist) {
		return nil, err
	}
	return Seed(rules, path) // another process may have come first
}

// Restore writes a wallet's words to a file, unless that has another wallet.
func Restore(rules *hbs.Rules, path, words string) error {
	seed, err := keys.FromWords(rules, words, "")
	if err != nil {
		return err
	}
	err = Create(path, []byte(strings.ToLower(strings.Join(strings.Fields(words), " "))+"\n"))
	if !errors.Is(err, fs.ErrExist) {
		return err
	}
	if found, err := Seed(rules, path); err != nil || found.Descriptors()[0].String() != seed.Descriptors()[0].String() {
		return fmt.Errorf("%s exists and does not have these words, so it is left alone; give -key another file", path)
	}
	return nil
}

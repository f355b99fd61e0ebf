package keyfile

import (
	"crypto/rand"
	"errors"
	"fmt"
	"io/fs"
	"regexp"
	"strings"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/keys"
)

// ErrWords reports a file of words where one key is wanted.
var ErrWords = errors.New("has a wallet's words, which are for networks under the home-shard rule")

// hasWords is true of too few as well, so that the error can count them.
func hasWords(text string) bool { return len(word.FindAllString(text, 6)) == 6 }

// A wallet with a passphrase says so in a line after its words. The passphrase is never stored,
// but the fingerprint keeps a mistyped or forgotten one from opening another, empty wallet.
const passphraseNote = "# These words need their passphrase. The wallet's fingerprint is "

var (
	word = regexp.MustCompile(`\b[[:alpha:]]{3,8}\b`)
	note = regexp.MustCompile(`(?i)#.*fingerprint.*\b([0-9a-f]{8})\b`)
)

// A Wallet is a file with the words of BIP 39, or with one key as [Read] takes it.
type Wallet struct {
	Path       string
	Passphrase string // or none
}

// Seed returns the wallet's secret.
func (w Wallet) Seed(rules *hbs.Rules) (*keys.Seed, error) {
	text, err := readSecret(w.Path)
	if err != nil {
		return nil, err
	}
	noted := note.FindStringSubmatch(text)
	switch {
	case noted != nil && w.Passphrase == "":
		return nil, fmt.Errorf("%s needs its passphrase: give -passphrase-file a file, or - to type it", w.Path)
	case noted == nil && w.Passphrase != "":
		return nil, fmt.Errorf("%s has no passphrase; restore makes a key file that has one", w.Path)
	case !hasWords(text):
		key, err := parseKey(w.Path, text)
		if err != nil {
			return nil, err
		}
		return keys.FromSecret(key)
	}
	seed, err := keys.FromWords(rules, note.ReplaceAllString(text, ""), w.Passphrase)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", w.Path, err)
	}
	if noted != nil && !strings.EqualFold(noted[1], seed.Fingerprint()) {
		return nil, fmt.Errorf("that is not the passphrase of %s", w.Path)
	}
	return seed, nil
}

// SeedOrCreate is [Wallet.Seed], but first draws twelve words if there is no file.
func (w Wallet) SeedOrCreate(rules *hbs.Rules) (*keys.Seed, error) {
	seed, err := w.Seed(rules)
	if !errors.Is(err, fs.ErrNotExist) {
		return seed, err
	}
	var entropy [16]byte
	rand.Read(entropy[:])
	words, err := keys.Words(entropy[:])
	if err == nil {
		_, err = w.create(rules, words)
	}
	if err != nil && !errors.Is(err, fs.ErrExist) {
		return nil, err
	}
	return w.Seed(rules) // another process may have come first
}

// KeyOrCreate is [ReadOrCreate], for the networks whose wallets have one key.
func (w Wallet) KeyOrCreate() ([32]byte, error) {
	if w.Passphrase != "" {
		return [32]byte{}, errors.New("a passphrase needs a network under the home-shard rule")
	}
	return ReadOrCreate(w.Path)
}

// Restore writes a wallet's words to the file, unless that has another wallet. They may be a copy of such a file.
func (w Wallet) Restore(rules *hbs.Rules, text string) (*keys.Seed, error) {
	if noted := note.FindStringSubmatch(text); noted != nil {
		text = note.ReplaceAllString(text, "")
		if seed, err := keys.FromWords(rules, text, w.Passphrase); err == nil && !strings.EqualFold(noted[1], seed.Fingerprint()) {
			return nil, errors.New("these words need the passphrase of their fingerprint: give -passphrase-file")
		}
	}
	seed, err := w.create(rules, text)
	if !errors.Is(err, fs.ErrExist) {
		return seed, err
	}
	if found, err := w.Seed(rules); err != nil || found.Descriptors()[0].String() != seed.Descriptors()[0].String() {
		return nil, fmt.Errorf("%s exists and does not have this wallet, so it is left alone; give -key another file", w.Path)
	}
	return seed, nil
}

func (w Wallet) create(rules *hbs.Rules, text string) (*keys.Seed, error) {
	words, err := keys.ParseWords(text)
	if err != nil {
		return nil, err
	}
	seed, err := keys.FromWords(rules, words, w.Passphrase)
	if err != nil {
		return nil, err
	}
	if w.Passphrase != "" {
		words += "\n" + passphraseNote + seed.Fingerprint()
	}
	return seed, Create(w.Path, []byte(words+"\n"))
}

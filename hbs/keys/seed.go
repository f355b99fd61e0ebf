// Package keys turns a wallet's words into keys, describes them without their secrets, and signs.
//
// A [Seed] has the secrets: BIP 39 words, and BIP 32 keys on the paths of BIP 86, 84 and 48. A
// [Descriptor] has only public keys, and is all that package account needs to watch coins and
// plan payments. The two meet in a PSBT, which any other signer can sign as well.
//
// Seeds and descriptors never change, and are safe for concurrent use.
package keys

import (
	"errors"
	"fmt"

	"github.com/blinklabs-io/go-bip39"
	"github.com/btcsuite/btcd/btcec/v2"
	"github.com/btcsuite/btcd/btcutil/hdkeychain"
	"github.com/btcsuite/btcd/chaincfg"
	"golang.org/x/text/unicode/norm"

	"github.com/hbslib/go-hbs/hbs"
)

// What can be wrong with the input. No message quotes a secret.
var (
	ErrSeed       = errors.New("keys: invalid seed")
	ErrDescriptor = errors.New("keys: invalid descriptor")
	ErrPSBT       = errors.New("keys: invalid PSBT")
)

// The purposes that start a path, and BIP 48's script type for P2WSH.
const (
	bip48, bip84, bip86 = 48, 84, 86
	witnessScriptHash   = 2
)

// A Seed is a wallet's secret. Make one with [FromWords] or [FromSecret].
type Seed struct {
	master      *hdkeychain.ExtendedKey // nil if there is only a lone key
	lone        *btcec.PrivateKey
	fingerprint fingerprint
	descriptors []Descriptor
	cosigner    string
}

// FromWords returns the seed of some words and a passphrase, which is usually empty. Every
// passphrase gives another wallet. It reads the words as [ParseWords] does. Its paths have
// the network's coin type; see [hbs.Params.Mainnet].
func FromWords(rules *hbs.Rules, words, passphrase string) (*Seed, error) {
	if rules == nil {
		return nil, fmt.Errorf("%w: a seed needs the rules of a network", hbs.ErrParams)
	}
	secret, err := stretch(words, passphrase)
	if err != nil {
		return nil, err
	}
	network := &chaincfg.TestNet3Params
	if rules.Params().Mainnet {
		network = &chaincfg.MainNetParams
	}
	s, err := fromMaster(secret, network)
	if err != nil {
		return nil, fmt.Errorf("%w: %w", ErrSeed, err)
	}
	return s, nil
}

// stretch checks words, and returns the 64 bytes of BIP 39. It normalises Unicode, which go-bip39 does not.
func stretch(text, passphrase string) ([]byte, error) {
	words, err := ParseWords(text)
	if err != nil {
		return nil, err
	}
	return bip39.NewSeed(words, norm.NFKD.String(passphrase)), nil
}

func fromMaster(secret []byte, network *chaincfg.Params) (*Seed, error) {
	master, err := hdkeychain.NewMaster(secret, network)
	if err != nil {
		return nil, err
	}
	public, err := master.ECPubKey() // which the key then remembers, so that later calls only read
	if err != nil {
		return nil, err
	}
	s, coin := &Seed{master: master, fingerprint: fingerprintOf(public)}, network.HDCoinType
	var accounts [3]key
	for i, path := range [][]uint32{{bip86, coin, 0}, {bip84, coin, 0}, {bip48, coin, 0, witnessScriptHash}} {
		if accounts[i], err = s.account(path); err != nil {
			return nil, err
		}
	}
	s.descriptors = []Descriptor{{taproot, 1, accounts[:1]}, {keyHash, 1, accounts[1:2]}}
	s.cosigner = accounts[2].String()
	return s, nil
}

// account hardens a path, and returns the public key at its end.
func (s *Seed) account(path []uint32) (key, error) {
	for i := range path {
		path[i] += hdkeychain.HardenedKeyStart
	}
	extended, err := descend(s.master, path)
	if err == nil {
		extended, err = extended.Neuter()
	}
	if err != nil {
		return key{}, err
	}
	return extendedKey(s.fingerprint, path, extended)
}

func descend(from *hdkeychain.ExtendedKey, path []uint32) (_ *hdkeychain.ExtendedKey, err error) {
	for i := 0; i < len(path) && err == nil; i++ {
		from, err = from.Derive(path[i])
	}
	return from, err
}

// FromSecret returns a seed of one key with one P2WPKH address, as package wallet has it.
func FromSecret(secret [32]byte) (*Seed, error) {
	var scalar btcec.ModNScalar
	if overflow := scalar.SetBytes(&secret); overflow != 0 || scalar.IsZero() {
		return nil, fmt.Errorf("%w: want a number from 1 to below the curve's order", ErrSeed)
	}
	private := btcec.PrivKeyFromScalar(&scalar)
	public := loneKey(private.PubKey())
	return &Seed{lone: private, fingerprint: public.origin, descriptors: []Descriptor{{keyHash, 1, []key{public}}}}, nil
}

// Descriptors returns those of its first account: Taproot on the path of BIP 86, and then
// P2WPKH on that of BIP 84. They have one branch.
func (s *Seed) Descriptors() []Descriptor { return append([]Descriptor(nil), s.descriptors...) }

// Cosigner returns its public key for [Multisig], on the path of BIP 48. A lone key has none.
func (s *Seed) Cosigner() string { return s.cosigner }

// Fingerprint returns that of its master key, in hexadecimal. It is no secret, and tells whether
// a passphrase is the same as before.
func (s *Seed) Fingerprint() string { return fmt.Sprintf("%x", s.fingerprint) }

// Format prints the fingerprint whatever the verb, so that no secret gets into a log.
func (s *Seed) Format(f fmt.State, _ rune) {
	if f != nil {
		fmt.Fprintf(f, "seed %s", s.Fingerprint())
	}
}

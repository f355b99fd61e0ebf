package keys

import (
	"encoding/binary"
	"encoding/hex"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/btcsuite/btcd/btcec/v2"
	"github.com/btcsuite/btcd/btcutil"
	"github.com/btcsuite/btcd/btcutil/hdkeychain"
	"github.com/btcsuite/btcd/btcutil/psbt"
)

// bothChains is BIP 389's way to write the addresses for receiving and for change as one.
const bothChains = "/<0;1>/*"

// A fingerprint names a master key.
type fingerprint [4]byte

func fingerprintOf(public *btcec.PublicKey) fingerprint {
	return fingerprint(btcutil.Hash160(public.SerializeCompressed()))
}

// number returns it as package psbt has it.
func (f fingerprint) number() uint32 { return binary.LittleEndian.Uint32(f[:]) }

// A key is a key expression of BIP 380: an account's extended public key, or a lone one.
type key struct {
	origin fingerprint
	path   []uint32 // from the origin
	text   string   // without the origin

	lone   *btcec.PublicKey
	chains [2]*hdkeychain.ExtendedKey // for receiving, and for change
}

func loneKey(public *btcec.PublicKey) key {
	return key{origin: fingerprintOf(public), text: hex.EncodeToString(public.SerializeCompressed()), lone: public}
}

func extendedKey(origin fingerprint, path []uint32, public *hdkeychain.ExtendedKey) (k key, err error) {
	k = key{origin: origin, path: path, text: public.String() + bothChains}
	for i := 0; i < len(k.chains) && err == nil; i++ {
		k.chains[i], err = public.Derive(uint32(i))
	}
	return k, err
}

func (k key) String() string {
	origin := hex.EncodeToString(k.origin[:])
	for _, step := range k.path {
		if origin += fmt.Sprint("/", step%hdkeychain.HardenedKeyStart); step >= hdkeychain.HardenedKeyStart {
			origin += "h"
		}
	}
	return "[" + origin + "]" + k.text
}

// derive returns the public key at a path, and how a signer finds its secret.
func (k key) derive(at Path) (*btcec.PublicKey, *psbt.Bip32Derivation, error) {
	public, path := k.lone, k.path
	if public == nil {
		child, err := k.chains[at.chain()].Derive(at.Index)
		if err != nil {
			return nil, nil, err
		}
		if public, err = child.ECPubKey(); err != nil {
			return nil, nil, err
		}
		path = slices.Concat(path, []uint32{at.chain(), at.Index})
	}
	return public, &psbt.Bip32Derivation{PubKey: public.SerializeCompressed(), MasterKeyFingerprint: k.origin.number(), Bip32Path: path}, nil
}

// parseKey insists on the origin of an extended key, since the wallet's branch follows from it.
func parseKey(text string) (key, error) {
	steps, rest, hasOrigin := strings.Cut(text, "]")
	if !hasOrigin {
		rest = text
	}
	origin, path, err := parseOrigin(steps)
	if hasOrigin && err != nil {
		return key{}, err
	}
	if raw, err := hex.DecodeString(rest); err == nil && len(raw) == btcec.PubKeyBytesLenCompressed {
		public, err := btcec.ParsePubKey(raw)
		if err != nil {
			return key{}, err
		}
		k := loneKey(public)
		if hasOrigin {
			k.origin, k.path = origin, path
		}
		return k, nil
	}
	extended, err := hdkeychain.NewKeyFromString(strings.TrimSuffix(rest, bothChains))
	switch {
	case err != nil || !hasOrigin || !strings.HasSuffix(rest, bothChains):
		return key{}, errors.New("want a key like [73c5da0a/86h/0h/0h]xpub…" + bothChains)
	case extended.IsPrivate():
		return key{}, errors.New("it has a private key, want a public one")
	}
	return extendedKey(origin, path, extended)
}

func parseOrigin(text string) (origin fingerprint, path []uint32, _ error) {
	invalid := errors.New("want a key's origin like [73c5da0a/86h/0h/0h]")
	text, ok := strings.CutPrefix(text, "[")
	steps := strings.Split(text, "/")
	raw, err := hex.DecodeString(steps[0])
	if !ok || err != nil || len(raw) != len(origin) {
		return origin, nil, invalid
	}
	for _, step := range steps[1:] {
		var hardened uint32
		if digits := strings.TrimRight(step, "hH'"); len(digits) == len(step)-1 {
			step, hardened = digits, hdkeychain.HardenedKeyStart
		}
		number, err := strconv.ParseUint(step, 10, 31)
		if err != nil {
			return origin, nil, invalid
		}
		path = append(path, uint32(number)+hardened)
	}
	return fingerprint(raw), path, nil
}

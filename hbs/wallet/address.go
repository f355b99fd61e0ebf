package wallet

import (
	"errors"
	"fmt"
	"strings"

	"github.com/btcsuite/btcd/btcutil/bech32"
	"github.com/btcsuite/btcd/txscript"
)

// ErrAddress reports a script without an address, or a text that is not one.
var ErrAddress = errors.New("wallet: invalid address")

const maxAddressLength = 90 // BIP 173

// Address returns the address of a P2WPKH, P2WSH or Taproot script, as BIP 173
// and BIP 350 write it. The prefix, in lower case, names the network.
// Do not use "bc", or people will take the addresses for Bitcoin's.
func Address(prefix string, script []byte) (string, error) {
	encode, version := bech32.Encode, byte(0)
	switch {
	case txscript.IsPayToTaproot(script):
		encode, version = bech32.EncodeM, 1
	case !txscript.IsPayToWitnessPubKeyHash(script) && !txscript.IsPayToWitnessScriptHash(script):
		return "", fmt.Errorf("%w: want a P2WPKH, P2WSH or Taproot script", ErrAddress)
	}
	program, err := bech32.ConvertBits(script[2:], 8, 5, true)
	if err != nil {
		return "", fmt.Errorf("%w: %w", ErrAddress, err)
	}
	text, err := encode(prefix, append([]byte{version}, program...))
	unfit := func(r rune) bool { return r < '!' || r > '~' || ('A' <= r && r <= 'Z') }
	if err != nil || prefix == "" || strings.ContainsFunc(prefix, unfit) || len(text) > maxAddressLength {
		return "", fmt.Errorf("%w: prefix %.40q, want a short one in lower-case ASCII", ErrAddress, prefix)
	}
	return text, nil
}

// ParseAddress returns the script that pays an address with this prefix. It
// refuses witness versions without a meaning, whose coins anyone could spend.
func ParseAddress(prefix, text string) ([]byte, error) {
	found, data, _, err := bech32.DecodeGeneric(text)
	switch {
	case err != nil || len(data) == 0: // the decoder's message would give the checksum away
		return nil, fmt.Errorf("%w: %.100q, want one like %s1q… with a correct checksum", ErrAddress, text, prefix)
	case found != prefix:
		return nil, fmt.Errorf("%w: %q is for the network %q, want %q", ErrAddress, text, found, prefix)
	}
	if program, err := bech32.ConvertBits(data[1:], 5, 8, false); err == nil && data[0] <= 1 {
		script := append([]byte{data[0] * txscript.OP_1, byte(len(program))}, program...)
		// Writing it again checks the program's length, and that the checksum is its version's.
		if canonical, err := Address(prefix, script); err == nil && strings.EqualFold(canonical, text) {
			return script, nil
		}
	}
	return nil, fmt.Errorf("%w: %q is not one of P2WPKH, P2WSH or Taproot", ErrAddress, text)
}

package address

import (
	"fmt"
	"strings"

	"github.com/btcsuite/btcd/btcutil/bech32"
	"github.com/btcsuite/btcd/txscript"

	"github.com/hbslib/go-hbs/shard"
)

// A plain address is that of BIP 173 or BIP 350. One with a branch is in Bech32m, and
// has eight symbols before the witness version:
//
//	prefix "1" "h" level index×6 version program checksum
//
// The level and the index, with its highest symbol first, are those of the branch's last shard.
const (
	// branchMark is the symbol "h". No witness version is so high, so a Bitcoin wallet
	// refuses the address, and cannot pay it without its branch.
	branchMark    = 23
	indexSymbols  = 6
	branchSymbols = 2 + indexSymbols
	symbolBits    = 5
)

func hasAddress(script []byte) bool {
	return txscript.IsPayToTaproot(script) || txscript.IsPayToWitnessPubKeyHash(script) || txscript.IsPayToWitnessScriptHash(script)
}

// String returns the address in lower case, or nothing for the zero value.
func (a Address) String() string {
	if a == (Address{}) {
		return ""
	}
	var symbols []byte
	if a.branch != (shard.Position{}) {
		symbols = []byte{branchMark, byte(a.branch.Level)}
		for i := indexSymbols - 1; i >= 0; i-- {
			symbols = append(symbols, byte(a.branch.Index>>(i*symbolBits))%(1<<symbolBits))
		}
	}
	symbols = append(symbols, a.script[0]/txscript.OP_1)
	encode := bech32.EncodeM
	if symbols[0] == 0 {
		encode = bech32.Encode
	}
	// Neither call can fail for an address that has been checked.
	program, _ := bech32.ConvertBits([]byte(a.script[2:]), 8, symbolBits, true)
	text, _ := encode(a.prefix, append(symbols, program...))
	return text
}

func decode(text string) (Address, error) {
	prefix, symbols, _, err := bech32.DecodeGeneric(text)
	if err != nil || len(symbols) == 0 { // the decoder's message would give the checksum away
		return Address{}, fmt.Errorf("%w: %.100q is mistyped, or no address in Bech32", ErrInvalid, text)
	}
	a := Address{prefix: prefix}
	if symbols[0] == branchMark && len(symbols) > branchSymbols {
		a.branch.Level = int(symbols[1])
		for _, symbol := range symbols[2:branchSymbols] {
			a.branch.Index = a.branch.Index<<symbolBits | int(symbol)
		}
		symbols = symbols[branchSymbols:]
	}
	// Later witness versions have no meaning, and anyone could spend what they are paid.
	if program, err := bech32.ConvertBits(symbols[1:], symbolBits, 8, false); err == nil && symbols[0] <= 1 {
		a.script = string(append([]byte{symbols[0] * txscript.OP_1, byte(len(program))}, program...))
		// Writing it again checks that the checksum is of the right kind.
		if hasAddress(a.Script()) && strings.EqualFold(a.String(), text) {
			return a, nil
		}
	}
	return Address{}, fmt.Errorf("%w: %q is no address of P2WPKH, P2WSH or Taproot", ErrInvalid, text)
}

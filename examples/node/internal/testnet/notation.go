package testnet

import (
	"fmt"
	"regexp"
	"strconv"
	"strings"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/address"
	"github.com/hbslib/go-hbs/hbs/chain"
	"github.com/hbslib/go-hbs/hbs/wallet"
	"github.com/hbslib/go-hbs/segment"
	"github.com/hbslib/go-hbs/shard"
)

// AddressPrefix is that of Bitcoin's regression test network, so that nobody takes
// an address for a real one.
const AddressPrefix = "bcrt"

// Address returns the address of an output script, or "" if it has none.
func Address(script []byte) string {
	text, _ := wallet.Address(AddressPrefix, script)
	return text
}

// ParseAddress returns the output script that pays an address.
func ParseAddress(text string) ([]byte, error) { return wallet.ParseAddress(AddressPrefix, text) }

// AddressOn is [Address] for any network. Under the home-shard rule it gives a plain
// address, since a script does not tell its owner's branch.
func AddressOn(rules *hbs.Rules, script []byte) string {
	text, _ := wallet.Address(PrefixOn(rules), script)
	return text
}

// PrefixOn returns what starts a network's addresses.
func PrefixOn(rules *hbs.Rules) string {
	if rules.Params().Spend == hbs.HomeShard {
		return rules.AddressPrefix()
	}
	return AddressPrefix
}

// ScriptOn is [ParseAddress] for any network. It passes over an address's branch.
func ScriptOn(rules *hbs.Rules, text string) ([]byte, error) {
	if rules.Params().Spend != hbs.HomeShard {
		return ParseAddress(text)
	}
	a, err := address.Parse(rules, text)
	return a.Script(), err
}

// ParseShard reads "level/index". Whether a tree has that shard is another question.
func ParseShard(text string) (shard.Position, error) {
	var p shard.Position
	if _, err := fmt.Sscanf(text, "%d/%d", &p.Level, &p.Index); err != nil || p.String() != text {
		return shard.Position{}, fmt.Errorf("shard %.40q, want level/index, such as 2/3", text)
	}
	return p, nil
}

var decimal = regexp.MustCompile(`^-?(\d+\.?\d*|\.\d+)$`)

// ParseAmount reads a positive decimal number of coins, without rounding.
func ParseAmount(text string) (segment.Satoshi, error) {
	const decimals = 8
	whole, fraction, _ := strings.Cut(text, ".")
	fraction = strings.TrimRight(fraction, "0")
	var want string
	switch {
	case strings.Contains(text, ","): // 1,000 is a thousand to some, and one to others
		want = "a decimal point and no comma, as in 0.25 or 1000"
	case !decimal.MatchString(text):
		want = "a decimal number of coins in plain digits, such as 0.25"
	case len(fraction) > decimals:
		want = "at most 8 decimal places, since 0.00000001 is one satoshi"
	default:
		value, err := strconv.ParseInt(whole+fraction+strings.Repeat("0", decimals-len(fraction)), 10, 64)
		if amount := segment.Satoshi(value); err == nil && amount > 0 && amount <= segment.MaxValue {
			return amount, nil
		}
		want = "0.00000001 to 21000000"
	}
	return 0, fmt.Errorf("amount %.40q, want %s", text, want)
}

// Amount writes a value that is not negative in coins, with all eight decimals.
func Amount(value segment.Satoshi) string {
	return fmt.Sprintf("%d.%08d", value/segment.BTC, value%segment.BTC)
}

// HoldFlags writes a scope as it follows the flag -hold.
func HoldFlags(s chain.Scope) string {
	if s.Without.Len() == 0 {
		return s.Hold.String()
	}
	return fmt.Sprintf("%v -without %v", s.Hold, s.Without)
}

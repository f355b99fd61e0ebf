// Package amount writes and reads amounts in coins. It uses no float, which could be a satoshi off.
package amount

import (
	"fmt"
	"strconv"
	"strings"

	"github.com/hbslib/go-hbs/segment"
)

const decimals = 8

// Format writes no more decimals than it must.
func Format(value segment.Satoshi) string {
	if value < 0 {
		return fmt.Sprintf("%d satoshis", value)
	}
	text := fmt.Sprintf("%d.%0*d", value/segment.BTC, decimals, value%segment.BTC)
	return strings.TrimSuffix(strings.TrimRight(text, "0"), ".")
}

// Parse takes 0 to 21 million coins in plain digits.
func Parse(text string) (segment.Satoshi, error) {
	whole, fraction, _ := strings.Cut(text, ".")
	for len(fraction) > decimals && strings.HasSuffix(fraction, "0") {
		fraction = fraction[:len(fraction)-1]
	}
	if whole+fraction != "" && len(fraction) <= decimals {
		value, err := strconv.ParseUint(whole+fraction+strings.Repeat("0", decimals-len(fraction)), 10, 63)
		if err == nil && segment.Satoshi(value) <= segment.MaxValue {
			return segment.Satoshi(value), nil
		}
	}
	return 0, fmt.Errorf("amount %.40q, want up to 21 million coins with at most %d decimals, such as 0.025", text, decimals)
}

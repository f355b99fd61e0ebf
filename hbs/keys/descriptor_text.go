package keys

import (
	"fmt"
	"strconv"
	"strings"
)

// ParseDescriptor reads what [Descriptor.String] wrote. The checksum may be left out.
func ParseDescriptor(text string) (Descriptor, error) {
	const longest = 4000
	if len(text) > longest {
		return Descriptor{}, fmt.Errorf("%w: %d bytes, want at most %d", ErrDescriptor, len(text), longest)
	}
	body, sum, summed := strings.Cut(strings.TrimSpace(text), "#")
	if summed && sum != checksum(body) {
		return Descriptor{}, fmt.Errorf("%w: the checksum is wrong", ErrDescriptor)
	}
	inside := func(start, end string) (string, bool) {
		rest, starts := strings.CutPrefix(body, start)
		rest, ends := strings.CutSuffix(rest, end)
		return rest, starts && ends
	}
	if key, ok := inside("tr(", ")"); ok {
		return describe(taproot, 1, key)
	}
	if key, ok := inside("wpkh(", ")"); ok {
		return describe(keyHash, 1, key)
	}
	if list, ok := inside("wsh(sortedmulti(", "))"); ok {
		arguments := strings.Split(list, ",")
		if threshold, err := strconv.Atoi(arguments[0]); err == nil {
			return Multisig(threshold, arguments[1:]...)
		}
	}
	return Descriptor{}, fmt.Errorf("%w: want tr(KEY), wpkh(KEY) or wsh(sortedmulti(2,KEY,KEY,…))", ErrDescriptor)
}

// String returns the descriptor with its checksum, or nothing for the zero value.
func (d Descriptor) String() string {
	var keys []string
	for _, k := range d.keys {
		keys = append(keys, k.String())
	}
	body := strings.Join(keys, ",")
	switch d.kind {
	case taproot:
		body = "tr(" + body + ")"
	case keyHash:
		body = "wpkh(" + body + ")"
	case multisig:
		body = fmt.Sprintf("wsh(sortedmulti(%d,%s))", d.threshold, body)
	default:
		return ""
	}
	return body + "#" + checksum(body)
}

// MarshalText returns [Descriptor.String].
func (d Descriptor) MarshalText() ([]byte, error) { return []byte(d.String()), nil }

// UnmarshalText is [ParseDescriptor].
func (d *Descriptor) UnmarshalText(text []byte) error {
	read, err := ParseDescriptor(string(text))
	if err == nil {
		*d = read
	}
	return err
}

// checksum returns that of BIP 380, or a text that is none if body has a foreign character.
func checksum(body string) string {
	const (
		characters = "0123456789()[],'/*abcdefgh@:$%{}" + "IJKLMNOPQRSTUVWXYZ&+-.;<=>?!^_|~" + "ijklmnopqrstuvwxyzABCDEFGH`#\"\\ "
		symbols    = "qpzry9x8gf2tvdw0s3jn54khce6mua7l"
		length     = 8
	)
	remainder := uint64(1)
	feed := func(symbol int) {
		overflow := remainder >> 35
		remainder = remainder%(1<<35)<<5 ^ uint64(symbol)
		for bit, multiple := range [...]uint64{0xf5dee51989, 0xa9fdca3312, 0x1bab10e32d, 0x3706b1677a, 0x644d626ffd} {
			remainder ^= multiple * (overflow >> bit & 1)
		}
	}
	// Each character gives its place in one of three rows. One more symbol has the rows of every three.
	for start := 0; start < len(body); start += 3 {
		rows := 0
		for _, c := range []byte(body[start:min(start+3, len(body))]) {
			i := strings.IndexByte(characters, c)
			if i < 0 {
				return "#"
			}
			feed(i % len(symbols))
			rows = 3*rows + i/len(symbols)
		}
		feed(rows)
	}
	for range length {
		feed(0)
	}
	var sum [length]byte
	for i := range sum {
		sum[i] = symbols[(remainder^1)>>(5*(length-1-i))%32]
	}
	return string(sum[:])
}

package txfile

import (
	"bytes"
	"encoding/binary"
	"encoding/hex"
	"errors"
	"fmt"
	"slices"

	"github.com/btcsuite/btcd/chaincfg/chainhash"
)

func isHexDigit(c byte) bool { return c-'0' < 10 || c|0x20-'a' < 6 }

// bareHex strips the quotes, prefix and comma of hex copied from code or a sheet.
func bareHex(line []byte) []byte {
	line = bytes.Trim(bytes.TrimRight(line, ",;"), `"'`)
	if len(line) > 2 && line[0] == '0' && line[1]|0x20 == 'x' {
		return line[2:]
	}
	return line
}

// looksLikeHex allows for some damage, so that a bad first line is reported
// rather than skipped as a title.
func looksLikeHex(line []byte) bool {
	line = bareHex(line)
	line = line[:min(len(line), 256)]
	digits := 0
	for _, c := range line {
		if isHexDigit(c) {
			digits++
		}
	}
	return digits >= 16 && 20*digits >= 19*len(line) && !bytes.ContainsAny(line, ",;|\t")
}

func (s *source) splitHex(t text) error {
	if isWrapped(t) {
		return s.split(&unwrapper{text: t, comment: func(at place) error { return s.notice(at, "skipped a comment") }})
	}
	cut := func(data []byte) int { return bytes.LastIndexByte(data, t.eol) + 1 }
	eol := []byte{t.eol}
	return s.splitLines(t, maxHexLine, cut, func(d *decoder, run []byte, number int64) error {
		for ; len(run) > 0; number++ {
			n, blank := blankLines(run, t.eol, ',')
			run, number = run[n:], number+blank
			whole, rest, _ := bytes.Cut(run, eol)
			run = rest
			at := place{line: number}
			switch digits := bareHex(trim(whole)); {
			case len(digits) == 0, !isHexDigit(digits[0]) && isDecoration(digits):
			case digits[0] == '#':
				d.warn(at, "skipped a comment")
			default:
				if pos, err := d.addHex(digits, at); err != nil {
					at.column = int64(bytes.Index(whole, digits) + pos + 1)
					return at.errorf("%w", err)
				}
			}
		}
		return nil
	})
}

// addHex adds a block or a loose transaction. An error comes with its index in digits.
func (d *decoder) addHex(digits []byte, at place) (pos int, err error) {
	if d.raw, pos, err = appendHex(d.raw[:0], digits); err != nil {
		return pos, err
	}
	c := cursor{data: d.raw}
	block := startsBlock(d.raw)
	if !block {
		c.tx()
		c.end("transaction")
	}
	if c.err != nil {
		switch len(d.raw) {
		case chainhash.HashSize:
			return 0, errors.New("this is a hash, want a whole transaction or block")
		case headerSize:
			return 0, errors.New("this is the length of a block header, want a whole transaction or block")
		}
		c = cursor{data: d.raw}
		c.skipBlock()
		block = c.err == nil && c.pos == len(d.raw) // a made-up block without a coinbase
	}
	pos, err = d.addRaw(d.raw, block, func(int) place { return at })
	return 2 * pos, err
}

// appendHex decodes digits onto dst. An error comes with its index in digits.
func appendHex(dst, digits []byte) ([]byte, int, error) {
	out, err := hex.AppendDecode(dst, digits)
	if err == nil {
		return out, 0, nil
	}
	if i := slices.IndexFunc(digits, func(c byte) bool { return !isHexDigit(c) }); i >= 0 {
		return dst, i, fmt.Errorf("found %s, want a hex digit", quoteRune(digits[i:]))
	}
	return dst, len(digits), fmt.Errorf("the hex has an odd number of digits, %d; it may be cut off", len(digits))
}

// parseHash reads a hash as Bitcoin prints it, last byte first.
func parseHash(digits []byte) (hash chainhash.Hash, ok bool) {
	if len(digits) != 2*len(hash) {
		return hash, false
	}
	_, err := hex.Decode(hash[:], digits)
	for i, j := 0, len(hash)-8; i < j; i, j = i+8, j-8 { // a word at a time, as every row has an id
		low, high := binary.BigEndian.Uint64(hash[i:]), binary.BigEndian.Uint64(hash[j:])
		binary.LittleEndian.PutUint64(hash[i:], high)
		binary.LittleEndian.PutUint64(hash[j:], low)
	}
	return hash, err == nil
}

package txfile

import (
	"bytes"
	"errors"
	"fmt"
)

var (
	errJSONCutOff = errors.New("the JSON is cut off")
	errLastComma  = errors.New("JSON allows no comma before a closing bracket; delete it")
)

// A document is one parsed JSON value: a flat list of nodes that point into
// the text. Unlike encoding/json it makes no garbage, bounds its memory and
// knows the place of every value. It does not look inside strings and numbers
// until they are asked for.
//
// The first error sticks, whether of syntax or of content.
type document struct {
	text   []byte
	nodes  []node
	err    error
	errPos int
}

// A node is followed by its children. In an object they alternate key and value.
type node struct {
	start, end int32  // in the text
	next       int32  // the node after this one's children
	keys       uint32 // the keyBit of each key, so that most absent fields need no search
}

func keyBit(length int, first byte) uint32 { return 1 << ((uint(length) + 7*uint(first|0x20)) % 32) }

func (doc *document) failAt(pos int, err error) {
	if doc.err == nil {
		doc.errPos, doc.err = pos, err
	}
}

// parse reads the value at text[pos] and returns where it ends.
func (doc *document) parse(text []byte, pos int) (root value, end int) {
	*doc = document{text: text, nodes: doc.nodes[:0]}
	return value{doc: doc}, doc.parseValue(pos, 0)
}

func (doc *document) parseValue(pos, depth int) int {
	index := len(doc.nodes)
	switch {
	case index == maxJSONNodes:
		doc.failAt(pos, fmt.Errorf("one JSON value holds more than the limit of %d others", maxJSONNodes))
	case depth > maxJSONDepth:
		doc.failAt(pos, fmt.Errorf("the JSON is nested deeper than the limit of %d", maxJSONDepth))
	case pos == len(doc.text):
		doc.failAt(pos, errJSONCutOff)
	}
	if doc.err != nil {
		return pos
	}
	doc.nodes = append(doc.nodes, node{})
	var end int
	switch c := doc.text[pos]; c {
	case '{', '[':
		end = doc.parseMembers(index, pos+1, c+2, depth) // In ASCII each closes two further on.
	case '"':
		end = stringEnd(doc.text, pos)
		if i := bytes.IndexByte(doc.text[pos:min(end, len(doc.text))], '\n'); i >= 0 {
			doc.failAt(pos+i, errors.New("the line ends inside a JSON string"))
		} else if end > len(doc.text) {
			doc.failAt(len(doc.text), errJSONCutOff)
		}
	default:
		end = wordEnd(doc.text, pos)
		if c-'0' > 9 && c != '-' && !isLiteral(doc.text[pos:end]) {
			doc.unexpected(pos, "a JSON value")
		}
	}
	doc.nodes[index] = node{int32(pos), int32(end), int32(len(doc.nodes)), doc.nodes[index].keys}
	return end
}

// isLiteral also takes what Python writes for floats. Only a field that is read must be a number.
func isLiteral(word []byte) bool {
	switch string(word) {
	case "null", "true", "false", "NaN", "Infinity":
		return true
	}
	return false
}

func (doc *document) parseMembers(index, pos int, closer byte, depth int) int {
	if pos = skipSpace(doc.text, pos); doc.has(pos, closer) {
		return pos + 1
	}
	for doc.err == nil {
		if closer == '}' {
			if !doc.has(pos, '"') {
				doc.unexpected(pos, "a key in double quotes")
			}
			end := doc.parseValue(pos, depth+1)
			if doc.err == nil {
				doc.nodes[index].keys |= keyBit(end-pos-2, doc.text[pos+1])
			}
			if pos = skipSpace(doc.text, end); !doc.has(pos, ':') {
				doc.unexpected(pos, `":"`)
			}
			pos = skipSpace(doc.text, pos+1)
		}
		if pos = skipSpace(doc.text, doc.parseValue(pos, depth+1)); doc.has(pos, closer) {
			return pos + 1
		}
		if !doc.has(pos, ',') {
			doc.unexpected(pos, fmt.Sprintf(`"," or "%c"`, closer))
		}
		comma := pos
		if pos = skipSpace(doc.text, pos+1); doc.has(pos, closer) {
			doc.failAt(comma, errLastComma)
		}
	}
	return pos
}

func (doc *document) has(pos int, c byte) bool { return pos < len(doc.text) && doc.text[pos] == c }

func (doc *document) unexpected(pos int, want string) {
	if pos >= len(doc.text) {
		doc.failAt(len(doc.text), errJSONCutOff)
		return
	}
	doc.failAt(pos, fmt.Errorf("found %s, want %s", quoteRune(doc.text[pos:]), want))
}

func skipSpace(text []byte, pos int) int {
	for pos < len(text) && (text[pos] == ' ' || text[pos] == '\n' || text[pos] == '\r' || text[pos] == '\t') {
		pos++
	}
	return pos
}

// stringEnd returns the end of the string that opens at pos, which is past
// len(text) if it does not close.
func stringEnd(text []byte, pos int) int {
	for {
		if pos = indexOrEnd(text, pos+1, '"'); pos == len(text) {
			return pos + 1
		}
		backslashes := 0
		for text[pos-1-backslashes] == '\\' {
			backslashes++
		}
		if backslashes%2 == 0 {
			return pos + 1
		}
	}
}

// wordEnd returns the end of the number, true, false or null at pos.
func wordEnd(text []byte, pos int) int {
	for ; pos < len(text); pos++ {
		if c := text[pos]; c-'0' > 9 && c|0x20-'a' >= 26 && c != '.' && c != '-' && c != '+' {
			break
		}
	}
	return pos
}

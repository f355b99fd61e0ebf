package txfile

import (
	"bytes"
	"errors"
	"fmt"
	"iter"
	"math"
	"time"

	"github.com/btcsuite/btcd/chaincfg/chainhash"
)

// A value is a node of a document, or a field that an object lacks. Asking it
// for what it is not fails the document and gives a zero.
type value struct {
	doc     *document
	name    string // of the field, for messages
	index   int32  // of the node; if missing, of the object that lacks it
	missing bool   // or null
}

func (v value) pos() int { return int(v.doc.nodes[v.index].start) }

// is reports whether v starts with c, which tells objects, arrays and strings apart.
func (v value) is(c byte) bool { return !v.missing && v.doc.text[v.pos()] == c }

func (v value) fail(format string, args ...any) { v.doc.failAt(v.pos(), fmt.Errorf(format, args...)) }

// reject fails with the field, its content and a predicate such as "is negative".
func (v value) reject(why error) {
	if v.missing {
		v.fail("the field %q is missing or null", v.name)
		return
	}
	v.fail("field %q: %s %w", v.name, quote(v.text()), why)
}

// text returns v as written, but a string without its quotes.
func (v value) text() []byte {
	n := v.doc.nodes[v.index]
	switch {
	case v.missing:
		return nil
	case v.is('"'):
		return v.doc.text[n.start+1 : n.end-1]
	}
	return v.doc.text[n.start:n.end]
}

// get returns a field of an object, whatever the case of its name.
func (v value) get(name string) value {
	field := value{doc: v.doc, name: name, index: v.index, missing: true}
	if v.missing || v.doc.nodes[v.index].keys&keyBit(len(name), name[0]) == 0 {
		return field
	}
	nodes, text := v.doc.nodes, v.doc.text
	for i, end := v.index+1, nodes[v.index].next; i < end; i = nodes[i+1].next {
		key := nodes[i]
		if int(key.end-key.start) != len(name)+2 {
			continue
		}
		written := text[key.start+1 : key.end-1]
		if written[0]|0x20 != name[0]|0x20 || string(written) != name && !bytes.EqualFold(written, []byte(name)) || text[nodes[i+1].start] == 'n' {
			continue
		}
		if !field.missing {
			v.doc.failAt(int(key.start), fmt.Errorf("the field %q is given twice", name))
		}
		field.index, field.missing = i+1, false
	}
	return field
}

// first returns the first of the named fields that the object has.
func (v value) first(name string, others ...string) value {
	field := v.get(name)
	for i := 0; field.missing && i < len(others); i++ {
		if other := v.get(others[i]); !other.missing {
			return other
		}
	}
	return field
}

// length returns the number of elements of an array.
func (v value) length() (n int) {
	for range v.elements() {
		n++
	}
	return n
}

// firstElement returns that of an array. It is missing for anything else.
func (v value) firstElement() value {
	if !v.is('[') || v.doc.nodes[v.index].next == v.index+1 {
		v.missing = true
		return v
	}
	v.index++
	return v
}

// elements yields those of an array until the document fails.
func (v value) elements() iter.Seq[value] {
	return func(yield func(value) bool) {
		if !v.is('[') {
			v.reject(errNotArray)
			return
		}
		nodes := v.doc.nodes
		for i := v.index + 1; i < nodes[v.index].next && v.doc.err == nil; i = nodes[i].next {
			if !yield(value{doc: v.doc, name: v.name, index: i}) {
				return
			}
		}
	}
}

// members yields the values of an object until the document fails.
func (v value) members() iter.Seq[value] {
	return func(yield func(value) bool) {
		nodes := v.doc.nodes
		for i := v.index + 1; i < nodes[v.index].next && v.doc.err == nil; i = nodes[i+1].next {
			if !yield(value{doc: v.doc, name: v.name, index: i + 1}) {
				return
			}
		}
	}
}

// integer reads a number up to limit. BigQuery writes them as strings.
func (v value) integer(limit int64) int64 {
	n, err := parseDecimal(v.text(), 0)
	if err == nil && n > limit {
		err = fmt.Errorf("is past the limit of %d", limit)
	}
	return v.checked(n, err)
}

// time reads a block's Unix time: in seconds, which fit 32 bits, or else in
// milliseconds, as pandas and JavaScript write it.
func (v value) time() time.Time {
	n := v.integer(1000 * math.MaxUint32)
	if n > math.MaxUint32 {
		n /= 1000
	}
	return time.Unix(n, 0).UTC()
}

func (v value) size() int64 {
	n, err := parseDecimal(v.text(), 0)
	return v.checked(n, checkSize(n, err))
}

func (v value) satoshis(u unit) int64 {
	n, err := parseAmount(v.text(), u)
	return v.checked(n, checkValue(n, err))
}

func (v value) checked(n int64, err error) int64 {
	if err != nil {
		v.reject(err)
		return 0
	}
	return n
}

func (v value) hash() chainhash.Hash {
	hash, ok := parseHash(v.text())
	if !ok {
		v.reject(errNotHash)
	}
	return hash
}

// appendHex decodes a string of hex digits onto dst.
func (v value) appendHex(dst []byte) []byte {
	if !v.is('"') {
		v.reject(errNotString)
		return dst
	}
	dst, pos, err := appendHex(dst, v.text())
	if err != nil {
		v.doc.failAt(v.pos()+1+pos, fmt.Errorf("field %q: %w", v.name, err))
	}
	return dst
}

var (
	errNotArray  = errors.New("is not an array")
	errNotString = errors.New("is not a string")
	errNotHash   = errors.New("is not a hash of 64 hex digits")
)

package shard

import (
	"encoding/binary"
	"encoding/json"
	"fmt"
	"iter"
	"slices"
	"strings"
)

// A Set is a few positions that never change. Two with the same members are equal under ==.
// The zero value is empty.
type Set struct {
	members string // in order, each as two numbers of 8 bytes
}

const memberBytes = 16

// NewSet returns the set of some positions, which may repeat.
func NewSet(members ...Position) Set {
	var data []byte
	for _, p := range slices.Compact(slices.SortedFunc(slices.Values(members), Position.Compare)) {
		data = binary.BigEndian.AppendUint64(binary.BigEndian.AppendUint64(data, uint64(p.Level)), uint64(p.Index))
	}
	return Set{string(data)}
}

// Len returns the number of members.
func (s Set) Len() int { return len(s.members) / memberBytes }

// All yields the members in the order of [Position.Compare].
func (s Set) All() iter.Seq[Position] {
	number := func(at int) int { return int(binary.BigEndian.Uint64([]byte(s.members[at : at+8]))) }
	return func(yield func(Position) bool) {
		for at := 0; at < len(s.members); at += memberBytes {
			if !yield(Position{number(at), number(at + 8)}) {
				return
			}
		}
	}
}

// String returns the members with commas between them, such as "1/1,2/0".
func (s Set) String() string {
	return strings.ReplaceAll(strings.Trim(fmt.Sprint(slices.Collect(s.All())), "[]"), " ", ",")
}

// MarshalJSON writes a list.
func (s Set) MarshalJSON() ([]byte, error) {
	return json.Marshal(slices.AppendSeq([]Position{}, s.All()))
}

// UnmarshalJSON reads one.
func (s *Set) UnmarshalJSON(data []byte) error {
	var members []Position
	err := json.Unmarshal(data, &members)
	if err == nil && members != nil {
		*s = NewSet(members...)
	}
	return err
}

package store

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"

	"github.com/hbslib/go-hbs/internal/codec"
)

// sealMark starts a record that ends in a checksum. It is no number in its
// shortest form, and so starts no record of version 1.
const sealMark = "\x80\x00"

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

func checksum(key, value []byte) uint32 {
	return crc32.Update(crc32.Checksum(key, castagnoli), castagnoli, value)
}

// Sealed adds a checksum to a record that no hash vouches for.
func Sealed(key, value []byte) Pair {
	record := append(append(make([]byte, 0, len(sealMark)+len(value)+crc32.Size), sealMark...), value...)
	return Pair{key, binary.LittleEndian.AppendUint32(record, checksum(key, value))}
}

// GetSealed reads what [Sealed] wrote. A record with no checksum is unchecked.
func (s *Store) GetSealed(key []byte) (value []byte, unchecked bool, err error) {
	record, err := s.Get(key)
	rest, ok := bytes.CutPrefix(record, []byte(sealMark))
	if err != nil || !ok {
		return record, len(record) > 0, err
	}
	end := len(rest) - crc32.Size
	if end < 0 || binary.LittleEndian.Uint32(rest[end:]) != checksum(key, rest[:end]) {
		return nil, false, Damaged(key, errors.New("its checksum is wrong"))
	}
	return rest[:end:end], false, nil
}

// Damaged does not wrap its cause: a rule error would put the blame on a peer.
func Damaged(key []byte, cause error) error {
	return fmt.Errorf("%w: record %x is damaged: %s", ErrFailed, key, cause.Error())
}

// Read decodes a sealed record that must be there.
func (s *Store) Read(key []byte, decode func(*codec.Reader)) error {
	found, err := s.ReadIfAny(key, decode)
	if !found && err == nil {
		return Damaged(key, errors.New("it is missing"))
	}
	return err
}

// ReadIfAny decodes a sealed record, if it is there.
func (s *Store) ReadIfAny(key []byte, decode func(*codec.Reader)) (found bool, err error) {
	value, unchecked, err := s.GetSealed(key)
	switch {
	case err != nil || len(value) == 0:
		return false, err
	case unchecked:
		return false, Damaged(key, errors.New("it has no checksum"))
	}
	r := codec.NewReader(value)
	decode(r)
	if err := r.Close(); err != nil {
		return false, Damaged(key, err)
	}
	return true, nil
}

package pow

import (
	"crypto/sha256"
	"errors"
	"fmt"
)

// ErrMessageSize reports a batch that does not divide into messages of one size.
var ErrMessageSize = errors.New("pow: invalid message size")

// SumEach returns the single SHA-256 of each consecutive size-byte message.
func SumEach(messages []byte, size int) ([][32]byte, error) {
	if size <= 0 || len(messages)%size != 0 {
		return nil, fmt.Errorf("%w: %d, want a positive divisor of the batch's %d bytes", ErrMessageSize, size, len(messages))
	}
	sums := make([][32]byte, len(messages)/size)
	for i := range sums {
		sums[i] = sha256.Sum256(messages[i*size:][:size])
	}
	return sums, nil
}

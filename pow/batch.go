package pow

import (
	"errors"
	"fmt"

	"github.com/hbslib/go-hbs/internal/sha256x"
)

// ErrMessageSize reports a batch that does not divide into messages of one size.
var ErrMessageSize = errors.New("pow: invalid message size")

// SumEach returns the single SHA-256 of each consecutive size-byte message, hashing
// them side by side. It suits many short messages, such as the outpoints whose
// hashes give the shards of coins. It returns [ErrMessageSize] unless size is
// positive and divides len(messages).
func SumEach(messages []byte, size int) ([][32]byte, error) {
	if size <= 0 || len(messages)%size != 0 {
		return nil, fmt.Errorf("%w: %d, want a positive divisor of the batch's %d bytes", ErrMessageSize, size, len(messages))
	}
	sums := make([][32]byte, len(messages)/size)
	sha256x.Best().SumEach(sums, messages, size)
	return sums, nil
}

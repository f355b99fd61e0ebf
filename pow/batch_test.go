package pow_test

import (
	"crypto/sha256"
	"math"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/hbslib/go-hbs/pow"
)

func TestSumEach(t *testing.T) {
	const size, count = 36, 101
	messages := make([]byte, size*count)
	for i := range messages {
		messages[i] = byte(i % 251)
	}
	sums, err := pow.SumEach(messages, size)
	require.NoError(t, err)
	require.Len(t, sums, count)
	for i, sum := range sums {
		require.Equal(t, sha256.Sum256(messages[i*size:][:size]), sum)
	}

	sums, err = pow.SumEach(nil, math.MaxInt)
	require.NoError(t, err)
	require.Empty(t, sums)

	for _, size := range []int{0, -1, 35, math.MaxInt} {
		_, err := pow.SumEach(messages, size)
		require.ErrorIs(t, err, pow.ErrMessageSize)
	}
}

package difficulty_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/hbslib/go-hbs/difficulty"
	"github.com/hbslib/go-hbs/pow"
)

const (
	fortnight                 = 14 * 24 * time.Hour
	difficultyOne pow.Compact = 0x1d00ffff
)

// The numbers are those with which Bitcoin Core tests.
func TestRetargetAsBitcoinDoes(t *testing.T) {
	for name, c := range map[string]struct {
		first, last int64
		bits, want  pow.Compact
	}{
		"held at the limit":     {1231006505, 1233061996, 0x1d00ffff, 0x1d00ffff},
		"plain":                 {1261130161, 1262152739, 0x1d00ffff, 0x1d00d86a},
		"clamped to a quarter":  {1279008237, 1279297671, 0x1c05a3f4, 0x1c0168fd},
		"clamped to four times": {1263163443, 1269211443, 0x1c387f6f, 0x1d00e1fd},
	} {
		got, err := difficulty.Retarget(c.bits, time.Duration(c.last-c.first)*time.Second, fortnight, difficultyOne)
		require.NoError(t, err, name)
		assert.Equal(t, c.want, got, name)
	}
}

func TestRetargetAtTheEdges(t *testing.T) {
	const one pow.Compact = 0x01010000
	got, err := difficulty.Retarget(one, -time.Hour, fortnight, difficultyOne)
	require.NoError(t, err)
	assert.Equal(t, one, got, "a target never reaches zero")

	_, err = difficulty.Retarget(0, time.Hour, fortnight, difficultyOne)
	assert.ErrorIs(t, err, pow.ErrTarget)
	_, err = difficulty.Retarget(one, time.Hour, fortnight, 0)
	assert.ErrorIs(t, err, pow.ErrTarget)
	_, err = difficulty.Retarget(one, time.Hour, 0, difficultyOne)
	assert.ErrorIs(t, err, difficulty.ErrPolicy)
}

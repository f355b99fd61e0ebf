package blockdb

import (
	"testing"

	"github.com/btcsuite/btcd/chaincfg/chainhash"
	"github.com/stretchr/testify/require"

	"github.com/hbslib/go-hbs/hbs"
)

func TestTheLogCacheKeepsWhatIsWantedAndNoMore(t *testing.T) {
	var c logCache
	loads := make(map[byte]int)
	read := func(block byte) {
		entries, err := c.entries(loggedKey{chainhash.Hash{block}, hbs.CoinLog}, func() ([]hbs.Coin, error) {
			loads[block]++
			return []hbs.Coin{{Home: int(block), Script: make([]byte, 100_000)}}, nil
		})
		require.NoError(t, err)
		require.Equal(t, int(block), entries[0].Home)
	}
	for block := range byte(50) {
		read(0)
		read(block)
	}
	read(1)
	require.Equal(t, [2]int{1, 2}, [2]int{loads[0], loads[1]})
}

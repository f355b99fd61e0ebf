package testnet_test

import (
	"encoding/hex"
	"testing"

	"github.com/stretchr/testify/require"

	nt "github.com/hbslib/go-hbs/examples/node/internal/nodetest"
	"github.com/hbslib/go-hbs/examples/node/internal/testnet"
	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/segment"
)

// A change here splits old nodes from new ones, and locks them out of their folders.
func TestTheDefaultNetworkStaysTheSame(t *testing.T) {
	require.Equal(t, "e9a2d1b02328559ab27c6d62cf493ed38ee5e09b4ea9387225db8dbf014409c3", nt.Must(testnet.Default().Rules()).Genesis().String())
}

func TestEverySpecWithinTheLimitsHasRules(t *testing.T) {
	for structure := hbs.Stack; structure <= hbs.Concurrent; structure++ {
		for levels := 1; levels <= 6; levels++ {
			for interval, work := range map[int]uint64{1: 1 << 12, 600: 1 << 50} {
				_, err := testnet.Spec{Structure: structure, Levels: levels, Interval: interval, Work: work}.Rules()
				require.NoError(t, err)
			}
		}
	}
}

func TestAddresses(t *testing.T) {
	// The key 1 and its hash are the example of BIP 173.
	const address = "bcrt1qw508d6qejxtdg4y5r3zarvary0c5xw7kygt080"
	require.Equal(t, address, testnet.Address(nt.Wallet(1).Script()))
	require.Equal(t, "0014751e76e8199196d454941c45d1b3a323f1433bd6", hex.EncodeToString(nt.Must(testnet.ParseAddress(address))))
	for _, bad := range []string{"", address[:len(address)-1] + "1", "bc1qw508d6qejxtdg4y5r3zarvary0c5xw7kv8f3t4"} {
		_, err := testnet.ParseAddress(bad)
		require.Error(t, err, bad)
	}
}

func TestAmounts(t *testing.T) {
	for text, want := range map[string]segment.Satoshi{
		"1": 1e8, "0.29": 29e6, "0.00000001": 1, "21000000": 21e14,
		"": 0, "0": 0, "-1": 0, "1e3": 0, "0.000000001": 0, "21000000.00000001": 0, "1,5": 0, "1\n": 0,
	} {
		value, err := testnet.ParseAmount(text)
		require.Equal(t, want, value, text)
		require.Equal(t, want == 0, err != nil, text)
	}
}

func FuzzNotation(f *testing.F) {
	for _, seed := range []string{"2/3", "-1/0", "2/3x", "0.5", testnet.Address(nt.Wallet(2).Script())} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		if p, err := testnet.ParseShard(text); err == nil {
			require.Equal(t, text, p.String())
		}
		if value, err := testnet.ParseAmount(text); err == nil {
			require.Equal(t, value, nt.Must(testnet.ParseAmount(testnet.Amount(value))))
		}
		if script, err := testnet.ParseAddress(text); err == nil {
			require.Equal(t, script, nt.Must(testnet.ParseAddress(testnet.Address(script))))
		}
	})
}

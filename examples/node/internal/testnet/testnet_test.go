package testnet_test

import (
	"encoding/hex"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	nt "github.com/hbslib/go-hbs/examples/node/internal/nodetest"
	"github.com/hbslib/go-hbs/examples/node/internal/testnet"
	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain"
	"github.com/hbslib/go-hbs/segment"
	"github.com/hbslib/go-hbs/shard"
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
	// These programs are examples of BIP 350 and BIP 173.
	for text, script := range map[string]string{
		"bcrt1p0xlxvlhemja6c4dqv22uapctqupfhlxm9h8z3k2e72q4k9hcz7vqc8gma6": "512079be667ef9dcbbac55a06295ce870b07029bfcdb2dce28d959f2815b16f81798",
		"bcrt1qrp33g0q5c5txsp9arysrx4k6zdkfs4nce4xj0gdcccefvpysxf3qzf4jry": "00201863143c14c5166804bd19203356da136c985678cd4d27a1b8c6329604903262",
	} {
		require.Equal(t, script, hex.EncodeToString(nt.Must(testnet.ParseAddress(text))))
		require.Equal(t, text, testnet.Address(nt.Must(hex.DecodeString(script))))
	}
	const otherVersion = "bcrt1pwg2rw9e8qgtxdnvxzmj9rxh3j5j4luydrdgdp9" // 1, with the 20 bytes of a key's hash
	for _, bad := range []string{"", address[:len(address)-1] + "1", "bc1qw508d6qejxtdg4y5r3zarvary0c5xw7kv8f3t4", otherVersion} {
		_, err := testnet.ParseAddress(bad)
		require.Error(t, err, bad)
	}
}

func TestAmounts(t *testing.T) {
	for text, want := range map[string]segment.Satoshi{
		"1": 1e8, "0.29": 29e6, "0.00000001": 1, "21000000": 21e14, ".01": 1e6, "2.": 2e8, "0.2500000000": 25e6, "000000010": 1e9,
	} {
		require.Equal(t, want, nt.Must(testnet.ParseAmount(text)), text)
	}
	for cause, texts := range map[string][]string{
		"no comma":         {"0,25", "1,000", "1,000.5"},
		"plain digits":     {"", ".", "-", "1e3", "1\n", "1 000", "0.1 BTC", "1.2.3", "0x10", "+1", "１"},
		"8 decimal places": {"0.000000001", "0.1234567891"},
		"to 21000000":      {"0", ".0", "-1", "-.5", "21000000.00000001", "184467440737.09551617"},
	} {
		for _, text := range texts {
			_, err := testnet.ParseAmount(text)
			require.ErrorContains(t, err, cause, text)
		}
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
			require.Equal(t, strings.ToLower(text), testnet.Address(script))
		}
	})
}

func TestTheBuiltInHomeShardNetworkStaysAsItIs(t *testing.T) {
	spec := testnet.Default()
	spec.Structure, spec.Spend = hbs.Merged, testnet.HomeShard
	require.Equal(t, "56790780252d4164126b4228d09ced709092e101e1bb8e1a373bd2f2c47a0dfe", nt.Must(spec.Rules()).Genesis().String())
}

func TestTransfersPayEnoughOnEveryLevel(t *testing.T) {
	spec := nt.HomeSpec()
	for spec.Levels = 2; spec.Levels <= 6; spec.Levels++ {
		l, leaf := nt.Ledger(spec, nt.At(0, 0)), nt.At(spec.Levels-1, 0)
		taproot := append([]byte{0x51, 32}, make([]byte, 32)...)
		for from, home := range map[shard.Position]shard.Position{leaf: {}, {}: leaf} {
			_, err := l.AddTx(nt.Transfer(l.Rules(), from, testnet.Payee{Script: taproot, Value: 1, Home: home}))
			require.NoError(t, err, "from %v to %v", from, home)
		}
	}
}

func TestOfADeepTreeANodeListsWhatItFollows(t *testing.T) {
	rules := nt.Must(nt.IdleSpec().Rules())
	require.Len(t, testnet.Shards(rules, 3, chain.Scope{}), 7)
	require.Len(t, testnet.Shards(rules, 24, chain.Scope{Hold: nt.At(23, 77)}), 63+2*18)
}

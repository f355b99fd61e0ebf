package address_test

import (
	"encoding/hex"
	"encoding/json"
	"strings"
	"testing"

	"github.com/btcsuite/btcd/btcutil"
	"github.com/btcsuite/btcd/btcutil/bech32"
	"github.com/btcsuite/btcd/chaincfg"
	"github.com/stretchr/testify/require"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/address"
	ct "github.com/hbslib/go-hbs/internal/chaintest"
	"github.com/hbslib/go-hbs/segment"
	"github.com/hbslib/go-hbs/shard"
)

// The scripts of the examples in BIP 173 and BIP 350.
var (
	keyHash = ct.Must(hex.DecodeString("0014751e76e8199196d454941c45d1b3a323f1433bd6"))
	taproot = ct.Must(hex.DecodeString("512079be667ef9dcbbac55a06295ce870b07029bfcdb2dce28d959f2815b16f81798"))
)

func network(name, prefix string, levels, maxLevels int) *hbs.Rules {
	p := ct.Must(hbs.NetworkParams(name, levels, maxLevels))
	p.AddressPrefix = prefix
	return ct.Must(hbs.NewRules(p))
}

func TestAnAddressHasTheDocumentedSymbols(t *testing.T) {
	rules := network("one", "ex", 3, 24)
	a := ct.Must(address.New(rules, keyHash, ct.At(23, 33)))
	// "h", level 23, index 33, version 0, and the program as BIP 173 writes it.
	const start = "ex1" + "h" + "h" + "qqqqpp" + "q" + "w508d6qejxtdg4y5r3zarvary0c5xw7k"
	require.Equal(t, start, a.String()[:len(a.String())-6])
	_, _, version, err := bech32.DecodeGeneric(a.String())
	require.NoError(t, err)
	require.Equal(t, bech32.VersionM, version)
}

func TestAddressesAreReadAsWritten(t *testing.T) {
	rules := network("one", strings.Repeat("x", 16), 3, 24)
	for _, script := range [][]byte{keyHash, taproot, append([]byte{0}, taproot[1:]...)} {
		for _, branch := range []shard.Position{ct.Root, ct.At(1, 0), ct.At(23, 0), ct.At(23, 1<<23-1)} {
			a := ct.Must(address.New(rules, script, branch))
			for _, text := range []string{a.String(), strings.ToUpper(a.String())} {
				read := ct.Must(address.Parse(rules, text))
				require.Equal(t, []any{a, script, branch}, []any{read, read.Script(), read.Branch()})
			}
			var loaded [2]address.Address
			require.NoError(t, json.Unmarshal(ct.Must(json.Marshal([2]address.Address{a})), &loaded))
			require.Equal(t, [2]address.Address{a}, loaded)
		}
	}
}

func TestAPlainBitcoinAddressMeansTheRoot(t *testing.T) {
	main, test := network("one", "", 8, 8), ct.NewHome(t, 3).Rules()
	for text, want := range map[string]struct {
		own, other *hbs.Rules
		script     []byte
	}{
		"BC1QW508D6QEJXTDG4Y5R3ZARVARY0C5XW7KV8F3T4":                     {main, test, keyHash},
		"bc1p0xlxvlhemja6c4dqv22uapctqupfhlxm9h8z3k2e72q4k9hcz7vqzk5jj0": {main, test, taproot},
		"tb1qw508d6qejxtdg4y5r3zarvary0c5xw7kxpjzsx":                     {test, main, keyHash},
		"bcrt1qw508d6qejxtdg4y5r3zarvary0c5xw7kygt080":                   {test, main, keyHash},
	} {
		a := ct.Must(address.Parse(want.own, text))
		require.Equal(t, want.script, a.Script())
		require.Equal(t, ct.Root, a.Home(want.own.FirstRound(), 1))
		_, err := address.Parse(want.other, text)
		require.ErrorIs(t, err, address.ErrNetwork)
	}
}

func TestABitcoinWalletRefusesABranch(t *testing.T) {
	rules := network("one", "bc", 3, 3)
	for branch, taken := range map[shard.Position]bool{ct.Root: true, ct.At(2, 1): false} {
		_, err := btcutil.DecodeAddress(ct.Must(address.New(rules, taproot, branch)).String(), &chaincfg.MainNetParams)
		require.Equal(t, taken, err == nil)
	}
}

func TestAnAddressOfAnotherNetworkIsRefused(t *testing.T) {
	one, two := network("one", "", 3, 8), network("two", "", 3, 8)
	require.Regexp(t, "^hbs[a-z]{4}$", one.AddressPrefix())
	require.Regexp(t, "^thbs[a-z]{4}$", ct.NewHome(t, 2).Rules().AddressPrefix())
	for _, branch := range []shard.Position{ct.Root, ct.At(7, 5)} {
		_, err := address.Parse(two, ct.Must(address.New(one, taproot, branch)).String())
		require.ErrorIs(t, err, address.ErrNetwork)
		require.ErrorContains(t, err, one.AddressPrefix())
		require.ErrorContains(t, err, two.AddressPrefix())
	}
	_, err := address.Parse(network("one", "ex", 3, 7), ct.Must(address.New(network("one", "ex", 3, 8), taproot, ct.At(7, 5))).String())
	require.ErrorIs(t, err, address.ErrNetwork)
	_, err = address.New(ct.Rules(t, hbs.Merged, 3), taproot, ct.At(2, 1))
	require.ErrorIs(t, err, address.ErrNetwork)
}

func TestThePrefixIsAdvice(t *testing.T) {
	p := network("one", "", 3, 8).Params()
	p.AddressPrefix, p.Mainnet = "ex", false
	require.Equal(t, network("one", "", 3, 8).Genesis(), ct.Must(hbs.NewRules(p)).Genesis())
	for _, p.AddressPrefix = range []string{"x", "Ex", "e x", "é", strings.Repeat("x", 17)} {
		_, err := hbs.NewRules(p)
		require.ErrorIs(t, err, hbs.ErrParams)
	}
}

func TestWhatIsNoAddressIsRefused(t *testing.T) {
	rules := network("one", "ex", 3, 8)
	good := ct.Must(address.New(rules, taproot, ct.At(7, 5))).String()
	_, symbols, _ := bech32.Decode(good)
	texts := []string{
		"", "ex1", good[:len(good)-1], "E" + good[1:], "1BvBMSEYstWetqTFn5Au4m4GFg7xJaNVN2",
		ct.Must(bech32.Encode("ex", symbols)),                                                  // the wrong kind of checksum
		ct.Must(bech32.EncodeM("ex", symbols[:8])),                                             // no program
		ct.Must(bech32.EncodeM("ex", append([]byte{23, 0, 0, 0, 0, 0, 0, 0}, symbols[8:]...))), // the root is written plain
		"bc1zw508d6qejxtdg4y5r3zarvaryvaxxpcs",                                                 // witness version 2
	}
	for i := range good {
		texts = append(texts, good[:i]+string("qp"[strings.Count(good[i:i+1], "q")])+good[i+1:])
	}
	for _, text := range texts {
		_, err := address.Parse(rules, text)
		require.ErrorIs(t, err, address.ErrInvalid, text)
	}
	_, err := address.New(rules, ct.Anyone(), ct.Root)
	require.ErrorIs(t, err, address.ErrInvalid)
	require.ErrorIs(t, address.Address{}.Check(rules), address.ErrInvalid)
}

func TestACoinIsHomedAtTheLevelOfItsValue(t *testing.T) {
	young, grown := network("one", "ex", 3, 8), network("one", "ex", 8, 8)
	a := ct.Must(address.New(young, taproot, ct.At(7, 0b1011001)))
	require.Equal(t, ct.At(2, 0b10), a.Home(young.FirstRound(), 100))
	require.Equal(t, ct.At(7, 0b1011001), a.Home(grown.FirstRound(), 100))
	require.Equal(t, ct.At(3, 0b101), a.Home(grown.FirstRound(), segment.BTC))
	require.Equal(t, ct.Root, a.Home(grown.FirstRound(), 10_000*segment.BTC))
}

func TestRequests(t *testing.T) {
	rules := network("one", "ex", 3, 8)
	a := ct.Must(address.New(rules, taproot, ct.At(7, 5)))
	uri := "hbs:" + a.String()
	for query, want := range map[string]address.Request{
		"":                                    {Address: a},
		"?amount=20.3&label=Luke-Jr":          {Address: a, Amount: 2_030_000_000, Label: "Luke-Jr"},
		"?amount=10":                          {Address: a, Amount: 10 * segment.BTC},
		"?amount=20999999.99999999":           {Address: a, Amount: segment.MaxValue - 1},
		"?message=1%2B1%20%26%20caf%C3%A9%3D": {Address: a, Message: "1+1 & café="},
	} {
		require.Equal(t, uri+query, want.String())
		require.Equal(t, want, ct.Must(address.ParseRequest(rules, uri+query)))
	}
	require.Equal(t, address.Request{Address: a}, ct.Must(address.ParseRequest(rules, a.String()+"\n")))
	require.Equal(t, address.Request{Address: a, Amount: segment.BTC / 2, Label: "a+b"},
		ct.Must(address.ParseRequest(rules, strings.ToUpper(uri)+"?AMOUNT=.5&other=%&label=a+b")))
	for _, pasted := range []string{
		"\ufeff" + uri + "?label=a&amount=0.5\u200b\r\n", "<" + uri + "?label=a&amp;amount=0.5>", "hbs://" + a.String() + "?label=a&amount=0.5000000000",
	} {
		require.Equal(t, address.Request{Address: a, Amount: segment.BTC / 2, Label: "a"}, ct.Must(address.ParseRequest(rules, pasted)))
	}

	for _, query := range []string{
		"amount=", "amount=.", "amount=-1", "amount=+1", "amount=1e3", "amount=1,5", "amount=0.000000001", "amount=21000000.1",
		"amount=1.2.3", "amount=1&amount=2", "req-later=1", "label=%", "label=%ff", "label=" + strings.Repeat("x", 3000),
	} {
		_, err := address.ParseRequest(rules, uri+"?"+query)
		require.ErrorIs(t, err, address.ErrInvalid, query)
	}
	_, err := address.ParseRequest(rules, "bitcoin:bc1qw508d6qejxtdg4y5r3zarvary0c5xw7kv8f3t4?amount=1")
	require.ErrorIs(t, err, address.ErrNetwork)
}

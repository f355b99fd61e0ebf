package keys_test

import (
	"bytes"
	"encoding/hex"
	"fmt"
	"strings"
	"testing"

	"github.com/btcsuite/btcd/btcutil/psbt"
	"github.com/btcsuite/btcd/txscript"
	"github.com/btcsuite/btcd/wire"
	"github.com/stretchr/testify/require"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/address"
	"github.com/hbslib/go-hbs/hbs/keys"
	"github.com/hbslib/go-hbs/hbs/wallet"
	ct "github.com/hbslib/go-hbs/internal/chaintest"
	"github.com/hbslib/go-hbs/internal/script"
	"github.com/hbslib/go-hbs/shard"
)

const (
	words   = "abandon abandon abandon abandon abandon abandon abandon abandon abandon abandon abandon about"
	account = "[73c5da0a/86h/0h/0h]xpub6BgBgsespWvERF3LHQu6CnqdvfEvtMcQjYrcRzx53QJjSxarj2afYWcLteoGVky7D3UKDP9QyrLprQ3VCECoY49yfdDEHGCtMMj92pReUsQ/<0;1>/*"
)

var mainnet = ct.Must(hbs.NewRules(ct.Must(hbs.NetworkParams("main", 3, 24))))

func seed(number byte) *keys.Seed {
	return ct.Must(keys.FromWords(mainnet, ct.Must(keys.Words(bytes.Repeat([]byte{number}, 16))), ""))
}

func TestTheAddressesOfBIP86AndBIP84(t *testing.T) {
	descriptors := ct.Must(keys.FromWords(mainnet, " "+strings.ToUpper(words)+"\r\n", "")).Descriptors()
	require.Contains(t, descriptors[0].String(), "tr("+account+")#")
	for path, addresses := range map[keys.Path][2]string{
		{}:             {"bc1p5cyxnuxmeuwuvkwfem96lqzszd02n6xdcjrs20cac6yqjjwudpxqkedrcr", "bc1qcr8te4kr609gcawutmrza0j4xv80jy8z306fyu"},
		{Index: 1}:     {"bc1p4qhjn9zdvkux4e44uhx8tc55attvtyu358kutcqkudyccelu0was9fqzwh", "bc1qnjg0jd8228aq7egyzacy8cys3knf9xvrerkf9g"},
		{Change: true}: {"bc1p3qkhfews2uk44qtvauqyr2ttdsw7svhkl9nkm9s9c3x4ax5h60wqwruhk7", "bc1q8c6fshw2dlwun7ekn9qwf37cu2rn755upcp6el"},
	} {
		for i, d := range descriptors {
			require.Equal(t, ct.Must(address.Parse(mainnet, addresses[i])).Script(), ct.Must(d.Script(path)))
		}
	}
}

func TestATestNetworkHasCoinTypeOne(t *testing.T) {
	s := ct.Must(keys.FromWords(ct.NewHome(t, 2).Rules(), words, ""))
	require.Contains(t, s.Descriptors()[0].String(), "tr([73c5da0a/86h/1h/0h]tpub")
	require.Contains(t, s.Descriptors()[1].String(), "wpkh([73c5da0a/84h/1h/0h]tpub")
	require.Contains(t, s.Cosigner(), "[73c5da0a/48h/1h/0h/2h]tpub")
}

func TestBadWordsAreRefusedAndNeverQuoted(t *testing.T) {
	for text, reason := range map[string]string{
		"":                 "0 words",
		words + " abandon": "13 words",
		strings.Replace(words, "about", "aboot", 1): "word 12 is not in",
		strings.Replace(words, "about", "above", 1): "checksum",
	} {
		_, err := keys.FromWords(mainnet, text, "")
		require.ErrorIs(t, err, keys.ErrSeed)
		require.ErrorContains(t, err, reason)
		require.NotContains(t, err.Error(), "ab")
	}
	_, err := keys.Words(make([]byte, 15))
	require.ErrorIs(t, err, keys.ErrSeed)
	_, err = keys.FromSecret([32]byte{})
	require.ErrorIs(t, err, keys.ErrSeed)
	require.Equal(t, "seed 73c5da0a seed 73c5da0a", fmt.Sprintf("%+v %#[1]v", seed(0)))
}

func TestOneSeedHasOneBranch(t *testing.T) {
	tree := mainnet.Tree()
	for _, d := range seed(0).Descriptors() {
		require.Equal(t, tree.Leaf(shard.KeyOf([]byte{0x73, 0xc5, 0xda, 0x0a})), d.Branch(tree))
	}
	a, b := seed(1).Cosigner(), seed(2).Cosigner()
	one, other := ct.Must(keys.Multisig(2, a, b)), ct.Must(keys.Multisig(2, b, a))
	require.Equal(t, one.Branch(tree), other.Branch(tree))
	require.Equal(t, ct.Must(one.Script(keys.Path{})), ct.Must(other.Script(keys.Path{})))
}

func TestKeysAreSortedAsInBIP67(t *testing.T) {
	const high, low = "02ff12471208c14bd580709cb2358d98975247d8765f92bc25eab3b2763ed605f8", "02fe6f0a5a297eb38c391581c4413e084773ea23954d93f7753db7dc0adc188b2f"
	in := ct.Must(ct.Must(keys.Multisig(2, high, low)).Input(keys.Path{}, 1))
	require.Equal(t, "5221"+low+"21"+high+"52ae", hex.EncodeToString(in.WitnessScript))
}

func TestBadDescriptorsAreRefused(t *testing.T) {
	const private = "xprv9xgqHN7yz9MwCkxsBPN5qetuNdQSUttZNKw1dcYTV4mkaAFiBVGQziHs3NRSWMkCzvgjEe3n9xV8oYywvM8at9yRqyaZVz6TYYhX98VjsUk"
	good := seed(0).Descriptors()[0].String()
	require.Equal(t, good, ct.Must(keys.ParseDescriptor("tr("+strings.Replace(account, "86h", "86'", 1)+")")).String())
	for _, text := range []string{
		"", "tr()", "pkh(" + account + ")", good[:len(good)-1], strings.Replace(good, "86h", "87h", 1), "tr(Ü)#",
		"tr(" + account[20:] + ")", "tr(" + strings.TrimSuffix(account, "/<0;1>/*") + ")", "tr([73c5da0a/86hh]" + account[20:] + ")",
		"tr([73c5da0a/2147483648]" + account[20:] + ")", "tr([73c5da]" + account[20:] + ")", "tr([73c5da0a]" + private + "/<0;1>/*)",
		"wsh(sortedmulti(2," + account + "))", "wsh(sortedmulti(0," + account + "))", "wsh(sortedmulti(2," + account + "," + account + "))",
	} {
		_, err := keys.ParseDescriptor(text)
		require.ErrorIs(t, err, keys.ErrDescriptor, text)
		require.NotContains(t, err.Error(), private[:12])
	}
}

// spending returns a PSBT that spends one coin of a descriptor.
func spending(d keys.Descriptor) *psbt.Packet {
	packet := ct.Must(psbt.New([]*wire.OutPoint{{Index: 1}}, []*wire.TxOut{wire.NewTxOut(900, ct.Anyone())}, 2, 0, []uint32{0}))
	packet.Inputs[0] = ct.Must(d.Input(keys.Path{Change: true, Index: 7}, 1000))
	return packet
}

func TestSignaturesSpendEachKindOfCoin(t *testing.T) {
	alice, bob, lone := seed(1), seed(2), ct.Must(keys.FromSecret([32]byte{1}))
	require.Equal(t, ct.Must(wallet.New([32]byte{1})).Script(), ct.Must(lone.Descriptors()[0].Script(keys.Path{Index: 5})))
	for text, signers := range map[string][]*keys.Seed{
		alice.Descriptors()[0].String(): {alice},
		alice.Descriptors()[1].String(): {alice, alice},
		lone.Descriptors()[0].String():  {lone},
		ct.Must(keys.Multisig(2, alice.Cosigner(), seed(3).Cosigner(), bob.Cosigner())).String(): {bob, alice},
	} {
		d := ct.Must(keys.ParseDescriptor(text))
		require.Equal(t, text, d.String())
		require.Equal(t, signers[0] != lone, d.Ranged())
		signed := ct.Must(spending(d).B64Encode())
		_, err := seed(4).Sign(signed)
		require.ErrorContains(t, err, "no input has a key")
		for _, signer := range signers {
			signed = ct.Must(signer.Sign(signed))
		}
		packet := ct.Must(psbt.NewFromRawBytes(strings.NewReader(signed), true))
		require.NoError(t, psbt.MaybeFinalizeAll(packet))
		tx := ct.Must(psbt.Extract(packet))
		require.NoError(t, script.Prepare(tx, []*wire.TxOut{packet.Inputs[0].WitnessUtxo}).Run(0, nil))
		require.InDelta(t, d.LongestWitness().SerializeSize()-2, tx.TxIn[0].Witness.SerializeSize(), 2)
	}
}

func TestASeedRefusesAnUnsafePSBT(t *testing.T) {
	s := seed(1)
	open, blind := spending(s.Descriptors()[1]), spending(s.Descriptors()[0])
	open.Inputs[0].SighashType, blind.Inputs[0].WitnessUtxo = txscript.SigHashSingle, nil
	for _, text := range []string{"", "cHNidP8=", ct.Must(open.B64Encode()), ct.Must(blind.B64Encode())} {
		_, err := s.Sign(text)
		require.ErrorIs(t, err, keys.ErrPSBT)
	}
}

func TestWordsAreReadAsPeopleWriteThem(t *testing.T) {
	const want = "legal winner thank year wave sausage worth useful legal winner thank yellow"
	const card = "1. Legal\t7. worth\n2. winner\t8. useful\n3. thank\t9. legal\n4. year\t10. winner\n5. wave\t11. thank\n6. sausage\t12. yellow\n"
	for _, text := range []string{card, "\ufeff“" + want + ".”\r\n", strings.ReplaceAll(want, " ", ","), strings.ReplaceAll(want, " ", "\u00a0")} {
		require.Equal(t, want, ct.Must(keys.ParseWords(text)))
	}
	for _, text := range []string{"", "1", strings.Replace(card, "9.", "8.", 1), strings.Replace(card, "9.", "", 1), card + "13.", want + " 7"} {
		_, err := keys.ParseWords(text)
		require.ErrorIs(t, err, keys.ErrSeed, text)
	}
}

package keys

import (
	"bytes"
	"crypto/pbkdf2"
	"crypto/sha512"
	"encoding/hex"
	"testing"

	"github.com/btcsuite/btcd/btcutil/hdkeychain"
	"github.com/btcsuite/btcd/chaincfg"
	"github.com/stretchr/testify/require"

	ct "github.com/hbslib/go-hbs/internal/chaintest"
)

func TestTheVectorsOfBIP39(t *testing.T) {
	for entropy, want := range map[byte][2]string{
		0x00: {"abandon abandon abandon abandon abandon abandon abandon abandon abandon abandon abandon about",
			"c55257c360c07c72029aebc1b53c05ed0362ada38ead3e3e9efa3708e53495531f09a6987599d18264c1e1c92f2cf141630c7a3c4ab7c81b2f001698e7463b04"},
		0x7f: {"legal winner thank year wave sausage worth useful legal winner thank yellow",
			"2e8905819b8723fe2c1d161860e5ee1830318dbf49a83bd451cfb8440c28bd6fa457fe1296106559a3c80937a1c1069be3a3a5bd381ee6260e8d9739fce1f607"},
		0x80: {"letter advice cage absurd amount doctor acoustic avoid letter advice cage above",
			"d71de856f81a8acc65e6fc851a38d4d7ec216fd0796d0a6827a3ad6ed5511a30fa280f12eb2e47ed2ac03b5c462a0358d18d69fe4f985ec81778c1b370b652a8"},
	} {
		words := ct.Must(Words(bytes.Repeat([]byte{entropy}, 16)))
		require.Equal(t, want, [2]string{words, hex.EncodeToString(ct.Must(stretch(words, "TREZOR")))})
	}
}

func TestAPassphraseIsDecomposed(t *testing.T) {
	words := ct.Must(Words(make([]byte, 32)))
	want := ct.Must(pbkdf2.Key(sha512.New, words, []byte("mnemonic"+"cafe\u0301"), 2048, 64))
	require.Equal(t, want, ct.Must(stretch(words, "caf\u00e9")))
}

func TestAVectorOfBIP32(t *testing.T) {
	const h = hdkeychain.HardenedKeyStart
	s := ct.Must(fromMaster(ct.Must(hex.DecodeString("000102030405060708090a0b0c0d0e0f")), &chaincfg.MainNetParams))
	require.Equal(t, "xprvA41z7zogVVwxVSgdKUHDy1SKmdb533PjDz7J6N6mV6uS3ze1ai8FHa8kmHScGpWmj4WggLyQjgPie1rFSruoUihUZREPSL39UNdE3BBDu76",
		ct.Must(descend(s.master, []uint32{h, 1, h + 2, 2, 1_000_000_000})).String())
}

func TestTheChecksumOfBIP380(t *testing.T) {
	require.Equal(t, "89f8spxm", checksum("raw(deadbeef)"))
}

package wire

import (
	"encoding/hex"
	"strings"
	"testing"

	"github.com/btcsuite/btcd/chaincfg/chainhash"
	"github.com/stretchr/testify/require"

	"github.com/hbslib/go-hbs/hbs/chain"
	"github.com/hbslib/go-hbs/internal/codec"
	"github.com/hbslib/go-hbs/shard"
)

// spelled decodes hex with spaces, in which A and B stand for hashes of the bytes aa and bb.
func spelled(t *testing.T, text string) []byte {
	data, err := hex.DecodeString(strings.NewReplacer(" ", "", "A", strings.Repeat("aa", 32), "B", strings.Repeat("bb", 32)).Replace(text))
	require.NoError(t, err)
	return data
}

// The bytes are spelled out from docs/spec/disputes.md, and peers of version 2 rely on them.
func TestMessagesHaveTheirDocumentedBytes(t *testing.T) {
	tree, err := shard.NewTree(2, 10)
	require.NoError(t, err)
	a, b := chainhash.Hash(spelled(t, "A")), chainhash.Hash(spelled(t, "B"))
	low, high := chain.Ref{Hash: a, Position: shard.Position{Level: 9, Index: 300}}, chain.Ref{Hash: b, Position: shard.Position{Level: 7, Index: 75}}
	place := Entry{high, []Step{{0, 1}, {1, 200}}}

	for text, m := range map[string]Message{
		"02 00 09 ac02 aaaaaaaaaaaaaaaa":                 {Verb: Offer, Key: GlimpseOf(low)},
		"02 03 09 ac02 A":                                {Verb: Offer, Key: Key{Kind: DossierKind, Ref: low}},
		"02 06 09 ac02 A B 01 00 07 4b B 02 0001 01c801": {Verb: Ask, Key: Key{RunKind, low, b}, At: place},
		"02 07 09 ac02 A 01 00 07 4b B 02 0001 01c801":   {Verb: Ask, Key: Key{Kind: BodyKind, Ref: low}, At: place},
		"02 09 09 ac02 A":                                {Verb: Ask, Key: Key{Kind: AlertKind, Ref: low}},
		"02 0c 09 ac02 A 1234":                           {Verb: Give, Key: Key{Kind: BodyKind, Ref: low}, Thing: []byte{0x12, 0x34}},
	} {
		require.Equal(t, spelled(t, text), m.Encode())
		decoded, err := DecodeMessage(spelled(t, text), tree)
		require.NoError(t, err)
		require.Equal(t, m, decoded)
	}

	l := &List{a, []Entry{place, {high, []Step{{0, 1}, {0, 3}}}, {Top: low}}}
	encoded := spelled(t, "A 03  00 07 4b B 02 0001 01c801  02 01 0003  00 09 ac02 A 00")
	require.Equal(t, encoded, l.appendTo(nil))
	require.Equal(t, l.Entries, readEntries(codec.NewReader(encoded[chainhash.HashSize:]), tree))
	require.Equal(t, chainhash.DoubleHashH(append([]byte("alert"), encoded...)), l.Hash())
}

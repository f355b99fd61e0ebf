package script_test

import (
	"maps"
	"slices"
	"testing"

	"github.com/btcsuite/btcd/btcec/v2"
	"github.com/btcsuite/btcd/btcec/v2/schnorr"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/hbslib/go-hbs/internal/scripttest"
)

func TestSpoiledMainnetInputsAreRefused(t *testing.T) {
	kinds := scripttest.ByKind(scripttest.Mainnet(t))
	require.Equal(t, []string{
		"pubkeyhash",
		"scripthash multisig",
		"scripthash nonstandard",
		"scripthash witness_v0_keyhash",
		"scripthash witness_v0_scripthash multisig",
		"scripthash witness_v0_scripthash nonstandard",
		"witness_v0_keyhash",
		"witness_v0_scripthash multisig",
		"witness_v0_scripthash nonstandard",
		"witness_v1_taproot",
		"witness_v1_taproot script",
	}, slices.Sorted(maps.Keys(kinds)))
	for kind, inputs := range kinds {
		t.Run(kind, func(t *testing.T) {
			for in, other := range scripttest.Sample(inputs, 50) {
				require.NoError(t, in.Run(nil), in)
				// Some inscriptions are open to anyone, and have a byte where a signature would be.
				unsigned := kind == "witness_v1_taproot script" && len(in.Msg.TxIn[in.Index].Witness[0]) == 1
				for how, spoiled := range in.Spoiled(other) {
					if how != scripttest.ChangedOutputs || !unsigned {
						assert.Error(t, spoiled.Run(nil), "%v with %s", in, how)
					}
				}
			}
		})
	}
}

// Releases v2.3.3 to v2.5.0 of btcec reduce such an s, which BIP 340 refuses. A user's other
// dependencies may select one of those. That cannot split a network: s plus the order fits in
// 32 bytes only for an s below 2^129, which takes even the key's owner about 2^127 tries.
func TestSchnorrScalarsStayBelowTheOrder(t *testing.T) {
	signature := make([]byte, schnorr.SignatureSize)
	btcec.S256().Gx.FillBytes(signature[:32])
	btcec.S256().N.FillBytes(signature[32:])
	_, err := schnorr.ParseSignature(signature)
	assert.Error(t, err)
	signature[63]--
	_, err = schnorr.ParseSignature(signature)
	assert.NoError(t, err)
}

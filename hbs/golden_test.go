package hbs_test

import (
	"bytes"
	"crypto/sha256"
	"encoding/binary"
	"fmt"
	"maps"
	"path"
	"slices"
	"testing"

	"github.com/btcsuite/btcd/txscript"
	"github.com/stretchr/testify/require"

	"github.com/hbslib/go-hbs/hbs"
	ct "github.com/hbslib/go-hbs/internal/chaintest"
)

// messages mines one message of each kind. A name starts with its kind.
func messages(t ct.T) map[string][]byte {
	// A coin goes from a leaf to the root, where it joins one that needs no proof.
	n := ct.New(t, hbs.Concurrent, 3).Nameless()
	leaf := ct.At(2, 1)
	script := sha256.Sum256(ct.Anyone())
	up := ct.Move(n.CoinAt(leaf), 2, 0, ct.To(append([]byte{txscript.OP_0, txscript.OP_DATA_32}, script[:]...)))
	n.Mine(leaf)
	leafBlock := n.Mine(leaf, n.Payment(leaf), up)
	n.MineRound()
	joined := n.Proved(ct.Spend(ct.Output(up), ct.Witness(ct.Anyone()), ct.Also(n.CoinAt(ct.Root))))
	round := n.MineRound(joined)
	inner, root := round[len(round)-2], round[len(round)-1]

	hybrid := ct.New(t, hbs.Hybrid, 1).Nameless()
	unmarked := hybrid.Payment(ct.Plain)
	plain := hybrid.MineRound(unmarked)[1]
	return map[string][]byte{
		"tx/marked":     up.Encode(),
		"tx/unmarked":   unmarked.Encode(),
		"tx/proved":     joined.Encode(),
		"header/leaf":   ct.Must(leafBlock.Header.Encode()),
		"header/inner":  ct.Must(inner.Header.Encode()),
		"header/root":   ct.Must(root.Header.Encode()),
		"header/plain":  ct.Must(plain.Header.Encode()),
		"header/hybrid": ct.Must(hybrid.MineRound()[0].Header.Encode()),
		"block/leaf":    ct.Must(leafBlock.Encode()),
		"block/root":    ct.Must(root.Encode()),
		"block/plain":   ct.Must(plain.Encode()),
		"proof/leaf":    joined.Proof(0).Encode(),
		"proof/plain":   ct.Must(hybrid.Prove(unmarked.ID())).Encode(),
	}
}

func goldenMessages(t ct.T) map[string][]byte {
	golden := ct.Golden(t, "messages.txt", func() map[string][]byte { return messages(t) })
	maps.Copy(golden, ct.Golden(t, "messages-v2.txt", func() map[string][]byte { return mergedMessages(t) }))
	maps.Copy(golden, ct.Golden(t, "messages-v3.txt", func() map[string][]byte { return homeMessages(t) }))
	return golden
}

// recoders decode a message of each kind, and encode it again.
var recoders = map[string]func([]byte) ([]byte, error){
	"tx":      recoder(hbs.DecodeTx, func(tx *hbs.Tx) ([]byte, error) { return tx.Encode(), nil }),
	"header":  recoder(hbs.DecodeHeader, (*hbs.Header).Encode),
	"block":   recoder(hbs.DecodeBlock, (*hbs.Block).Encode),
	"proof":   recoder(hbs.DecodeProof, func(p *hbs.Proof) ([]byte, error) { return p.Encode(), nil }),
	"outline": recoder(hbs.DecodeOutline, func(o *hbs.Outline) ([]byte, error) { return o.Encode(), nil }),
	"stretch": recoder(hbs.DecodeStretch, func(s *hbs.Stretch) ([]byte, error) { return s.Encode(), nil }),
	"dossier": recoder(hbs.DecodeDossier, (*hbs.Dossier).Encode),
}

func recoder[T any](decode func([]byte) (T, error), encode func(T) ([]byte, error)) func([]byte) ([]byte, error) {
	return func(data []byte) ([]byte, error) {
		scratch := bytes.Clone(data)
		value, err := decode(scratch)
		if err != nil {
			return nil, err
		}
		clear(scratch) // a decoder keeps no reference
		return encode(value)
	}
}

func kindOf(name string) string { return path.Dir(name) }

func TestGoldenMessages(t *testing.T) {
	golden, mined := goldenMessages(t), messages(t)
	maps.Copy(mined, mergedMessages(t))
	maps.Copy(mined, homeMessages(t))
	require.Equal(t, golden, mined)
	for name, data := range golden {
		require.Equal(t, data, ct.Must(recoders[kindOf(name)](data)), name)
		if kindOf(name) == "block" {
			b := ct.Must(hbs.DecodeBlock(data))
			require.NoError(t, b.CheckCommitment())
			require.NoError(t, b.CheckWork())
			require.NoError(t, b.CheckBody())
		}
	}
}

func TestGoldenGenesisHashes(t *testing.T) {
	checkGenesisHashes(t, "genesis.txt", ct.Released...)
	checkGenesisHashes(t, "genesis-v2.txt", hbs.Merged)
}

func checkGenesisHashes(t *testing.T, file string, structures ...hbs.Structure) {
	hashes := make(map[string][]byte)
	for name, preset := range presets {
		for _, structure := range structures {
			for _, levels := range []int{1, 3, 16} {
				genesis := ct.Must(hbs.NewRules(ct.Must(preset(structure, levels)))).Genesis()
				hashes[fmt.Sprintf("%s/%v/%d", name, structure, levels)] = genesis[:]
			}
		}
	}
	require.Equal(t, ct.Golden(t, file, func() map[string][]byte { return hashes }), hashes)
}

func TestGoldenMarker(t *testing.T) {
	out := ct.Must(hbs.Marker{Level: 3, Homes: []int{0, 15}}.Output())
	require.Zero(t, out.Value)
	require.Equal(t, "\x6a\x07HBS\x01\x03\x00\x0f", string(out.PkScript))
}

func doubleHash(parts ...[]byte) []byte {
	first := sha256.Sum256(slices.Concat(parts...))
	second := sha256.Sum256(first[:])
	return second[:]
}

// This is what a second implementation would do, from the bytes and SHA-256 alone.
func TestGoldenCommitmentByHand(t *testing.T) {
	golden := goldenMessages(t)
	for name, children := range map[string]int{"header/leaf": 0, "header/hybrid": 0, "header/inner": 2, "header/root": 2} {
		data := golden[name]
		version, base, rest := data[:1], data[1:81], data[81:]
		details, runs, txRoot := rest[:len(rest)-32*children-32], rest[len(rest)-32*children-32:len(rest)-32], rest[len(rest)-32:]
		runRoot := make([]byte, 32)
		if children > 0 {
			runRoot = doubleHash(runs)
		}
		require.Equal(t, base[36:68], doubleHash(txRoot, doubleHash(doubleHash(version, details), runRoot)), name)

		hash := ct.Must(hbs.DecodeHeader(data)).Hash()
		require.Equal(t, doubleHash(base), hash[:])
	}

	// The leaf is the second block of shard 2/1.
	leaf := golden["header/leaf"]
	require.Equal(t, []byte{2 + 1, 1, 2}, leaf[81:84])
	_, size := binary.Uvarint(leaf[84:])
	fields := leaf[84+size:]
	seed, beacon := fields[64:96], fields[96:128]
	require.Equal(t, sha256.Sum256(seed), [32]byte(beacon))
}

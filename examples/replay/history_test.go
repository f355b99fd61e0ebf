package main

import (
	"bytes"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/btcsuite/btcd/blockchain"
	"github.com/btcsuite/btcd/btcutil"
	"github.com/btcsuite/btcd/chaincfg/chainhash"
	"github.com/btcsuite/btcd/txscript"
	"github.com/btcsuite/btcd/wire"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/hbslib/go-hbs/internal/testenv"
)

// mined returns a block of the given year, as a line of hex.
func mined(year int, previous chainhash.Hash, txs ...*wire.MsgTx) (string, chainhash.Hash) {
	coinbase := spending(wire.OutPoint{Index: wire.MaxPrevOutIndex}, int64(len(txs)), 0)
	b := &wire.MsgBlock{
		Header:       wire.BlockHeader{Version: 1, PrevBlock: previous, Timestamp: time.Date(year, 1, 1, 0, 0, 0, 0, time.UTC)},
		Transactions: append([]*wire.MsgTx{coinbase}, txs...),
	}
	b.Header.MerkleRoot = blockchain.CalcMerkleRoot(btcutil.NewBlock(b).Transactions(), false)
	var text strings.Builder
	_ = b.Serialize(hex.NewEncoder(&text))
	return text.String() + "\n", b.BlockHash()
}

// named returns the ids in one of the result's lists.
func named(t *testing.T, list, stdin string, args ...string) (ids []string) {
	t.Helper()
	code, stdout, stderr := execute(stdin, append(args, "-json")...)
	require.Zero(t, code, stderr)
	var result map[string]json.RawMessage
	require.NoError(t, json.Unmarshal([]byte(stdout), &result))
	var exceptions []struct{ ID, Source string }
	require.NoError(t, json.Unmarshal(result[list], &exceptions))
	for _, e := range exceptions {
		assert.NotEmpty(t, e.Source)
		ids = append(ids, e.ID)
	}
	return ids
}

func childOf(tx *wire.MsgTx, value int64) *wire.MsgTx {
	return spending(wire.OutPoint{Hash: tx.TxHash()}, value, wire.MaxTxInSequenceNum)
}

func TestScriptsAreJudgedByTheRulesOfTheirDay(t *testing.T) {
	push := func(data []byte) []byte { return append([]byte{byte(len(data))}, data...) }
	hashLock := func(data []byte) []byte {
		return append(append([]byte{txscript.OP_HASH160}, push(btcutil.Hash160(data))...), txscript.OP_EQUAL)
	}
	program := append([]byte{0}, push(make([]byte, 20))...)
	for name, c := range map[string]struct {
		lock, unlock []byte
		lastYear     int // that passes it
	}{
		"BIP 16":        {hashLock([]byte{txscript.OP_RETURN}), push([]byte{txscript.OP_RETURN}), 2012},
		"BIP 66":        {[]byte{txscript.OP_CHECKSIG, txscript.OP_NOT}, append(push([]byte("no DER")), push([]byte("key"))...), 2015},
		"BIP 65":        {[]byte{txscript.OP_1, txscript.OP_NOP2}, nil, 2015},
		"BIP 112":       {[]byte{txscript.OP_1, txscript.OP_NOP3}, nil, 2016},
		"BIP 147":       {[]byte{0, 0, txscript.OP_CHECKMULTISIG}, []byte{txscript.OP_1}, 2017},
		"false":         {[]byte{0}, nil, 0},
		"SegWit":        {append([]byte{0}, push(bytes.Repeat([]byte{1}, 20))...), nil, 0},
		"nested SegWit": {hashLock(program), push(program), 0},
	} {
		funding := spending(wire.OutPoint{Hash: [32]byte{1}}, 9000, 0)
		funding.TxOut[0].PkScript = c.lock
		spend := childOf(funding, 8000)
		spend.TxIn[0].SignatureScript = c.unlock
		if c.lastYear > 0 {
			old, _ := mined(c.lastYear, chainhash.Hash{}, funding, spend)
			assert.Equal(t, []string{spend.TxHash().String()}, named(t, "older_rules", old, "-levels", "2", "-"), name)
		}
		late, _ := mined(max(2010, c.lastYear+1), chainhash.Hash{}, funding, spend)
		for _, file := range []string{late, lines(funding, spend)} {
			code, _, stderr := execute(file, "-levels", "2", "-")
			assert.NotZero(t, code, name)
			assert.Contains(t, stderr, "script", name)
		}
	}
}

func TestOneBlockIsExemptFromTaproot(t *testing.T) {
	const exempt = "0000000000000000000f14c35b2d841e986ab5441de8c585d5ffe55ea1e395ad" // in Bitcoin Core's chainparams.cpp
	funding := spending(wire.OutPoint{Hash: [32]byte{1}}, 9000, 0)
	funding.TxOut[0].PkScript = append([]byte{txscript.OP_1, 32}, bytes.Repeat([]byte{1}, 32)...)
	unsigned := childOf(funding, 8000)
	in := func(block string) (file string) {
		for _, tx := range strings.Fields(lines(funding, unsigned)) {
			file += fmt.Sprintf(`{"hex": %q, "blockhash": %q, "blocktime": 1627000000}`+"\n", tx, block)
		}
		return file
	}
	assert.Equal(t, []string{unsigned.TxHash().String()}, named(t, "older_rules", in(exempt), "-levels", "2", "-"))
	code, _, stderr := execute(in(strings.Replace(exempt, "f14c", "f14d", 1)), "-levels", "2", "-")
	assert.NotZero(t, code)
	assert.Contains(t, stderr, "script")
}

func TestSharedHistory(t *testing.T) {
	assert.Len(t, named(t, "older_rules", "", testenv.Shared(t, "faults/inputs/mainnet-signature-before-bip66.json")), 1)
	code, _, stderr := execute("", testenv.Shared(t, "faults/inputs/nested-segwit-unsigned.json"))
	assert.NotZero(t, code)
	assert.Contains(t, stderr, "has no witnesses")
	assert.NotContains(t, stderr, "older rules")
}

func TestAStaleBlockIsNamed(t *testing.T) {
	first, fork := mined(2020, chainhash.Hash{}, parent)
	stale, hash := mined(2021, fork, childOf(parent, 1))
	best, tip := mined(2022, fork, childOf(parent, 2))
	last, _ := mined(2023, tip, childOf(childOf(parent, 2), 1))
	file := first + stale + best + last
	assert.Equal(t, []string{hash.String()}, named(t, "stale_blocks", file, "-levels", "2", "-"))
	assert.Equal(t, []string{parent.TxHash().String()}, named(t, "scripts_unchecked", file, "-levels", "2", "-"))
	replayed(t, 3, 50e8, file, "-levels", "2", "-")
	_, page, _ := execute(file, "-levels", "2", "-")
	assert.Contains(t, page, hash.String())
}

func TestMisfitsAreLeftOutAndTheirChildrenKept(t *testing.T) {
	heavy, tiny, locked, busy := childOf(parent, 8000), childOf(parent, 8000), childOf(parent, 8000), childOf(parent, 8000)
	heavy.TxIn[0].Witness = wire.TxWitness{make([]byte, 3_998_376)}
	require.EqualValues(t, 3_998_628, blockchain.GetTransactionWeight(btcutil.NewTx(heavy)))
	tiny.TxIn[0].SignatureScript = []byte{txscript.OP_1, txscript.OP_1, txscript.OP_1}
	locked.TxIn[0].Sequence = 2016
	busy.AddTxOut(wire.NewTxOut(0, bytes.Repeat([]byte{txscript.OP_CHECKMULTISIG}, 1000)))
	for _, misfit := range []*wire.MsgTx{heavy, tiny, locked, busy} {
		file, _ := mined(2023, chainhash.Hash{}, parent, misfit, childOf(misfit, 7000))
		assert.Equal(t, []string{misfit.TxHash().String()}, named(t, "left_out", file, "-levels", "2", "-"))
		assert.Equal(t, 1, replayed(t, 2, 50e8, file, "-levels", "2", "-").ScriptsChecked)
	}
}

package main

import (
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/btcsuite/btcd/chaincfg/chainhash"
	"github.com/stretchr/testify/require"

	nt "github.com/hbslib/go-hbs/examples/node/internal/nodetest"
	"github.com/hbslib/go-hbs/examples/node/internal/store"
	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain"
	"github.com/hbslib/go-hbs/segment"
)

func TestRecheckFindsAStoredSpendWithoutASignature(t *testing.T) {
	dir, spec, root := t.TempDir(), nt.Spec(hbs.Concurrent), nt.At(0, 0)
	rules, storage := nt.Must(spec.Rules()), nt.Must(store.Open(dir, spec, chain.Scope{}, nil))
	c := nt.Must(chain.Open(rules, chain.Config{Storage: storage, AssumeValid: func(chainhash.Hash) bool { return true }}))
	theft := nt.Pay(rules, root, 0, nt.Wallet(2), segment.BTC, root).Msg().Copy()
	theft.TxIn[0].Witness = nil
	draft := nt.Must(c.Draft(root))
	require.NoError(t, draft.Add(nt.Must(hbs.NewTx(theft))))
	nt.Must(c.AddBlock(nt.Solve(nt.Must(draft.Block(nt.Wallet(1).Script(), [32]byte{}, time.Now()))), time.Now()))
	_, stderr, _ := execute(t, "recheck", "-data", dir)
	require.Contains(t, stderr, "in use")
	require.NoError(t, storage.Close())

	stdout, stderr, code := execute(t, "recheck", "-data", dir)
	require.Equal(t, exitFailure, code)
	require.Regexp(t, "^transaction "+theft.TxHash().String()+" .* the best chain of shard 0/0: .*\n$", stdout)
	require.Contains(t, stderr, "scripts fail: 1")
}

func TestRecheckPassesASoundFolderAndMakesNone(t *testing.T) {
	dir := filepath.Join(t.TempDir(), "data")
	_, stderr, _ := execute(t, "recheck", "-data", dir)
	require.Contains(t, stderr, "no node's folder")
	require.NoDirExists(t, dir)
	require.NoError(t, os.CopyFS(dir, os.DirFS("testdata/format1/folder")))
	require.Contains(t, succeed(t, "recheck", "-data", dir), "All scripts pass")
}

package simnet

import (
	"testing"

	"github.com/btcsuite/btcd/chaincfg/chainhash"
	"github.com/stretchr/testify/assert"

	"github.com/hbslib/go-hbs/hbs"
)

func TestSinceTellsAForkFromAnExtension(t *testing.T) {
	var h History
	var start chainhash.Hash
	add := func(previous chainhash.Hash, nonce uint32) *hbs.Block {
		b := new(hbs.Block)
		b.Base.PrevBlock, b.Base.Nonce = previous, nonce
		h.Add(b)
		return b
	}
	first, rival := add(start, 1), add(start, 2)
	second := add(first.Hash(), 3)

	run, extends := h.Since(second.Hash(), start)
	assert.Equal(t, []*hbs.Block{first, second}, run)
	assert.True(t, extends)

	run, extends = h.Since(second.Hash(), rival.Hash())
	assert.Equal(t, []*hbs.Block{second}, run)
	assert.False(t, extends)

	_, extends = h.Since(first.Hash(), second.Hash())
	assert.False(t, extends)
}

package dispute

import (
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/hbslib/go-hbs/hbs"
	ct "github.com/hbslib/go-hbs/internal/chaintest"
)

func TestAnAlertIsAnchoredOnARootBlock(t *testing.T) {
	n := ct.New(t, hbs.Merged, 3)
	w := ct.Must(New[int](n.Chain, Config{Random: rand.NewPCG(1, 1)}, n.Now))
	assert.True(t, w.view.Fresh(n.Rules().Genesis()))
	for _, b := range n.MineRound() {
		assert.Equal(t, b.Position == ct.Root, w.view.Fresh(b.Hash()), b.Position)
	}
}

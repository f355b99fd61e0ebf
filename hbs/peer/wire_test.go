package peer

import (
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/btcsuite/btcd/chaincfg/chainhash"
	"github.com/stretchr/testify/require"

	"github.com/hbslib/go-hbs/routing"
	"github.com/hbslib/go-hbs/segment"
	"github.com/hbslib/go-hbs/shard"
)

func TestVersionOneOnTheWire(t *testing.T) {
	one := `"` + strings.Repeat("0", 62) + `01"`
	for want, value := range map[string]any{
		`{"method":"hello","hold":{"level":2,"index":1}}`: request{Method: askHello, Hold: shard.Position{Level: 2, Index: 1}},
		`{"method":"spent","hold":{"level":0,"index":0},"coins":[{"id":` + one + `,"index":3}]}`: request{
			Method: askSpent, Coins: []OutPoint{{Hash: chainhash.Hash{1}, Index: 3}},
		},
		`{"method":"inventory","hold":{"level":0,"index":0},"tips":[` + one + `]}`: request{Method: askInventory, Tips: []textHash{{1}}},
		`{"hash":` + one + `,"shard":{"level":1,"index":0}}`:                       listed{Hash: chainhash.Hash{1}, Position: shard.Position{Level: 1}},
		`{"kind":3,"ticket":7,"shard":{"level":0,"index":0},"origin":"","refusal":{"reason":"no","early":true}}`: routed{
			Message: routing.Message[string]{Kind: routing.Ack, To: "x", Ticket: 7}, Refusal: &RefusalError{Reason: "no", Early: true},
		},
	} {
		require.JSONEq(t, want, string(encode(value)))
	}
}

func TestTheLongestHoldingFitsARecord(t *testing.T) {
	far := shard.Position{Level: shard.MaxLevels, Index: shard.MaxLeaves}
	coin := Coin{OutPoint: OutPoint{Index: math.MaxUint32}, Value: segment.MaxValue, Home: far.Level, Made: far, AtOnce: true, Queued: true}
	require.LessOrEqual(t, len(encode(holding{far, slices.Repeat([]Coin{coin}, maxHolding)})), maxRecord)
}

package chaos

import (
	"bytes"
	"fmt"
	"slices"

	"github.com/btcsuite/btcd/wire"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/segment"
	"github.com/hbslib/go-hbs/shard"
)

// homeRule is what a scenario draws besides under the home-shard rule.
type homeRule struct {
	openLevels, mintLevels int // at the start, and for good
	payoutInterval         int64
	budgets                bool // some nodes have one
}

func (s *scenario) drawHomeRule(d dice) {
	levels := s.tree.Levels()
	s.homes = &homeRule{openLevels: levels, mintLevels: 1 + d.IntN(levels), payoutInterval: pick(d, []int64{2, 4, 15})}
	if d.oneIn(2) { // a vote takes two windows, and should end while there are faults
		s.homes.openLevels, s.window = 1+d.IntN(levels-1), 8
	}
}

func (h *homeRule) String() string {
	return fmt.Sprintf("the home-shard rule with %d open, %d minting and a payout every %d root blocks", h.openLevels, h.mintLevels, h.payoutInterval)
}

func (s *scenario) baseParams() (hbs.Params, error) {
	if s.homes == nil {
		return hbs.TestParams(hbs.Merged, s.tree.Levels())
	}
	p, err := hbs.TestNetworkParams("chaos", s.homes.openLevels, s.tree.Levels())
	p.MintLevels, p.PayoutInterval = s.homes.mintLevels, s.homes.payoutInterval
	return p, err
}

// placeGenesis spreads the first coins over the shards that are open.
func (s *scenario) placeGenesis(coins []hbs.Coin) {
	for i := 0; s.homes != nil && i < len(coins); i++ {
		coins[i].Home = i % s.homes.openLevels
		coins[i].Shard = i / s.homes.openLevels % s.tree.Width(coins[i].Home)
	}
}

// lastLevel returns the deepest that can have blocks in a round.
func (s *scenario) lastLevel(round *hbs.Round) int {
	if s.homes == nil {
		return s.tree.Levels() - 1
	}
	return round.Levels() - 1
}

// prepareMiner has half the nodes mine for the wallet, which then spends their payouts. Few
// blocks vote no, but enough for rival forks to open a level at different heights.
func (n *node) prepareMiner() {
	if w := n.w; w.homes != nil {
		if n.miner.Vote = !w.oneIn(7); slices.Index(w.nodes, n)%2 == 0 {
			n.miner.PayTo = walletScript
		}
	}
}

// payAtHome returns a payment of a coin, and of up to three more of its shard, to any open
// shards. Its tolls are the least that are fair.
func (w *world) payAtHome(tip *block, first entry) *hbs.Tx {
	coins, p := []hbs.Coin{first.Coin}, w.home(first.Coin)
	if first.payout {
		w.counts["payments of rewards"]++
	}
	for _, e := range tip.audit().coins {
		free := !w.offered[e.OutPoint] && !e.Departs && e.OutPoint != first.OutPoint && bytes.Equal(e.Script, walletScript)
		if free && w.home(e.Coin) == p && len(coins) < 4 && w.oneIn(3) {
			coins = append(coins, e.Coin)
		}
	}
	const mostBytes = 300
	left := -max(fee, tip.round.FeeRate(p.Level).Fee(mostBytes))
	for _, coin := range coins {
		left += coin.Value
	}
	parts := 2 + w.IntN(2)
	return w.spendAtHome(tip.round, coins, walletScript, slices.Repeat([]segment.Satoshi{max(0, left) / segment.Satoshi(parts)}, parts), true)
}

// spendAtHome returns a transaction whose new coins stay in its shard, or go anywhere.
// The values include the tolls.
func (w *world) spendAtHome(round *hbs.Round, coins []hbs.Coin, to []byte, values []segment.Satoshi, scatter bool) *hbs.Tx {
	msg, marker := wire.NewMsgTx(2), hbs.ShardMarker{Network: w.rules.Network(), Position: w.home(coins[0])}
	msg.LockTime = w.Uint32() // void, but it tells rivals apart
	for _, coin := range coins {
		w.offered[coin.OutPoint] = true
		msg.AddTxIn(wire.NewTxIn(&coin.OutPoint, nil, nil))
	}
	for _, value := range values {
		home := hbs.Home{Position: pick(w.dice, slices.DeleteFunc(w.shards(), func(p shard.Position) bool { return !round.Mines(p) }))}
		if home.Toll = round.Toll(home.Level, to); !scatter || home.Position == marker.Position || home.Toll >= value {
			home = hbs.Home{Position: marker.Position}
		}
		msg.AddTxOut(wire.NewTxOut(int64(value-home.Toll), to))
		marker.Homes = append(marker.Homes, home)
	}
	msg.AddTxOut(must(marker.Output()))
	return must(hbs.NewTx(msg))
}

package peer

import (
	"bytes"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/btcsuite/btcd/wire"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/segment"
	"github.com/hbslib/go-hbs/shard"
)

// Funds are the unspent coins of one script.
type Funds struct {
	Coins []Coin `json:"coins"`
	// Queued are those of transactions that no block has yet.
	Queued []Coin `json:"queued,omitempty"`
	// Unreachable are the shards for which no holder answered. Coins that they made, or
	// would spend, are left out.
	Unreachable []shard.Position `json:"unreachable"`
}

// Usable returns the coins that a root block covers and, if eager, also those that can be
// spent before it does.
func (f Funds) Usable(script []byte, eager bool) (coins []hbs.Coin) {
	for _, coin := range slices.Concat(f.Coins, f.Queued) {
		if coin.Spendable || (eager && coin.AtOnce) {
			coins = append(coins, coin.paying(script))
		}
	}
	return coins
}

// Funds gathers a script's coins from the whole tree.
//
// A coin is made in one shard and spent in another, and neither knows of the other. So the
// makers list the coins, the spenders strike some out, and the makers prove those that are
// left. That a coin is unspent cannot be proved. A script of over 64 KiB gives [hbs.ErrParams].
func (e *Engine) Funds(now time.Time, script []byte) (Ticket, Output) {
	return e.ask(now, &census{
		own: newListing(bytes.Clone(script)), made: make(map[shard.Position][]Coin), unreachable: make(map[shard.Position]bool),
		struck: make(map[OutPoint]bool), proofs: make(map[OutPoint]proved),
	})
}

// A census is one call of [Engine.Funds].
type census struct {
	stage censusStage
	own   *listing
	// unasked are the shards that the node lacks, and has yet to have listed.
	unasked []shard.Position
	made    map[shard.Position][]Coin // by peers' word
	coins   []Coin                    // once all are listed
	struck  map[OutPoint]bool         // spent, or with no holder to say
	proofs  map[OutPoint]proved

	unreachable map[shard.Position]bool
	silent      []*remote // are not waited for a second time
}

type censusStage int

const (
	listingOwn censusStage = iota
	listingOthers
	striking
	proving
)

func (c *census) proceed(e *Engine, q *question) {
	if length := len(c.own.script); length > maxScriptBytes {
		e.end(q, Result{Err: fmt.Errorf("%w: a script of %d bytes, want at most %d", hbs.ErrParams, length, maxScriptBytes)})
	}
	for e.server.work = 0; !q.ended && len(q.jobs) == 0 && e.server.work < workPerStep; e.server.work++ {
		c.advance(e, q)
	}
}

func (c *census) advance(e *Engine, q *question) {
	switch c.stage {
	case listingOwn:
		if err := e.extendListing(c.own); err != nil {
			e.end(q, Result{Err: err})
		} else if c.own.whole {
			c.stage, c.unasked = listingOthers, slices.DeleteFunc(slices.Collect(e.shards()), e.chain.Holds)
		}
	case listingOthers:
		if !c.listNext(e, q) {
			c.stage = striking
			c.strike(e, q)
		}
	case striking:
		c.stage, c.coins = proving, slices.DeleteFunc(c.coins, func(coin Coin) bool { return c.struck[coin.OutPoint] })
		c.prove(e, q)
	case proving:
		e.end(q, Result{Funds: c.funds(e)})
	}
}

// listNext asks about one shard at a time. A holder must look at all of a script's coins
// to find one shard's, so it answers for all its shards at once.
func (c *census) listNext(e *Engine, q *question) bool {
	for ; len(c.unasked) > 0; c.unasked = c.unasked[1:] {
		p := c.unasked[0]
		if _, answered := c.made[p]; answered || c.unreachable[p] {
			continue
		}
		if !slices.ContainsFunc(e.sources(), func(other *remote) bool { return e.meets(other, need{shard: p, not: c.silent}) }) {
			c.unreachable[p] = true
			continue
		}
		c.ask(e, q, request{Method: askHoldings, Script: c.own.script}, p)
		return true
	}
	return false
}

func (c *census) strike(e *Engine, q *question) {
	// After a move, some of the node's own coins are rewards of shards that it no longer holds.
	c.coins = c.own.found
	for _, p := range sortedShards(c.made) {
		c.coins = append(c.coins, slices.DeleteFunc(c.made[p], func(coin Coin) bool { return c.own.seen[coin.OutPoint] })...)
	}
	byHome := make(map[shard.Position][]OutPoint)
	for _, coin := range c.coins {
		if home := e.homeOf(coin); !e.chain.Holds(home) {
			byHome[home] = append(byHome[home], coin.OutPoint)
			continue
		}
		spent, err := e.spent(coin.OutPoint)
		if c.struck[coin.OutPoint] = spent; err != nil {
			e.end(q, Result{Err: err})
			return
		}
	}
	for _, home := range sortedShards(byHome) {
		for batch := range slices.Chunk(byHome[home], maxAsked) {
			c.ask(e, q, request{Method: askSpent, Coins: batch}, home)
		}
	}
}

func (c *census) prove(e *Engine, q *question) {
	byMaker := make(map[shard.Position][]OutPoint)
	for _, coin := range c.coins {
		if coin.Spendable && !c.own.seen[coin.OutPoint] {
			byMaker[coin.Made] = append(byMaker[coin.Made], coin.OutPoint)
		}
	}
	for _, maker := range sortedShards(byMaker) {
		for batch := range slices.Chunk(byMaker[maker], maxAsked) {
			c.ask(e, q, e.proofRequest(batch), maker).coins = batch
		}
	}
}

// funds calls a peer's coin spendable only if a proof bears out all that was said of it.
func (c *census) funds(e *Engine) Funds {
	funds := Funds{Coins: []Coin{}, Unreachable: append([]shard.Position{}, sortedShards(c.unreachable)...)}
	slices.SortStableFunc(c.coins, func(a, b Coin) int { return a.Made.Compare(b.Made) })
	for _, claim := range c.coins {
		if sure, ok := c.proofs[claim.OutPoint]; ok {
			coin, _ := sure.proof.Coin(wire.OutPoint(claim.OutPoint))
			if !bytes.Equal(coin.Script, c.own.script) || coin.Value != claim.Value || coin.Home != claim.Home || coin.Shard != claim.Shard ||
				coin.Departs || (coin.Coinbase && e.params.Spend == hbs.HomeShard) || sure.Position != claim.Made {
				continue
			}
			claim.Spendable = !coin.Coinbase || int64(sure.Confirmations) >= e.params.Maturity
		} else if !c.own.seen[claim.OutPoint] {
			claim.Spendable = false
		}
		if claim.Queued {
			funds.Queued = append(funds.Queued, claim)
		} else {
			funds.Coins = append(funds.Coins, claim)
		}
	}
	return funds
}

func sortedShards[V any](m map[shard.Position]V) []shard.Position {
	return slices.SortedFunc(maps.Keys(m), shard.Position.Compare)
}

// A canvass is one request of a census to the holders of a shard.
type canvass struct {
	*census
	question *question
	job      *job
	coins    []OutPoint // whose proofs are wanted
}

func (c *census) ask(e *Engine, q *question, r request, p shard.Position) *canvass {
	v := &canvass{census: c, question: q}
	e.fetchFor(q, r, need{shard: p, not: c.silent}, v)
	v.job = q.jobs[len(q.jobs)-1]
	return v
}

func (v *canvass) answered(e *Engine, from *remote, frames [][]byte) error {
	switch r := v.job.request; r.Method {
	case askSpent:
		spent, err := decodeRecords[OutPoint](frames)
		for _, coin := range spent {
			v.struck[coin] = v.struck[coin] || slices.Contains(r.Coins, coin)
		}
		return err
	case askProofs:
		return e.takeCoinProofs(r, v.coins, frames, v.proofs)
	case askCoins:
		coins, err := decodeRecords[Coin](frames)
		if err != nil {
			return err
		}
		return v.enter(e, from, map[shard.Position][]Coin{r.Shard: coins})
	default:
		return v.takeHoldings(e, from, frames)
	}
}

func (v *canvass) takeHoldings(e *Engine, from *remote, frames [][]byte) error {
	holdings, err := decodeRecords[holding](frames)
	if err != nil {
		return err
	}
	answer, p := make(map[shard.Position][]Coin), v.job.need.shard
	for _, h := range holdings {
		answer[h.Shard] = append(answer[h.Shard], h.Coins...)
	}
	if err := v.enter(e, from, answer); err != nil {
		return err
	}
	if _, answered := v.made[p]; !answered { // the first releases answer shard by shard
		v.ask(e, v.question, request{Method: askCoins, Shard: p, Script: v.own.script, Queued: true}, p)
	}
	return nil
}

// enter wants lists that could be true. The first answer about a shard stands.
func (c *census) enter(e *Engine, from *remote, answer map[shard.Position][]Coin) error {
	maps.DeleteFunc(answer, func(p shard.Position, _ []Coin) bool {
		_, answered := c.made[p]
		return answered || !from.Scope.Holds(e.tree, p) || e.chain.Holds(p)
	})
	for _, maker := range sortedShards(answer) {
		listed := make(map[OutPoint]bool)
		for _, coin := range answer[maker] {
			if coin.Made != maker || e.tree.Width(coin.Home) == 0 || !e.tree.Has(e.homeOf(coin)) || coin.Value <= 0 || coin.Value > segment.MaxValue {
				return invalid("impossible coin %v", wire.OutPoint(coin.OutPoint))
			}
			listed[coin.OutPoint] = true
		}
		if len(listed) < len(answer[maker]) {
			return invalid("a coin is listed twice")
		}
	}
	maps.Copy(c.made, answer)
	return nil
}

func (v *canvass) failed(*Engine) {
	v.unreachable[v.job.need.shard], v.silent = true, slices.Concat(v.silent, v.job.Tried)
	if v.job.request.Method == askSpent {
		for _, coin := range v.job.request.Coins {
			v.struck[coin] = true
		}
	}
}

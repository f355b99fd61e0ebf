package onebranch

import (
	"cmp"
	"math"
	"slices"
	"time"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/wallet"
	"github.com/hbslib/go-hbs/shard"
)

// delay is the time that a block takes to reach its shard's other miners, who may
// find a rival meanwhile.
const delay = 250 * time.Millisecond

// A network is everyone but the node. It keeps no chain, only the tips.
type network struct {
	Config
	chance
	params  hbs.Params
	round   *hbs.Round
	economy economy

	held     []*heldShard // by level
	siblings []*sibling   // by level; the root has none
	beats    []*beat

	now  time.Duration
	sent []message
	load load
}

// A beat is something that happens at even steps. With random steps, the changing
// size of the unpruned blocks would hide days of growth.
type beat struct {
	next, step time.Duration
	do         func() error
}

func newNetwork(c Config, rules *hbs.Rules) (n *network, err error) {
	n = &network{Config: c, chance: newChance(c.Seed), params: rules.Params(), round: rules.FirstRound()}
	users, err := wallet.New(n.hash())
	if err != nil {
		return nil, err
	}
	leaf := n.params.Tree.Leaf(shard.Key(n.hash()))
	if n.siblings = make([]*sibling, c.Levels); c.Spend == hbs.HomeShard {
		n.economy = newByHomes(n)
	} else {
		n.economy = &byLevels{n, users, newOutpoints(leaf, n.chance), make([]purse, c.Levels)}
	}
	// The step of a slow load must not overflow.
	paymentStep := time.Duration(min(float64(interval)/c.perRound(), math.MaxInt64/4))
	for level, p := range n.params.Tree.Branch(leaf) {
		held := &heldShard{lane: lane{position: p}}
		n.held = append(n.held, held)
		n.every(paymentStep, func() error { return n.economy.pay(held) })
		if level > 0 {
			other := &sibling{lane: lane{position: siblingOf(p)}}
			n.siblings[level] = other
			n.every(n.blockTime(level), func() error { return n.mineHeld(held) })
			n.every(n.blockTime(level), func() error { return n.mineSibling(other) })
		}
	}
	return n, nil
}

func (n *network) every(step time.Duration, do func() error) {
	n.beats = append(n.beats, &beat{1 + time.Duration(n.Int64N(int64(step))), step, do})
}

func (n *network) blockTime(level int) time.Duration {
	return interval / time.Duration(n.params.Pace[level])
}

func (n *network) leaf() shard.Position { return n.held[n.Levels-1].position }

func (n *network) time() time.Time { return n.params.Genesis.Time.Add(n.now) }

// nextRound returns what the node is sent up to and with the next root block.
func (n *network) nextRound() (sent []message, err error) {
	n.economy.order()
	for end := n.now + interval; n.now < end; {
		first := slices.MinFunc(n.beats, func(a, b *beat) int { return cmp.Compare(a.next, b.next) })
		if n.now = min(first.next, end); n.now == end {
			break
		}
		if first.next += first.step; err == nil {
			err = first.do()
		}
	}
	if err == nil {
		err = n.mineRoot()
	}
	sent, n.sent = n.sent, nil
	return sent, err
}

func (n *network) mineRoot() (err error) {
	root := n.held[0]
	if err := n.mineHeld(root); err != nil {
		return err
	}
	if n.round, err = n.round.Next(root.tip.header); err != nil {
		return err
	}
	return n.proveCoins(root.tip)
}

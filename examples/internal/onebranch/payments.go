package onebranch

import (
	"math"
	"math/bits"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/segment"
	"github.com/hbslib/go-hbs/shard"
)

// paymentSize is that of one P2WPKH input, two outputs and the marker.
const paymentSize segment.Bytes = 240

// valueAt halves from level to level, so that each level moves about the same.
func valueAt(level int) segment.Satoshi { return max(segment.BTC>>level, 1000) }

// An economy is how users and miners behave under one spend rule.
type economy interface {
	// order has other shards make coins for the rounds ahead, and proved takes one once
	// a root block covers it.
	order()
	proved(maker shard.Position, coin hbs.Coin, proof *hbs.Proof) error
	// pay sends a payment in a shard.
	pay(*heldShard) error
	// payTo returns the script of the next block's miner.
	payTo() []byte
	// opening returns what a shard's next block has before its queue.
	opening(*heldShard) ([]*hbs.Tx, error)
	// mined is told of each best block of a held shard, with what it builds on.
	mined(*heldShard, *hbs.Block, hbs.Lineage) error
}

type funds struct {
	coin  hbs.Coin
	proof *hbs.Proof
}

// load counts the payments that were due in the branch.
type load struct {
	proved, unfunded int
	proofBytes       int
}

// lead returns the most rounds from ordering a coin to its proof: it may wait for
// one subtree to be covered, and then for its own.
func (n *network) lead() int {
	climb := 0.0
	for _, pace := range n.params.Pace {
		climb += 1 / float64(pace)
	}
	return 2 * int(math.Ceil(climb))
}

// orderCoin has any shard outside the branch make one.
func (n *network) orderCoin(coin hbs.Coin) {
	maker, under := n.foreignShard()
	under.ordered = append(under.ordered, &foreignCoin{maker: maker, opening: hbs.Opening{Log: hbs.CoinLog, Coin: coin}})
}

// relay sends a transaction to the node, and queues it in the form that a block has. Each
// miner cites for itself.
func (n *network) relay(s *heldShard, k kind, relayed, mined *hbs.Tx, fee segment.Satoshi) {
	s.queue, s.fees = append(s.queue, mined), s.fees+fee
	n.sent = append(n.sent, message{kind: k, data: relayed.Encode(), at: n.time()})
}

func (n *network) fee(level int) segment.Satoshi { return n.round.FeeRate(level).Fee(paymentSize) }

// foreignShard draws from all shards outside the branch, and returns the sibling at
// or above the one drawn.
func (n *network) foreignShard() (shard.Position, *sibling) {
	for {
		number := 1 + n.IntN(n.params.Tree.Size())
		level := bits.Len(uint(number)) - 1
		p := shard.Position{Level: level, Index: number - 1<<level}
		if apart := bits.Len(uint(p.Index ^ n.held[level].position.Index)); apart > 0 {
			return p, n.siblings[level-apart+1]
		}
	}
}

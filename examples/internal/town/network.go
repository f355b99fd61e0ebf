package town

import (
	"maps"
	"slices"
	"time"

	"github.com/btcsuite/btcd/txscript"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/auxpow"
	"github.com/hbslib/go-hbs/hbs/chain"
	"github.com/hbslib/go-hbs/hbs/mempool"
	"github.com/hbslib/go-hbs/pow"
	"github.com/hbslib/go-hbs/shard"
)

// A network is one miner of the whole tree, and the residents' pruned nodes of one branch each.
// Those get the blocks and headers of their scope and nothing else. Work is assumed.
type network struct {
	*chain.Chain
	pool     *mempool.Pool
	branches []*chain.Chain
	now      time.Time
	busy     map[shard.Position]bool // the shards with something to include
}

func newNetwork(rules *hbs.Rules, leaves ...shard.Position) (*network, error) {
	params, scripts := rules.Params(), new(chain.ScriptCache)
	n := &network{now: params.Genesis.Time, busy: make(map[shard.Position]bool)}
	var err error
	if n.Chain, err = chain.Open(rules, chain.Config{AssumeWork: true, Scripts: scripts}); err != nil {
		return nil, err
	}
	for _, leaf := range leaves {
		branch, err := chain.Open(rules, chain.Config{Scope: chain.Scope{Hold: leaf}, PruneDepth: 2 * params.DisputeDepth, AssumeWork: true, Scripts: scripts})
		if err != nil {
			return nil, err
		}
		n.branches = append(n.branches, branch)
	}
	n.pool, err = mempool.New(n.Chain, mempool.Config{})
	return n, err
}

func (n *network) queue(tx *hbs.Tx) error {
	p, _, err := n.pool.Add(tx)
	n.busy[p] = true
	return err
}

// round mines the busy shards and all above them, from the last level up.
func (n *network) round() error {
	arrivals, _, err := n.pool.Deliver()
	for _, tx := range arrivals {
		p, _ := tx.Shard()
		n.busy[p] = true
	}
	due := map[shard.Position]bool{{}: true}
	for p := range n.busy {
		for _, above := range n.Rules().Tree().Branch(p) {
			due[above] = true
		}
	}
	clear(n.busy)
	n.now = n.now.Add(n.Rules().Params().Policy.Interval)
	for _, p := range slices.Backward(slices.SortedFunc(maps.Keys(due), shard.Position.Compare)) {
		if err == nil {
			err = n.mine(p)
		}
	}
	return err
}

func (n *network) mine(p shard.Position) error {
	draft, err := n.pool.Template(p)
	if err != nil {
		return err
	}
	b, err := draft.Block([]byte{txscript.OP_RETURN}, [32]byte{}, n.now) // the miner is not of the town
	if err != nil {
		return err
	}
	slots := hbs.Slots{Anchor: b.Anchor}
	slots.Leaves[p.Level] = b.Base.MerkleRoot
	b = b.Sealed(slots.Carrier(p.Level, auxpow.Lone(slots.Commitment(), [auxpow.ExtraNonceSize]byte{}, pow.Header{})))

	update, err := n.AddBlock(b, n.now)
	if err == nil {
		_, err = n.pool.Update(update)
	}
	for _, branch := range n.branches {
		if err == nil && branch.Follows(p) {
			_, err = branch.AddBlock(b, n.now)
		}
	}
	return err
}

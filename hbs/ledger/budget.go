package ledger

import (
	"maps"
	"slices"

	"github.com/hbslib/go-hbs/hbs/chain"
	"github.com/hbslib/go-hbs/hbs/peer"
	"github.com/hbslib/go-hbs/shard"
)

// Scope returns the shards that the ledger keeps, which a [Node]'s budget narrows.
func (l *Ledger) Scope() chain.Scope { return l.scopes.Load().held }

// Mined returns the shards to mine: those held, less any that a [Node] is about to drop. For a
// light ledger it returns those of its hold, which the chain refuses.
func (l *Ledger) Mined() chain.Scope { return l.scopes.Load().mined }

// scopes can be read without the lock.
type scopes struct{ held, mined chain.Scope }

func (n *Node) followScopes() {
	if s := (scopes{n.engine.Scope(), n.engine.Mined()}); s != *n.scopes.Load() {
		changed := s // so that only a change allocates
		n.scopes.Store(&changed)
	}
}

// Load is [peer.Engine.Load].
func (n *Node) Load() peer.Load {
	n.mu.Lock()
	defer n.mu.Unlock()
	return n.engine.Load()
}

// Vote is [peer.Engine.Vote], and suits [Mining.Vote].
func (n *Node) Vote() bool {
	n.mu.Lock()
	defer n.mu.Unlock()
	return n.engine.Vote()
}

// A stake is where a wallet has money.
type stake struct {
	round  int64                    // in which the wallet last looked
	shards map[shard.Position]int64 // with the last round in which it had any there
}

// addStake has the node keep a wallet's branch, if it still holds it.
func (n *Node) addStake(branch shard.Position) *stake {
	n.mu.Lock()
	defer n.mu.Unlock()
	_ = n.engine.Keep(branch) // the wallet's calls will say that it does not
	n.stakes = append(n.stakes, &stake{shards: make(map[shard.Position]int64)})
	return n.stakes[len(n.stakes)-1]
}

// noteStake looks once a round. A shard stays listed for a dispute depth after the money has
// left it, since a reorganisation may bring that back.
func (w *Wallet) noteStake() {
	n, round := w.node, w.node.Round().Height()
	if !n.budgeted || round == w.stake.round {
		return
	}
	shards := w.account.Shards()
	n.mu.Lock()
	defer n.mu.Unlock()
	for p := range shards.All() {
		w.stake.shards[p] = round
	}
	w.stake.round = round
	maps.DeleteFunc(w.stake.shards, func(_ shard.Position, last int64) bool { return last < round-n.disputeDepth() })
}

func (n *Node) disputeDepth() int64 { return int64(n.rules.Params().DisputeDepth) }

// walletsNeed runs under the lock. A wallet that has not looked lately may have money anywhere. But none
// can look before the node is synced, and a new node may never get there with all of its hold.
func (n *Node) walletsNeed() (shards []shard.Position) {
	for _, s := range n.stakes {
		if n.engine.State() == peer.Synced && s.round < n.engine.Chain().Round().Height()-n.disputeDepth() {
			return n.rules.Tree().Children(n.engine.Scope().Hold)
		}
		shards = slices.AppendSeq(shards, maps.Keys(s.shards))
	}
	slices.SortFunc(shards, shard.Position.Compare)
	return shards
}

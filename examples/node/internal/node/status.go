package node

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/btcsuite/btcd/chaincfg/chainhash"
	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/hbslib/go-hbs/examples/node/internal/ledger"
	"github.com/hbslib/go-hbs/examples/node/internal/p2p"
	"github.com/hbslib/go-hbs/examples/node/internal/report"
	"github.com/hbslib/go-hbs/examples/node/internal/testnet"
	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain"
	engine "github.com/hbslib/go-hbs/hbs/peer"
	"github.com/hbslib/go-hbs/shard"
)

// Status is the state of a node.
type Status struct {
	Network testnet.Spec   `json:"network"`
	Genesis chainhash.Hash `json:"genesis"`
	Address string         `json:"address"`
	Hold    shard.Position `json:"hold"`
	Without shard.Set      `json:"without,omitzero"`
	Wallet  string         `json:"wallet"` // the address that gets its rewards
	// PlainWallet is that address without its branch, as the explorer's routes give it.
	PlainWallet string `json:"plain_wallet,omitempty"`
	Faucet      string `json:"faucet,omitempty"`
	// Funds is the ID of the coins that a network's file gives at genesis, which no payment has made.
	Funds  chainhash.Hash `json:"funds,omitzero"`
	State  string         `json:"state"` // syncing, joining, synced or stranded
	Synced bool           `json:"synced"`
	// Stranded is set while it cannot get what it needs to catch up. Advice says why, and
	// Lacking has the shards whose data no peer gives.
	Stranded bool             `json:"stranded,omitempty"`
	Advice   string           `json:"advice,omitempty"`
	Lacking  []shard.Position `json:"lacking,omitempty"`
	Peers    []p2p.Peer       `json:"peers"`
	Banned   []peer.ID        `json:"banned"`
	Verifier string           `json:"verifier"` // of signatures: btcec or libsecp256k1
	report.Summary
	Thin         []engine.ThinShard   `json:"thin,omitempty"` // the topmost shards with fewer than two known holders
	Growth       *Growth              `json:"growth,omitempty"`
	Load         *engine.Load         `json:"load,omitempty"`
	DisputeSteps []report.DisputeStep `json:"dispute_steps,omitempty"` // the latest since it started
}

var faucetAddress = sync.OnceValue(func() string { return testnet.Address(testnet.Faucet().Script()) })

// Status returns the node's state.
func (n *Node) Status() Status {
	s := n.Ledger.Status()
	status := Status{
		State: s.State.String(), Synced: s.State == engine.Synced, Stranded: s.State == engine.Stranded, Advice: n.advice(s), Lacking: s.Lacking,
		Network: n.config.Network, Genesis: n.Ledger.Rules().Genesis(), Address: n.Network.Address(), Hold: n.Ledger.Scope().Hold, Without: n.config.Without,
		Wallet: n.Wallet, Verifier: ledger.VerifierName, Growth: n.growth(), Load: n.load(), Thin: n.thin(),
		Peers: n.Network.Peers(), Banned: n.Network.Banned(), Summary: report.Summarise(n.Ledger), DisputeSteps: n.journal.Steps(),
	}
	if plain := testnet.AddressOn(n.Ledger.Rules(), n.PayTo); plain != n.Wallet {
		status.PlainWallet = plain
	}
	if !n.config.Network.Launched() {
		status.Faucet = faucetAddress()
	} else if coins := n.Ledger.Rules().Params().Genesis.Coins; len(coins) > 0 {
		status.Funds = coins[0].OutPoint.Hash
	}
	return status
}

// Spec returns the node's network.
func (n *Node) Spec() testnet.Spec { return n.config.Network }

// advice says what the operator of a stranded node can do.
func (n *Node) advice(s engine.Status) string {
	switch merged := n.config.Network.Structure == hbs.Merged; {
	case s.State != engine.Stranded:
		return ""
	case s.Instead != nil:
		flags := testnet.HoldFlags(chain.Scope{Hold: *s.Instead, Without: s.Without})
		if merged {
			return fmt.Sprintf("%s; a start with -hold %s -snapshot goes on without it", s.Reason(), flags)
		}
		return fmt.Sprintf("%s; a new folder with -hold %s does without it", s.Reason(), flags)
	case len(s.Lacking) == 0 && merged && !n.config.Snapshot && n.config.PruneDepth == 0:
		return s.Reason() + "; if they are pruned, a start with -snapshot catches up"
	}
	return s.Reason()
}

// note runs under the ledger's lock.
func (n *Node) note(e engine.Event) {
	switch log := n.config.Log; e.Kind {
	case engine.PeerJoined:
		n.Network.Joined(e.Peer)
	case engine.PeerNarrowed:
		n.Network.Narrowed(e.Peer)
	case engine.Narrowed:
		log.Info(string(e.Kind), "hold", e.Detail)
		n.Network.Narrow(e.Peer.Scope)
	case engine.OverBudget:
		log.Warn(string(e.Kind), "reason", e.Detail)
	case engine.SnapshotBegun:
		log.Info(string(e.Kind), "hold", e.Detail)
	case engine.PieceStored:
		log.Debug(string(e.Kind), "piece", e.Detail)
	case engine.SnapshotEnded:
		log.Info(string(e.Kind), "fetched", e.Detail)
	case engine.GotStranded:
		select {
		case n.stranded <- struct{}{}:
		default:
		}
	default:
		log.Info(string(e.Kind))
	}
}

func (n *Node) adviseWhenStranded() {
	for {
		select {
		case <-n.stranded:
			if advice := n.advice(n.Ledger.Status()); advice != "" {
				n.config.Log.Warn(string(engine.GotStranded), "reason", advice)
			}
		case <-n.ctx.Done():
			return
		}
	}
}

// Open is [Start] that first joins from a snapshot: to finish a join that was interrupted,
// or with [Config.Snapshot] if the folder is new, has another hold, or is too far behind
// its peers. Once it has a chain, it waits at most a minute more to catch up.
func Open(ctx context.Context, config Config) (*Node, error) {
	n, err := Start(config)
	if err != nil || (!config.Snapshot && n.Ledger.Status().State != engine.Joining) {
		return n, err
	}
	for {
		select {
		case <-n.Ledger.Synced():
			return n, nil
		case <-time.After(time.Minute):
			if n.Ledger.Round().Anchor() != n.Ledger.Rules().Genesis() {
				return n, nil
			}
		case <-n.Failed():
			return nil, n.Close()
		case <-ctx.Done():
			return nil, errors.Join(context.Cause(ctx), n.Close())
		}
	}
}

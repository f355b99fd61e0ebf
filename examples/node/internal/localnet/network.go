package localnet

import (
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"sync"

	"github.com/hbslib/go-hbs/examples/node/internal/api"
	"github.com/hbslib/go-hbs/examples/node/internal/node"
	"github.com/hbslib/go-hbs/examples/node/internal/report"
	"github.com/hbslib/go-hbs/examples/node/internal/testnet"
	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/shard"
)

// A Role is what one node does.
type Role struct {
	Hold     shard.Position
	HashRate uint64   // per second; zero for a node that does not mine
	Flags    []string // any others
}

// A Network is nodes with their folders in one. It is not safe for concurrent use.
type Network struct {
	Spec  testnet.Spec
	Dir   string
	Nodes []*Process
}

// Leaves returns a paced tree of three levels with a root block every two
// seconds, and a miner for each leaf. They hash at a gentle rate.
func Leaves(structure hbs.Structure) (testnet.Spec, []Role) {
	const leaves, hashRate, interval = 4, 20_000, 2
	var roles []Role
	for index := range leaves {
		roles = append(roles, Role{Hold: shard.Position{Level: 2, Index: index}, HashRate: hashRate})
	}
	return testnet.Spec{Structure: structure, Levels: 3, Interval: interval, Work: leaves * hashRate * interval}, roles
}

// Flags returns those of a role. Each node is told of the first alone, and finds
// the others through the DHT.
func (n *Network) Flags(role Role) []string {
	flags := append(strings.Fields(n.Spec.String()), "-hold", role.Hold.String())
	if role.HashRate > 0 {
		flags = append(flags, "-mine", "-hashrate", strconv.FormatUint(role.HashRate, 10))
	}
	if len(n.Nodes) > 0 {
		flags = append(flags, "-peer", n.Nodes[0].Peer)
	}
	return append(flags, role.Flags...)
}

// Add starts more nodes.
func (n *Network) Add(ctx context.Context, roles ...Role) error {
	for _, role := range roles {
		p, err := Start(ctx, filepath.Join(n.Dir, fmt.Sprint("node", len(n.Nodes))), n.Flags(role)...)
		if err != nil {
			return err
		}
		n.Nodes = append(n.Nodes, p)
	}
	return nil
}

// Stop ends all nodes.
func (n *Network) Stop() error {
	errs := make([]error, len(n.Nodes))
	var stopping sync.WaitGroup
	for i, p := range n.Nodes {
		stopping.Go(func() { errs[i] = p.Stop() })
	}
	stopping.Wait()
	return errors.Join(errs...)
}

// Meshed waits until each of the nodes has as many peers as there are others.
func Meshed(ctx context.Context, nodes ...*Process) error {
	return api.Poll(ctx, func() error {
		for _, p := range nodes {
			status, err := p.HTTP.Status(ctx)
			if err != nil {
				return err
			}
			if len(status.Peers) != len(nodes)-1 {
				return fmt.Errorf("the node on %v has %d peers, want %d", status.Hold, len(status.Peers), len(nodes)-1)
			}
		}
		return nil
	})
}

// Agreed waits until the nodes have the same tip, at a height or above, and the
// same idea of how far it covers each shard. It returns the first one's status.
func Agreed(ctx context.Context, height int64, nodes ...*Process) (first node.Status, err error) {
	err = api.Poll(ctx, func() error {
		var seen []node.Status
		for _, p := range nodes {
			status, err := p.HTTP.Status(ctx)
			if err != nil {
				return err
			}
			if i := slices.IndexFunc(seen, func(other node.Status) bool { return !agree(status, other) }); i >= 0 {
				return fmt.Errorf("the node on %v is at %v, height %d, and that on %v at %v, height %d",
					status.Hold, status.Tip, status.Height, seen[i].Hold, seen[i].Tip, seen[i].Height)
			}
			seen = append(seen, status)
		}
		if first = seen[0]; first.Height < height {
			return fmt.Errorf("height %d, want %d", first.Height, height)
		}
		return nil
	})
	return first, err
}

// Passed is [Agreed] for nodes that need not be at one tip at once. A whole-tree node on a
// busy machine can stay some root blocks behind miners that never pause.
func Passed(ctx context.Context, nodes ...*Process) (shared node.Status, err error) {
	seen := make([][]node.Status, len(nodes))
	err = api.Poll(ctx, func() error {
		for i, p := range nodes {
			if shared, err = p.HTTP.Status(ctx); err != nil {
				return err
			}
			seen[i] = append(seen[i], shared)
			lacks := func(all []node.Status) bool {
				return !slices.ContainsFunc(all, func(other node.Status) bool { return agree(shared, other) })
			}
			if !slices.ContainsFunc(seen, lacks) {
				return nil
			}
		}
		return fmt.Errorf("not every node has been at %v, height %d, nor at any other one block", shared.Tip, shared.Height)
	})
	return shared, err
}

func agree(a, b node.Status) bool {
	return a.Tip == b.Tip && slices.EqualFunc(a.Shards, b.Shards, func(x, y report.Shard) bool {
		return x.Keeps == report.KeepsNothing || y.Keeps == report.KeepsNothing || x.Covered == y.Covered
	})
}

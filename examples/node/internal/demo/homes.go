package demo

import (
	"context"
	"crypto/rand"
	"fmt"

	"golang.org/x/sync/errgroup"

	"github.com/hbslib/go-hbs/examples/node/internal/api"
	"github.com/hbslib/go-hbs/examples/node/internal/testnet"
	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/peer"
	"github.com/hbslib/go-hbs/hbs/wallet"
	"github.com/hbslib/go-hbs/shard"
)

// A relay is a coin that is paid on from owner to owner under the home-shard rule.
type relay struct {
	name rune
	hops int
	key  [32]byte
	coin hbs.Coin
}

// payHomes pays a coin from each shard of the last level to the next, and has its receiver
// pay it on. In a growing tree those coins then go on to the level that opens.
func (d *demo) payHomes(ctx context.Context) error {
	last := d.net.Spec.Levels - 1
	relays := make([]relay, d.rules.Tree().Width(last))
	for i := range relays {
		relays[i] = relay{name: 'A' + rune(i), key: testnet.FaucetKey(), coin: d.faucetCoin(shard.Position{Level: last, Index: i})}
	}
	twoHops := func(level int) error {
		paying, ctx := errgroup.WithContext(ctx)
		for i := range relays {
			paying.Go(func() error {
				if err := d.payOn(ctx, &relays[i], level); err != nil {
					return err
				}
				return d.payOn(ctx, &relays[i], level)
			})
		}
		return paying.Wait()
	}
	if d.net.Spec.MaxLevels == 0 {
		return twoHops(last)
	}
	var young errgroup.Group
	young.Go(func() error { return twoHops(last) })
	young.Go(func() error { return d.awaitOpening(ctx) })
	if err := young.Wait(); err != nil {
		return err
	}
	return twoHops(last + 1)
}

// payOn hands the payment to a node that does not hold its shard, and follows it until its coin is at home.
func (d *demo) payOn(ctx context.Context, r *relay, level int) error {
	tree, from := d.rules.Tree(), d.rules.Home(r.coin)
	home := shard.Position{Level: level, Index: (from.Index<<(level-from.Level) + 1) % tree.Width(level)}
	entry := (from.Index<<(leafLevel-from.Level) + 2) % tree.Width(leafLevel)
	node := d.net.Nodes[entry].HTTP
	r.hops++
	name, transfer := fmt.Sprintf("%c%d", r.name, r.hops), testnet.Transfer{Key: r.key, From: r.coin}
	rand.Read(r.key[:])
	payee, err := wallet.New(r.key)
	if err != nil {
		return err
	}
	transfer.To = []testnet.Payee{{Script: payee.Script(), Value: min(firstValue, r.coin.Value/2), Home: home}}
	tx, err := transfer.Sign(d.rules)
	if err != nil {
		return err
	}
	if _, err := node.Deliver(ctx, tx); err != nil {
		return err
	}
	d.say(name, "pays %s to an address in shard %v: node %d routed %.12s… to shard %v", testnet.Amount(transfer.To[0].Value), home, entry, tx.ID().String(), from)
	if _, err := node.Follow(ctx, tx.ID(), tx, 1, func(p peer.Payment, step peer.Step) { d.say(name, "  %s", api.Describe(p, step)) }); err != nil {
		return err
	}
	if err := node.FollowHome(ctx, tx.ID(), func(a peer.Arrival) { d.say(name, "  arrived by itself in shard %v, where it can be spent", a.Home) }); err != nil {
		return err
	}
	arrival, err := d.rules.NewArrival(from, tx.Coins()[0])
	if err != nil {
		return err
	}
	r.coin = arrival.Coins()[0]
	d.paid(tx)
	return nil
}

// awaitOpening tells of the vote, until all nodes have the next level.
func (d *demo) awaitOpening(ctx context.Context) error {
	var told string
	for _, p := range d.net.Nodes {
		err := api.Poll(ctx, func() error {
			status, err := p.HTTP.Status(ctx)
			if err != nil || status.OpenLevels > d.net.Spec.Levels {
				return err
			}
			g := status.Growth
			news := fmt.Sprintf("%d of this window's %d root blocks have voted for level %d, and it takes %d", g.Votes, g.Window, status.OpenLevels, g.Needed)
			if g.OpensAt != 0 {
				news = fmt.Sprintf("the vote is carried: level %d opens with root block %d", status.OpenLevels, g.OpensAt)
			}
			if news != told && p == d.net.Nodes[0] {
				told = news
				d.say("+", "%s", news)
			}
			return fmt.Errorf("the tree has not grown: %s", news)
		})
		if err != nil {
			return err
		}
	}
	d.say("+", "level %d is open on all %d nodes, and no coin has moved", d.net.Spec.Levels, len(d.net.Nodes))
	return nil
}

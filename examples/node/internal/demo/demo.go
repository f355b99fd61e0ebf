// Package demo starts a small network and pays across its shards.
package demo

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"slices"
	"sync"
	"time"

	"github.com/hbslib/go-hbs/examples/node/internal/api"
	"github.com/hbslib/go-hbs/examples/node/internal/localnet"
	"github.com/hbslib/go-hbs/examples/node/internal/testnet"
	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/peer"
	"github.com/hbslib/go-hbs/hbs/wallet"
	"github.com/hbslib/go-hbs/reward"
	"github.com/hbslib/go-hbs/segment"
	"github.com/hbslib/go-hbs/shard"
)

// firstValue is what the faucet pays into each chain of payments.
const firstValue = segment.BTC / 10

// Each of four miners holds a branch down to this level.
const leafLevel = 2

type demo struct {
	net     *localnet.Network
	rules   *hbs.Rules
	started time.Time

	mu  sync.Mutex // payments print at once
	out io.Writer
	all []*hbs.Tx
}

// Options say what the demo does.
type Options struct {
	Structure hbs.Structure
	Spend     string // that of a [testnet.Spec]
	// Page is the address of the page. If it is taken, any port will do.
	Page string
	// Check ends the demo after the first payments.
	Check bool
	// Cheat has a block forged before them. It needs the merged structure.
	Cheat bool
	// Grow starts without the last level, for which all miners vote. It needs the home-shard rule.
	Grow bool
}

// Run starts the network in a folder and pays. With Check it then returns nil
// if all payments settled and all nodes agree. Without, it goes on paying until
// ctx ends. Either way it stops all nodes.
func Run(ctx context.Context, dir string, o Options, out io.Writer) (err error) {
	spec, roles := localnet.Leaves(o.Structure)
	if spec.Spend = o.Spend; o.Grow {
		spec.Levels, spec.MaxLevels = leafLevel, spec.Levels
		for i := range roles {
			roles[i].Flags = []string{"-vote", "yes"}
		}
	}
	d := &demo{net: &localnet.Network{Spec: spec, Dir: dir}, out: out, started: time.Now()}
	if d.rules, err = spec.Rules(); err != nil {
		return err
	}
	defer func() { err = errors.Join(err, d.net.Stop()) }()
	// One more node holds the whole tree, to show it and to check every shard. Against
	// a cheat the branch nodes get no such help, and the farthest shows its page.
	if !o.Cheat {
		roles = append(roles, localnet.Role{})
	}
	roles[len(roles)-1].Flags = []string{"-http", freeOrAny(o.Page)}
	if err := d.start(ctx, roles); err != nil {
		return err
	}
	if o.Cheat {
		if err := d.cheat(ctx); err != nil {
			return err
		}
	}
	if err := d.payAcrossShards(ctx); err != nil {
		return err
	}
	if err := d.verify(ctx); err != nil || o.Check {
		return err
	}
	fmt.Fprintf(out, "\nThe network runs on at %s/ and pays now and then. Ctrl-C ends it.\n\n", d.watcher().HTTP)
	return d.keepPaying(ctx)
}

func (d *demo) watcher() *localnet.Process { return d.net.Nodes[len(d.net.Nodes)-1] }

func (d *demo) start(ctx context.Context, roles []localnet.Role) error {
	name := "Concurrent chains"
	if d.net.Spec.Structure == hbs.Merged {
		name = "Merged chains"
	}
	if d.net.Spec.Spend != "" {
		name += " under the home-shard rule"
	}
	fmt.Fprintf(d.out, "%s on %d levels, with a root block about every %d s.\n\n", name, d.net.Spec.Levels, d.net.Spec.Interval)
	if err := d.net.Add(ctx, roles...); err != nil {
		return err
	}
	for i, p := range d.net.Nodes {
		role := fmt.Sprintf("mines the branch of %v", roles[i].Hold)
		if roles[i].HashRate == 0 {
			role = "watches the whole tree"
		}
		fmt.Fprintf(d.out, "  node %d  %-23s  %s\n", i, role, p.HTTP)
	}
	if err := d.printCommands(); err != nil {
		return err
	}
	return localnet.Meshed(ctx, d.net.Nodes...)
}

func (d *demo) say(name, format string, args ...any) {
	d.mu.Lock()
	defer d.mu.Unlock()
	fmt.Fprintf(d.out, "%5.1f s  %-3s %s\n", time.Since(d.started).Seconds(), name, fmt.Sprintf(format, args...))
}

// payAcrossShards pays a coin in each leaf, and has its receiver spend it in another.
func (d *demo) payAcrossShards(ctx context.Context) error {
	if d.net.Spec.Spend == testnet.HomeShard {
		return d.payHomes(ctx)
	}
	errs := make([]error, d.rules.Tree().Width(leafLevel))
	var paying sync.WaitGroup
	for i := range errs {
		paying.Go(func() {
			from, coin := testnet.Faucet(), d.faucetCoin(shard.Position{Level: leafLevel, Index: i})
			for hop := 1; hop <= 2 && errs[i] == nil; hop++ {
				from, coin, errs[i] = d.pay(ctx, fmt.Sprintf("%c%d", 'A'+i, hop), from, coin, firstValue/segment.Satoshi(hop))
			}
		})
	}
	paying.Wait()
	return cmp.Or(errs...)
}

func (d *demo) faucetCoin(p shard.Position) hbs.Coin {
	coins := d.rules.Params().Genesis.Coins
	return coins[slices.IndexFunc(coins, func(coin hbs.Coin) bool { return d.rules.Home(coin) == p })]
}

// pay spends a coin to a new wallet and follows the payment to the root. It
// hands it to a node that does not hold its shard, which has to route it.
func (d *demo) pay(ctx context.Context, name string, from *wallet.Wallet, coin hbs.Coin, value segment.Satoshi) (*wallet.Wallet, hbs.Coin, error) {
	p := d.rules.Home(coin)
	entry := (p.Index + 2) % d.rules.Tree().Width(p.Level)
	node := d.net.Nodes[entry].HTTP
	status, err := node.Status(ctx)
	if err != nil {
		return nil, coin, err
	}
	to, tx, err := d.sign(from, testnet.Padded(status.FeeRates[coin.Home]), coin, value)
	if err != nil {
		return nil, coin, err
	}
	if _, err := node.Deliver(ctx, tx); err != nil {
		return nil, coin, err
	}
	d.say(name, "pays %s: node %d routed %.12s… to shard %v", testnet.Amount(value), entry, tx.ID().String(), p)
	_, err = node.Follow(ctx, tx.ID(), tx, 1, func(p peer.Payment, step peer.Step) { d.say(name, "  %s", api.Describe(p, step)) })
	if err != nil {
		return nil, coin, err
	}
	paid, _ := tx.Coin(0)
	d.say(name, "  settled: node %d checked the proof; the coin can now be spent in shard %v", entry, d.rules.Home(paid))
	d.paid(tx)
	return to, paid, nil
}

func (d *demo) paid(tx *hbs.Tx) {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.all = append(d.all, tx)
}

// sign draws receivers until the coin that it makes belongs to another shard.
func (d *demo) sign(from *wallet.Wallet, rate reward.Rate, coin hbs.Coin, value segment.Satoshi) (*wallet.Wallet, *hbs.Tx, error) {
	for {
		var secret [32]byte
		rand.Read(secret[:])
		to, err := wallet.New(secret)
		if err != nil {
			return nil, nil, err
		}
		tx, err := from.Pay(d.rules.FirstRound(), wallet.Payment{
			From: []hbs.Coin{coin}, To: []wallet.Output{{Script: to.Script(), Value: value, Home: wallet.At(coin.Home)}},
			ChangeHome: wallet.At(coin.Home), Rate: rate,
		})
		if err != nil {
			return nil, nil, err
		}
		if paid, _ := tx.Coin(0); d.rules.Home(paid) != d.rules.Home(coin) {
			return to, tx, nil
		}
	}
}

// verify asks every node about every payment, and then compares their chains.
func (d *demo) verify(ctx context.Context) error {
	for _, tx := range d.all {
		for _, p := range d.net.Nodes {
			if _, err := p.HTTP.Follow(ctx, tx.ID(), tx, 1, nil); err != nil {
				return err
			}
		}
	}
	status, err := localnet.Passed(ctx, d.net.Nodes...)
	if err != nil {
		return err
	}
	fmt.Fprintf(d.out, "\nAll %d payments settled. All %d nodes agree on root block %d, %v.\n", len(d.all), len(d.net.Nodes), status.Height, status.Tip)
	return nil
}

// keepPaying gives the page something to show.
func (d *demo) keepPaying(ctx context.Context) error {
	node, to := d.watcher().HTTP, ""
	if d.net.Spec.Spend == testnet.HomeShard { // the faucet's own address names no branch
		to = d.watcher().Wallet
	}
	for serial := 1; ; serial++ {
		select {
		case <-time.After(5 * time.Second):
		case <-ctx.Done():
			return nil
		}
		name := fmt.Sprint("#", serial)
		receipts, err := node.Faucet(ctx, api.Drip{To: to, Value: firstValue, Level: leafLevel})
		if err == nil {
			d.say(name, "pays %s: %.12s… is in shard %v", testnet.Amount(firstValue), receipts[0].ID.String(), receipts[0].Shard)
			limited, cancel := context.WithTimeout(ctx, time.Minute)
			_, err = node.Follow(limited, receipts[0].ID, nil, 1, func(p peer.Payment, step peer.Step) { d.say(name, "  %s", api.Describe(p, step)) })
			cancel()
		}
		// A visitor may be splitting the network, or spending the same coins.
		if _, refused := errors.AsType[*api.Error](err); refused && ctx.Err() == nil {
			d.say(name, "failed: %q", err.Error())
		} else if err != nil {
			return err
		}
	}
}

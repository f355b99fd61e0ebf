// Package bench measures a local network under a steady stream of payments.
//
// Each payment has one input, a payee and change, and spends a coin that an
// earlier one made. It is handed to the node that made the coin. Three times in
// four that node has to attach a proof and route it to another leaf. Under the
// home-shard rule the change stays, and it is the payee's coin that goes to another leaf as often.
package bench

import (
	"context"
	"errors"
	"fmt"
	"io"
	"sync"
	"time"

	"github.com/btcsuite/btcd/chaincfg/chainhash"
	"golang.org/x/sync/errgroup"

	"github.com/hbslib/go-hbs/examples/node/internal/api"
	"github.com/hbslib/go-hbs/examples/node/internal/ledger"
	"github.com/hbslib/go-hbs/examples/node/internal/localnet"
	"github.com/hbslib/go-hbs/examples/node/internal/testnet"
	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/wallet"
	"github.com/hbslib/go-hbs/reward"
	"github.com/hbslib/go-hbs/segment"
	"github.com/hbslib/go-hbs/shard"
)

const (
	leafLevel = 2
	senders   = 32
	feeRate   = reward.Rate(20_000) // above any floor that these values can bring about
	// There are coins for this many seconds of payments, each tied up until it settles.
	coinSeconds = 30
	patience    = 2 * time.Minute
)

// A Load is what to offer the network.
type Load struct {
	Rate     int // payments per second
	Duration time.Duration
}

// Check reports whether l is within the limits.
func (l Load) Check() error {
	if l.Rate < 1 || l.Rate > 5000 || l.Duration < time.Second || l.Duration > 10*time.Minute {
		return fmt.Errorf("%d payments a second for %v, want 1 to 5000 for 1s to 10m", l.Rate, l.Duration)
	}
	return nil
}

// A coin is spendable, and is handed in at the node of the leaf that made it.
type coin struct {
	hbs.Coin
	leaf int
}

// A payment has the times at which it reached each stage, or zero.
type payment struct {
	change                         []hbs.Coin
	sent, acked, included, covered time.Time
	routed                         bool
}

type run struct {
	net    *localnet.Network
	rules  *hbs.Rules
	wallet *wallet.Wallet
	coins  chan coin

	mu       sync.Mutex
	payments map[chainhash.Hash]*payment
}

// Run starts a miner on each leaf of a paced tree, in a folder, and loads them.
func Run(ctx context.Context, structure hbs.Structure, spend, dir string, load Load, progress io.Writer) (result Result, err error) {
	spec, roles := localnet.Leaves(structure)
	spec.Spend = spend
	r := &run{
		net: &localnet.Network{Spec: spec, Dir: dir}, wallet: testnet.Faucet(),
		coins: make(chan coin, 8*coinSeconds*load.Rate+testnet.FaucetCoins), payments: make(map[chainhash.Hash]*payment),
	}
	if r.rules, err = spec.Rules(); err != nil {
		return Result{}, err
	}
	defer func() {
		err = errors.Join(err, r.net.Stop())
		for _, p := range r.net.Nodes {
			result.NodeCPU += p.CPU()
		}
	}()
	if err := r.net.Add(ctx, roles...); err != nil {
		return Result{}, err
	}
	if err := localnet.Meshed(ctx, r.net.Nodes...); err != nil {
		return Result{}, err
	}
	group, ctx := errgroup.WithContext(ctx)
	watching, stop := context.WithCancel(ctx)
	for leaf := range r.net.Nodes {
		group.Go(func() error { return r.watch(watching, leaf) })
	}
	group.Go(func() (err error) {
		defer stop()
		result, err = r.measure(ctx, load, progress)
		return err
	})
	err = group.Wait()
	return result, err
}

func (r *run) measure(ctx context.Context, load Load, progress io.Writer) (Result, error) {
	fmt.Fprintf(progress, "%d nodes, %v, signatures by %s. Splitting test coins.\n", len(r.net.Nodes), r.net.Spec, ledger.VerifierName)
	if err := r.fund(ctx, coinSeconds*load.Rate); err != nil {
		return Result{}, err
	}
	warmUp := min(10*time.Second, load.Duration)
	fmt.Fprintf(progress, "Offering %d payments a second: %v to warm up, %v to measure.\n", load.Rate, warmUp, load.Duration)
	start := time.Now().Add(warmUp)
	end := start.Add(load.Duration)
	interval, next := time.Second/time.Duration(load.Rate), time.Now()
	err := r.spend(ctx, 1, func() bool {
		next = next.Add(interval)
		time.Sleep(time.Until(next))
		return time.Now().Before(end)
	})
	if err == nil {
		err = r.settle(ctx)
	}
	if err != nil {
		return Result{}, err
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	return summarise(r.payments, start, end), nil
}

// fund splits the faucet's coins in steps, since a proof carries the whole
// transaction that made a coin.
func (r *run) fund(ctx context.Context, wanted int) error {
	for _, c := range r.rules.Params().Genesis.Coins {
		if c.Home == leafLevel {
			r.coins <- coin{Coin: c}
		}
	}
	for have := len(r.coins); have < wanted; have = len(r.coins) {
		left := have
		if err := r.spend(ctx, min(8, wanted/have+1), func() bool { left--; return left >= 0 }); err != nil {
			return err
		}
		if err := r.settle(ctx); err != nil {
			return err
		}
	}
	return nil
}

// spend pays from the oldest coin, with change in parts, for as long as more says so.
func (r *run) spend(ctx context.Context, parts int, more func() bool) error {
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(senders)
	for ctx.Err() == nil && more() {
		group.Go(func() error {
			ctx, cancel := context.WithTimeout(ctx, patience)
			defer cancel()
			select {
			case c := <-r.coins:
				return r.pay(ctx, c, parts)
			case <-ctx.Done():
				return fmt.Errorf("waiting for a coin: %w", ctx.Err())
			}
		})
	}
	return group.Wait()
}

func (r *run) sign(c hbs.Coin, parts int) (*hbs.Tx, error) {
	home := shard.Position{Level: leafLevel, Index: int(c.OutPoint.Hash[0]) % r.rules.Tree().Width(leafLevel)}
	payees := []testnet.Payee{{Script: append([]byte{0, 20}, c.OutPoint.Hash[:20]...), Value: 10_000, Home: home}}
	for range parts - 1 {
		payees = append(payees, testnet.Payee{Script: c.Script, Value: c.Value / segment.Satoshi(parts), Home: r.rules.Home(c)})
	}
	if r.net.Spec.Spend == testnet.HomeShard {
		return testnet.Transfer{Key: testnet.FaucetKey(), From: c, To: payees}.Sign(r.rules)
	}
	order := wallet.Payment{From: []hbs.Coin{c}, ChangeHome: wallet.At(leafLevel), Rate: feeRate}
	for _, to := range payees {
		order.To = append(order.To, wallet.Output{Script: to.Script, Value: to.Value, Home: wallet.At(leafLevel)})
	}
	return r.wallet.Pay(r.rules.FirstRound(), order)
}

func (r *run) pay(ctx context.Context, c coin, parts int) error {
	tx, err := r.sign(c.Coin, parts)
	if err != nil {
		return err
	}
	p := &payment{change: tx.Coins()[1:], sent: time.Now()}
	r.mu.Lock()
	r.payments[tx.ID()] = p
	r.mu.Unlock()
	receipt, err := r.net.Nodes[c.leaf].HTTP.Deliver(ctx, tx)
	r.mu.Lock()
	defer r.mu.Unlock()
	p.acked, p.routed = time.Now(), receipt.Shard.Index != c.leaf
	return err
}

// settle waits until a root block covers every payment so far.
func (r *run) settle(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	return api.Poll(ctx, func() error {
		r.mu.Lock()
		defer r.mu.Unlock()
		for id, p := range r.payments {
			if p.covered.IsZero() {
				return fmt.Errorf("payment %v has not settled", id)
			}
		}
		return nil
	})
}

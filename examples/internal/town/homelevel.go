package town

import (
	"errors"
	"slices"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/wallet"
	"github.com/hbslib/go-hbs/segment"
	"github.com/hbslib/go-hbs/shard"
)

// homeLevel has single-key wallets. No node of one branch could serve them, so they are
// handed every coin, and ask the node of the whole tree.
type homeLevel struct {
	net      *network
	wallets  []*wallet.Wallet
	trackers []*wallet.Tracker
	inSight  int
}

func openHomeLevel(c Config) (economy, *network, error) {
	params, err := hbs.BitcoinParams(hbs.Merged, c.Levels)
	e := &homeLevel{wallets: make([]*wallet.Wallet, 1+workers), trackers: make([]*wallet.Tracker, 1+workers)}
	for i := 0; i < len(e.wallets) && err == nil; i++ {
		e.wallets[i], err = wallet.New(secret(c.Seed, i))
	}
	if err != nil {
		return nil, nil, err
	}
	leaf := params.Tree.Leaf(shard.KeyOf(e.wallets[shop].Script()))
	rules, err := endow(params, e.wallets[shop].Script(), leaf)
	if err == nil {
		e.net, err = newNetwork(rules, leaf)
	}
	for i := 0; i < len(e.trackers) && err == nil; i++ {
		e.trackers[i], err = wallet.NewTracker(wallet.TermsOf(e.net.Round()), e.wallets[i].Script())
	}
	if err != nil {
		return nil, nil, err
	}
	e.trackers[shop].Add(rules.Params().Genesis.Coins...)
	return e, e.net, e.sync()
}

func (e *homeLevel) pay(from, to int, amount segment.Satoshi) ([]*hbs.Tx, error) {
	q, err := e.wallets[from].Quote(wallet.TermsOf(e.net.Round()), wallet.Payment{
		From: e.trackers[from].Spendable(), To: []wallet.Output{{Script: e.wallets[to].Script(), Value: amount}},
	})
	if errors.Is(err, wallet.ErrFunds) {
		return nil, errRefused
	} else if err != nil {
		return nil, err
	}
	txs, err := e.wallets[from].Sign(q)
	for i := 0; i < len(txs) && err == nil; i++ {
		e.trackers[to].Add(txs[i].Coins()...)
		txs[i], err = e.trackers[from].Send(txs[i])
	}
	if to == shop && !slices.ContainsFunc(q.Shards, func(p shard.Position) bool { return !e.net.branches[shop].Holds(p) }) {
		e.inSight++
	}
	return txs, err
}

func (e *homeLevel) sync() error {
	for _, tracker := range e.trackers {
		if err := tracker.Sync(e.net); err != nil {
			return err
		}
	}
	return nil
}

func (e *homeLevel) seen() int { return e.inSight }

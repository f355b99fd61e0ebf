package town

import (
	"errors"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/account"
	"github.com/hbslib/go-hbs/hbs/address"
	"github.com/hbslib/go-hbs/hbs/keys"
	"github.com/hbslib/go-hbs/segment"
	"github.com/hbslib/go-hbs/shard"
)

// homeShard has accounts with the default settings, each on its own node and with no other help.
type homeShard struct {
	net      *network
	seeds    []*keys.Seed
	accounts []*account.Account
}

func openHomeShard(c Config) (economy, *network, error) {
	params, err := hbs.NetworkParams("town", c.Levels, c.Levels)
	if err != nil {
		return nil, nil, err
	}
	bare, err := hbs.NewRules(params)
	if err != nil {
		return nil, nil, err
	}
	e := &homeShard{seeds: make([]*keys.Seed, 1+workers), accounts: make([]*account.Account, 1+workers)}
	var leaves []shard.Position
	for i := range e.seeds {
		entropy := secret(c.Seed, i)
		words, _ := keys.Words(entropy[:]) // which has a sound length
		if e.seeds[i], err = keys.FromWords(bare, words, ""); err != nil {
			return nil, nil, err
		}
		leaves = append(leaves, e.seeds[i].Descriptors()[0].Branch(params.Tree))
	}
	script, err := e.seeds[shop].Descriptors()[0].Script(keys.Path{})
	if err != nil {
		return nil, nil, err
	}
	rules, err := endow(params, script, leaves[shop])
	if err == nil {
		e.net, err = newNetwork(rules, leaves...)
	}
	for i := 0; i < len(e.accounts) && err == nil; i++ {
		e.accounts[i], err = account.Open(rules, account.Config{Descriptors: e.seeds[i].Descriptors()}, nil)
	}
	if err != nil {
		return nil, nil, err
	}
	return e, e.net, e.sync()
}

func (e *homeShard) pay(from, to int, amount segment.Satoshi) ([]*hbs.Tx, error) {
	request, err := e.accounts[to].NewInvoice(address.Request{Amount: amount})
	if err != nil {
		return nil, err
	}
	q, err := e.accounts[from].Quote(account.Options{}, account.Payee{Address: request.Address, Amount: amount})
	if errors.Is(err, account.ErrFunds) || errors.Is(err, account.ErrFee) {
		return nil, errRefused
	} else if err != nil {
		return nil, err
	}
	return e.accounts[from].Sign(q, e.seeds[from])
}

func (e *homeShard) sync() error {
	for i, a := range e.accounts {
		if err := a.Sync(e.net.branches[i]); err != nil {
			return err
		}
	}
	return nil
}

func (e *homeShard) seen() (count int) {
	for _, invoice := range e.accounts[shop].Invoices() {
		if invoice.Stage >= account.Arrived {
			count++
		}
	}
	return count
}

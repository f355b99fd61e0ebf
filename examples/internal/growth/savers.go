package growth

import (
	"fmt"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/account"
	"github.com/hbslib/go-hbs/hbs/address"
	"github.com/hbslib/go-hbs/hbs/keys"
	"github.com/hbslib/go-hbs/segment"
	"github.com/hbslib/go-hbs/shard"
)

// savings are the first coins of pairs of savers, from one whose fee floor will rise past its
// value to one that stays at the root.
var savings = []segment.Satoshi{900, 100_000, segment.BTC, 5000 * segment.BTC}

// A saver has the library's wallet, and one address, which it hands out on the first day. The
// first of a pair has a coin of genesis, and pays a third of it to the other at once. Neither
// looks at the network again until the last day, when each sends all to the other's address.
type saver struct {
	seed    *keys.Seed
	address string
	script  []byte
	account *account.Account
	partner *saver
	funds   segment.Satoshi // at genesis
	trouble error           // that kept it from paying
}

func (w *world) fundSavers() (coins []hbs.Coin, _ error) {
	for i, funds := range savings {
		var pair [2]*saver
		var addresses [2]address.Address
		for j := range pair {
			entropy := shard.KeyOf(fmt.Append(nil, "saver", w.Seed, i, j))
			words, _ := keys.Words(entropy[:]) // which has a sound length
			seed, err := keys.FromWords(w.rules, words, "")
			if err != nil {
				return nil, err
			}
			descriptor := seed.Descriptors()[0]
			script, err := descriptor.Script(keys.Path{})
			if err != nil {
				return nil, err
			}
			if addresses[j], err = address.New(w.rules, script, descriptor.Branch(w.tree)); err != nil {
				return nil, err
			}
			pair[j] = &saver{seed: seed, address: addresses[j].String(), script: script}
		}
		pair[0].partner, pair[1].partner, pair[0].funds = pair[1], pair[0], funds
		home := addresses[0].Home(w.rules.FirstRound(), funds)
		coin := hbs.Coin{Value: funds, Script: pair[0].script, Home: home.Level, Shard: home.Index}
		coin.OutPoint.Index = uint32(i)
		coins, w.savers = append(coins, coin), append(w.savers, pair[:]...)
	}
	return coins, nil
}

func (w *world) payOnFirstDay() {
	for _, s := range w.savers {
		var err error
		if s.account, err = account.Open(w.rules, account.Config{Descriptors: s.seed.Descriptors(), Gap: 5}, nil); w.ok("a saver", err) && s.funds > 0 {
			w.payPartner(s, func(to address.Address) (account.Quote, error) {
				return s.account.Quote(account.Options{}, account.Payee{Address: to, Amount: s.funds / 3})
			})
		}
	}
}

func (w *world) payOnLastDay() {
	for _, s := range w.savers {
		w.payPartner(s, func(to address.Address) (account.Quote, error) { return s.account.QuoteAll(account.Options{}, to) })
	}
}

func (w *world) payPartner(s *saver, quote func(to address.Address) (account.Quote, error)) {
	txs, err := w.sign(s, quote)
	if err != nil {
		s.trouble = err
	}
	for _, tx := range txs {
		w.pay(func() (*hbs.Tx, error) { return tx, nil })
	}
}

func (w *world) sign(s *saver, quote func(to address.Address) (account.Quote, error)) ([]*hbs.Tx, error) {
	to, err := address.Parse(w.rules, s.partner.address)
	if err != nil {
		return nil, err
	}
	if err := w.sync(s); err != nil {
		return nil, err
	}
	q, err := quote(to)
	if err != nil {
		return nil, err
	}
	return s.account.Sign(q, s.seed)
}

func (w *world) sync(s *saver) error {
	leaf, _ := w.tree.Ancestor(s.account.Branch(), w.round.Levels()-1)
	n := w.holder(leaf)
	if n == nil {
		return fmt.Errorf("nobody holds shard %v", leaf)
	}
	return s.account.Sync(n.chain())
}

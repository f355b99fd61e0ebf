package api

import (
	"cmp"
	"fmt"
	"math/rand/v2"
	"net/http"
	"slices"

	"github.com/hbslib/go-hbs/examples/node/internal/testnet"
	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/address"
	engine "github.com/hbslib/go-hbs/hbs/peer"
	"github.com/hbslib/go-hbs/hbs/wallet"
	"github.com/hbslib/go-hbs/segment"
)

// A Drip asks the faucet for test coins.
type Drip struct {
	To    string          `json:"to,omitempty"` // by default the faucet itself
	Value segment.Satoshi `json:"value"`
	Level int             `json:"level"` // where it is mined, and the coin's home
}

func (s *server) faucet(r *http.Request) (any, error) {
	const maxDrip = 10 * segment.BTC
	if s.node.Spec().Launched() {
		return nil, &Error{http.StatusNotFound, "this network has no faucet"}
	}
	var drip Drip
	if err := decodeBody(r, &drip); err != nil {
		return nil, err
	}
	faucet := testnet.Faucet()
	drip.To = cmp.Or(drip.To, testnet.Address(faucet.Script()))
	to, err := testnet.ScriptOn(s.node.Ledger.Rules(), drip.To)
	if err != nil {
		return nil, badRequest("%v", err)
	}
	if drip.Value <= 0 || drip.Value > maxDrip {
		return nil, badRequest("the faucet gives 1 to %d satoshis (10 coins) at a time, not %d", maxDrip, drip.Value)
	}
	s.dripping.Lock()
	defer s.dripping.Unlock()
	funds, err := s.node.Ledger.Funds(r.Context(), faucet.Script())
	if err != nil {
		return nil, err
	}
	txs, err := drip.sign(s.node.Ledger.Round(), funds.Usable(faucet.Script(), false), to)
	if err != nil {
		return nil, err
	}
	receipts := make([]engine.Receipt, len(txs))
	for i, tx := range txs {
		if receipts[i], err = s.node.Submit(r.Context(), tx); err != nil {
			return nil, err
		}
	}
	return receipts, nil
}

func (d Drip) sign(round *hbs.Round, coins []hbs.Coin, to []byte) ([]*hbs.Tx, error) {
	// Other nodes draw on the same coins, so one that is surely enough is taken by chance.
	rand.Shuffle(len(coins), func(i, j int) { coins[i], coins[j] = coins[j], coins[i] })
	if round.Rules().Params().Spend == hbs.HomeShard {
		return d.transfer(round, coins)
	}
	terms := wallet.TermsOf(round)
	for level, floor := range terms.Floors {
		terms.Floors[level] = testnet.Padded(floor)
	}
	if i := slices.IndexFunc(coins, func(coin hbs.Coin) bool { return coin.Home == d.Level && coin.Value > d.Value+segment.BTC }); i >= 0 {
		coins = coins[i : i+1]
	}
	faucet, level := testnet.Faucet(), wallet.At(d.Level)
	quote, err := faucet.Quote(terms, wallet.Payment{
		From: coins, To: []wallet.Output{{Script: to, Value: d.Value, Home: level}}, Level: level, ChangeHome: level,
	})
	if err != nil {
		return nil, err
	}
	return faucet.Sign(quote)
}

// transfer pays under the home-shard rule, from the coin's home if it can, which saves an arrival.
func (d Drip) transfer(round *hbs.Round, coins []hbs.Coin) ([]*hbs.Tx, error) {
	rules := round.Rules()
	to, err := address.Parse(rules, d.To)
	if err != nil {
		return nil, err
	}
	if d.Level < 0 || d.Level >= round.Levels() {
		return nil, badRequest("level %d, want 0 to %d", d.Level, round.Levels()-1)
	}
	home, _ := rules.Tree().Ancestor(to.Branch(), min(d.Level, to.Branch().Level))
	if coins = slices.DeleteFunc(coins, func(coin hbs.Coin) bool { return coin.Value <= d.Value+segment.BTC }); len(coins) == 0 {
		return nil, fmt.Errorf("%w: the faucet has no coin that is large enough", wallet.ErrFunds)
	}
	from := coins[max(0, slices.IndexFunc(coins, func(coin hbs.Coin) bool { return rules.Home(coin) == home }))]
	tx, err := testnet.Transfer{Key: testnet.FaucetKey(), From: from, To: []testnet.Payee{{Script: to.Script(), Value: d.Value, Home: home}}}.Sign(rules)
	return []*hbs.Tx{tx}, err
}

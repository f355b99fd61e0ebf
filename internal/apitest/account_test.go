package apitest

import (
	"crypto/rand"
	"reflect"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/account"
	"github.com/hbslib/go-hbs/hbs/address"
	"github.com/hbslib/go-hbs/hbs/keys"
	"github.com/hbslib/go-hbs/hbs/ledger"
	ct "github.com/hbslib/go-hbs/internal/chaintest"
	"github.com/hbslib/go-hbs/segment"
)

func init() {
	packages = append(packages, "hbs/address", "hbs/keys", "hbs/account")
	functions = append(functions, address.New, address.Parse, address.ParseRequest,
		keys.Words, keys.ParseWords, keys.FromWords, keys.FromSecret, keys.Multisig, keys.ParseDescriptor, account.Open)
	madeByConstructor[reflect.TypeFor[*account.Account]()] = true
	madeByConstructor[reflect.TypeFor[*ledger.Wallet]()] = true
	moreValues = append(moreValues, func(t *testing.T) []any {
		seed := ct.Must(keys.FromSecret([32]byte{1}))
		descriptor := seed.Descriptors()[0]
		n := ct.NewHome(t, 2, ct.Coins(ct.GenesisCoin(1000, 0, segment.BTC, ct.Must(descriptor.Script(keys.Path{})))),
			func(p *hbs.Params) { p.Name = "accounts" })
		config := account.Config{Descriptors: seed.Descriptors()}
		acct := ct.Must(account.Open(n.Rules(), config, nil))
		require.NoError(t, acct.Sync(n.Chain))
		to := ct.Must(acct.NewAddress())
		payee := account.Payee{Address: to, Amount: 1000}
		node := ct.Must(ledger.OpenNode(n.Rules(), ledger.NodeConfig{Config: ledger.Config{Now: time.Now}, Random: rand.Reader, First: true}))
		return []any{
			ct.Must(node.OpenWallet(config, seed)),
			to, &to, address.Request{Address: to, Amount: 1}, seed, descriptor, &descriptor, config, acct, payee,
			ct.Must(acct.Quote(account.Options{}, payee)), acct.Balance(), &account.FundsError{},
			new(account.Kind), new(account.State), new(account.Stage),
		}
	})
}

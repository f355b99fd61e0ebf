package node

import (
	"path/filepath"

	"github.com/hbslib/go-hbs/examples/node/internal/keyfile"
	"github.com/hbslib/go-hbs/examples/node/internal/testnet"
	"github.com/hbslib/go-hbs/examples/node/internal/wallets"
	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/address"
	"github.com/hbslib/go-hbs/hbs/keys"
	"github.com/hbslib/go-hbs/hbs/wallet"
)

// WalletFile is the key, in a node's folder, that gets its rewards.
const WalletFile = "wallet.key"

// readKey keeps only what is public of it.
func (n *Node) readKey(rules *hbs.Rules) error {
	path := filepath.Join(n.config.Dir, WalletFile)
	if rules.Params().Spend != hbs.HomeShard {
		key, err := keyfile.Wallet{Path: path, Passphrase: n.config.Passphrase}.KeyOrCreate()
		if err != nil {
			return err
		}
		w, err := wallet.New(key)
		if err == nil {
			n.PayTo, n.Wallet = w.Script(), testnet.Address(w.Script())
		}
		return err
	}
	seed, err := keyfile.Wallet{Path: path, Passphrase: n.config.Passphrase}.SeedOrCreate(rules)
	if err != nil {
		return err
	}
	n.own = seed.Descriptors()
	// This is an account's mining script, which no invoice gets.
	if n.PayTo, err = n.own[0].Script(keys.Path{Change: true}); err != nil {
		return err
	}
	a, err := address.New(rules, n.PayTo, n.own[0].Branch(rules.Tree()))
	n.Wallet = a.String()
	return err
}

// OwnWallet returns the one of the node's folder, under the home-shard rule.
func (n *Node) OwnWallet() (wallets.Wallet, error) { return n.Wallets.Watch(n.own) }

func (n *Node) watchWallets() {
	n.Wallets = wallets.Open(n.ctx, filepath.Join(n.config.Dir, "wallets"), n.Ledger.Node, n.config.Log)
	n.tasks.Go(func() {
		if _, err := n.OwnWallet(); err != nil && n.ctx.Err() == nil {
			n.config.Log.Info("its own wallet is not watched here", "reason", err.Error())
		}
		n.Wallets.Wait()
	})
}

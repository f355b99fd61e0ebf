package api

import (
	"context"
	"net/http"

	"github.com/hbslib/go-hbs/hbs/account"
	"github.com/hbslib/go-hbs/hbs/address"
	"github.com/hbslib/go-hbs/hbs/keys"
	"github.com/hbslib/go-hbs/hbs/peer"
)

// A Wallet is one that a node watches.
type Wallet struct {
	node Client
	path string
}

// Watch has the node watch a wallet, and waits while it catches up with its peers.
func (c Client) Watch(ctx context.Context, descriptors []keys.Descriptor) (Wallet, error) {
	var state WalletState
	err := pollWhile(ctx, func(err error) bool { return HasStatus(err, http.StatusServiceUnavailable) }, func() (err error) {
		state, err = call[WalletState](ctx, c, http.MethodPost, "wallets", Watching{descriptors})
		return err
	})
	return Wallet{c, "wallets/" + state.ID}, err
}

// State returns what the wallet has.
func (w Wallet) State(ctx context.Context) (WalletState, error) {
	return call[WalletState](ctx, w.node, http.MethodGet, w.path, nil)
}

// History returns what came and went, oldest first.
func (w Wallet) History(ctx context.Context) ([]account.Entry, error) {
	return call[[]account.Entry](ctx, w.node, http.MethodGet, w.path+"/history", nil)
}

// NewAddress returns one that the node has not handed out before.
func (w Wallet) NewAddress(ctx context.Context) (address.Address, error) {
	return call[address.Address](ctx, w.node, http.MethodPost, w.path+"/addresses", struct{}{})
}

// NewInvoice gives a request a new address.
func (w Wallet) NewInvoice(ctx context.Context, request address.Request) (Invoice, error) {
	return call[Invoice](ctx, w.node, http.MethodPost, w.path+"/invoices", request)
}

// Quote plans a payment.
func (w Wallet) Quote(ctx context.Context, order Order) (Plan, error) {
	return call[Plan](ctx, w.node, http.MethodPost, w.path+"/quotes", order)
}

// Send hands in a plan whose PSBTs are signed.
func (w Wallet) Send(ctx context.Context, plan Plan) ([]peer.Receipt, error) {
	return call[[]peer.Receipt](ctx, w.node, http.MethodPost, w.path+"/payments", plan)
}

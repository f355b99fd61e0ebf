package api

import (
	"cmp"
	"fmt"
	"image"
	"image/color"
	"image/png"
	"maps"
	"net/http"
	"slices"
	"time"

	"github.com/boombuler/barcode/qr"
	"github.com/btcsuite/btcd/chaincfg/chainhash"

	"github.com/hbslib/go-hbs/examples/node/internal/wallets"
	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/account"
	"github.com/hbslib/go-hbs/hbs/address"
	"github.com/hbslib/go-hbs/hbs/keys"
	"github.com/hbslib/go-hbs/hbs/peer"
	"github.com/hbslib/go-hbs/reward"
	"github.com/hbslib/go-hbs/segment"
	"github.com/hbslib/go-hbs/shard"
)

// ownWallet is what the routes call the node's wallet, in place of its ID.
const ownWallet = "node"

// A Watching asks the node to watch a wallet.
type Watching struct {
	Descriptors []keys.Descriptor `json:"descriptors"`
}

// A WalletState says what a wallet has. The amounts are those of [account.Balance].
type WalletState struct {
	ID        string          `json:"id"`
	Branch    shard.Position  `json:"branch"`
	Spendable segment.Satoshi `json:"spendable"`
	Costly    segment.Satoshi `json:"costly"`
	UnderWay  segment.Satoshi `json:"under_way"`
	Unpaid    segment.Satoshi `json:"unpaid"`
	Seen      segment.Satoshi `json:"seen"`
	Shards    []Holding       `json:"shards"`
}

// A Holding is what a wallet can spend in one shard.
type Holding struct {
	Shard shard.Position  `json:"shard"`
	Coins int             `json:"coins"`
	Value segment.Satoshi `json:"value"`
}

// An Invoice is the account's, with the text of its request.
type Invoice struct {
	account.Invoice
	URI string `json:"uri"`
}

// An Order asks for the plan of a payment, of an amount or of all, or for one that replaces a waiting payment.
type Order struct {
	To     address.Address `json:"to"`
	Amount segment.Satoshi `json:"amount,omitempty"`
	All    bool            `json:"all,omitempty"`
	// Raise is the waiting transaction, in place of the three above.
	Raise  chainhash.Hash  `json:"raise,omitzero"`
	Rate   reward.Rate     `json:"rate,omitempty"` // satoshis per 1,000 bytes, paid if the level asks less
	MaxFee segment.Satoshi `json:"max_fee,omitempty"`
	Label  string          `json:"label,omitempty"`
}

// A Plan is a quote with a PSBT for each part. It goes back to the node with those signed.
type Plan struct {
	Quote account.Quote `json:"quote"`
	PSBTs []string      `json:"psbts"`
	// Replaced is the transaction whose fee it raises, by which a signer can check the payee.
	Replaced *hbs.Tx `json:"replaced,omitempty"`
}

var errNoWallets = &Error{http.StatusNotFound, "a node watches wallets only under the home-shard rule"}

func (s *server) wallet(r *http.Request) (wallets.Wallet, error) {
	switch id := r.PathValue("wallet"); {
	case s.node.Wallets == nil:
		return wallets.Wallet{}, errNoWallets
	case id == ownWallet:
		return s.node.OwnWallet()
	default:
		return s.node.Wallets.Get(id)
	}
}

// A walletRoute answers for the wallet that its path names.
type walletRoute func(*http.Request, wallets.Wallet) (any, error)

func (s *server) forWallet(answer walletRoute) route {
	return func(r *http.Request) (any, error) {
		w, err := s.wallet(r)
		if err != nil {
			return nil, err
		}
		return answer(r, w)
	}
}

// ask waits until the node has caught up, and saves and sends whatever the question adds.
func ask[T any](r *http.Request, w wallets.Wallet, question func(*account.Account) (T, error)) (answer T, _ error) {
	err := w.Do(r.Context(), func(a *account.Account) (err error) {
		answer, err = question(a)
		return err
	})
	return answer, err
}

func (s *server) watch(r *http.Request) (any, error) {
	if s.node.Wallets == nil {
		return nil, errNoWallets
	}
	var body Watching
	if err := decodeBody(r, &body); err != nil {
		return nil, err
	}
	w, err := s.node.Wallets.Watch(body.Descriptors)
	if err != nil {
		return nil, err
	}
	return s.walletState(r, w)
}

func (s *server) walletState(r *http.Request, w wallets.Wallet) (any, error) {
	return ask(r, w, func(a *account.Account) (WalletState, error) {
		held := make(map[shard.Position]Holding)
		for _, coin := range a.Coins() {
			home := s.node.Ledger.Rules().Home(coin)
			held[home] = Holding{home, held[home].Coins + 1, held[home].Value + coin.Value}
		}
		shards := slices.AppendSeq([]Holding{}, maps.Values(held))
		slices.SortFunc(shards, func(a, b Holding) int { return a.Shard.Compare(b.Shard) })
		b := a.Balance()
		return WalletState{w.ID, a.Branch(), b.Spendable, b.Costly, b.UnderWay, b.Unpaid, b.Seen, shards}, nil
	})
}

func history(r *http.Request, w wallets.Wallet) (any, error) {
	return ask(r, w, func(a *account.Account) ([]account.Entry, error) {
		return append([]account.Entry{}, a.History()...), nil
	})
}

func newAddress(r *http.Request, w wallets.Wallet) (any, error) {
	if err := decodeBody(r, new(struct{})); err != nil {
		return nil, err
	}
	return ask(r, w, (*account.Account).NewAddress)
}

func newInvoice(r *http.Request, w wallets.Wallet) (any, error) {
	const maxText = 1000 // so that the URI fits a QR code
	var request address.Request
	if err := decodeBody(r, &request); err != nil {
		return nil, err
	}
	if len(request.String()) > maxText || request.Address != (address.Address{}) {
		return nil, badRequest("want a request without an address, whose URI has at most %d bytes", maxText)
	}
	return ask(r, w, func(a *account.Account) (Invoice, error) {
		request, err := a.NewInvoice(request)
		found, _ := a.Invoice(request.Address)
		return Invoice{found, request.String()}, err
	})
}

func (s *server) findInvoice(r *http.Request, w wallets.Wallet) (Invoice, error) {
	of, err := address.Parse(s.node.Ledger.Rules(), r.PathValue("address"))
	if err != nil {
		return Invoice{}, err
	}
	return ask(r, w, func(a *account.Account) (Invoice, error) {
		found, ok := a.Invoice(of)
		if !ok {
			return Invoice{}, &Error{http.StatusNotFound, fmt.Sprintf("the wallet has made no request with the address %v", of)}
		}
		return Invoice{found, found.Request.String()}, nil
	})
}

func (s *server) invoice(r *http.Request, w wallets.Wallet) (any, error) { return s.findInvoice(r, w) }

// invoiceCode draws the request, in the white margin that scanners need.
func (s *server) invoiceCode(w http.ResponseWriter, r *http.Request) {
	const margin, scale = 4, 6
	found, err := s.forWallet(s.invoice)(r)
	invoice, _ := found.(Invoice)
	code, codeErr := qr.Encode(invoice.URI, qr.M, qr.Auto)
	if err := cmp.Or(err, codeErr); err != nil {
		respond(w, nil, err)
		return
	}
	side := (code.Bounds().Dx() + 2*margin) * scale
	picture := image.NewPaletted(image.Rect(0, 0, side, side), color.Palette{color.White, color.Black})
	for y := range side {
		for x := range side {
			if at := image.Pt(x/scale-margin, y/scale-margin); at.In(code.Bounds()) {
				picture.Set(x, y, code.At(at.X, at.Y))
			}
		}
	}
	w.Header().Set("Content-Type", "image/png")
	_ = png.Encode(w, picture) // the caller may have gone
}

func (s *server) quote(r *http.Request, w wallets.Wallet) (any, error) {
	var order Order
	if err := decodeBody(r, &order); err != nil {
		return nil, err
	}
	if order.All && order.Amount != 0 {
		return nil, badRequest("want an amount or all, not both")
	}
	raises := order.Raise != chainhash.Hash{}
	if raises && (order.All || order.Amount != 0 || order.To != address.Address{}) {
		return nil, badRequest("a raise keeps its payee and amount, so want neither")
	}
	options := account.Options{Rate: order.Rate, MaxFee: order.MaxFee, Label: order.Label, Thin: s.node.Thin()}
	return ask(r, w, func(a *account.Account) (plan Plan, err error) {
		switch {
		case raises:
			plan.Quote, err = a.QuoteRaise(options, order.Raise)
			for _, tx := range a.Waiting() {
				if tx.ID() == order.Raise {
					plan.Replaced = tx
				}
			}
		case order.All:
			plan.Quote, err = a.QuoteAll(options, order.To)
		default:
			plan.Quote, err = a.Quote(options, account.Payee{Address: order.To, Amount: order.Amount})
		}
		if err == nil {
			plan.PSBTs, err = a.PSBTs(plan.Quote)
		}
		return plan, err
	})
}

func (s *server) send(r *http.Request, w wallets.Wallet) (any, error) {
	var plan Plan
	if err := decodeBody(r, &plan); err != nil {
		return nil, err
	}
	return ask(r, w, func(a *account.Account) (sent []peer.Receipt, _ error) {
		txs, err := a.Send(plan.Quote, plan.PSBTs...)
		for _, tx := range txs {
			at, _ := tx.Shard()
			s.node.Inbox.Add(tx, time.Now())
			sent = append(sent, peer.Receipt{ID: tx.ID(), Shard: at, Holder: s.node.Ledger.Name()})
		}
		return sent, err
	})
}

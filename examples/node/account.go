package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"text/tabwriter"
	"time"

	"github.com/btcsuite/btcd/chaincfg/chainhash"

	"github.com/hbslib/go-hbs/examples/node/internal/api"
	"github.com/hbslib/go-hbs/examples/node/internal/signer"
	"github.com/hbslib/go-hbs/examples/node/internal/testnet"
	"github.com/hbslib/go-hbs/hbs/account"
	"github.com/hbslib/go-hbs/hbs/address"
	"github.com/hbslib/go-hbs/hbs/peer"
	"github.com/hbslib/go-hbs/segment"
)

// Under the home-shard rule the node watches a wallet by its public keys, and plans its
// payments. The commands check and sign them, so the secret stays in their process.

// watched has the node watch the wallet, if it does not yet.
func (s session) watched(ctx context.Context) (api.Wallet, error) {
	return s.node.Watch(ctx, s.seed.Descriptors())
}

func (s session) accountBalance(ctx context.Context) error {
	w, err := s.watched(ctx)
	if err != nil {
		return err
	}
	state, err := w.State(ctx)
	if err != nil {
		return err
	}
	fmt.Fprintf(s.out, "The wallet's branch will end in shard %v once all levels are open.\n", state.Branch)
	table := tabwriter.NewWriter(s.out, 0, 0, 2, ' ', tabwriter.AlignRight)
	fmt.Fprint(table, "shard\tcoins\tspendable\t\n")
	coins := 0
	for _, held := range state.Shards {
		coins += held.Coins
		fmt.Fprintf(table, "%v\t%d\t%s\t\n", held.Shard, held.Coins, testnet.Amount(held.Value))
	}
	fmt.Fprintf(table, "all\t%d\t%s\t\n", coins, testnet.Amount(state.Spendable))
	err = table.Flush()
	besides := func(value segment.Satoshi, what string) {
		if value != 0 {
			fmt.Fprintf(s.out, "Besides, %s is %s.\n", testnet.Amount(value), what)
		}
	}
	besides(state.UnderWay, "under way, and can soon be spent")
	besides(state.Unpaid, "in rewards that wait for their payout")
	besides(state.Costly, "in coins that would cost their value to move")
	besides(state.Seen, "said to be coming, and may never come")
	return err
}

func (s session) history(ctx context.Context) error {
	w, err := s.watched(ctx)
	if err != nil {
		return err
	}
	entries, err := w.History(ctx)
	if err != nil {
		return err
	}
	table := tabwriter.NewWriter(s.out, 0, 0, 2, ' ', 0)
	fmt.Fprint(table, "time\tkind\tamount\tfee\tstate\tid\tnote\n")
	for _, e := range entries {
		amount := "+" + testnet.Amount(e.Amount)
		if e.Amount < 0 {
			amount = "-" + testnet.Amount(-e.Amount)
		}
		fmt.Fprintf(table, "%s\t%v\t%s\t%s\t%s\t%v\t%s\n", e.Time.Local().Format(time.DateTime), e.Kind, amount, testnet.Amount(e.Fee), stateOf(e), e.ID, noteOf(e))
	}
	return table.Flush()
}

func stateOf(e account.Entry) string {
	switch {
	case e.Disputed:
		return "in dispute"
	case e.State != account.Mined:
		return e.State.String()
	case e.Confirmations == 1:
		return "1 confirmation"
	}
	return fmt.Sprint(e.Confirmations, " confirmations")
}

// noteOf quotes a label, which a stranger's request may have given.
func noteOf(e account.Entry) string {
	var words []string
	if e.Label != "" {
		words = append(words, strconv.Quote(e.Label))
	}
	for _, to := range e.To {
		words = append(words, "to", to.Address.String())
	}
	return strings.Join(words, " ")
}

// orderOf reads an address or a request, and an amount or "all" unless the request has one.
func (s session) orderOf(operands []string) (order api.Order, _ error) {
	request, err := address.ParseRequest(s.rules, operands[0])
	if err != nil {
		return order, err
	}
	order = api.Order{To: request.Address, Amount: request.Amount, Label: strings.Trim(request.Label+": "+request.Message, ": ")}
	switch {
	case len(operands) == 1 && request.Amount == 0:
		return order, fmt.Errorf("%v asks for no amount, so give one, or all", request.Address)
	case len(operands) == 1:
		return order, nil
	case strings.EqualFold(operands[1], "all"):
		order.Amount, order.All = 0, true
	default:
		if order.Amount, err = testnet.ParseAmount(operands[1]); err != nil {
			return order, err
		}
	}
	if request.Amount != 0 && order.Amount != request.Amount {
		return order, fmt.Errorf("the request is for %s, not %.40s; to pay another amount, give its address alone", testnet.Amount(request.Amount), operands[1])
	}
	return order, nil
}

func (s session) accountPay(ctx context.Context, order api.Order, confirmations int) error {
	w, err := s.watched(ctx)
	if err != nil {
		return err
	}
	failed := "not paid"
	if order.Raise != (chainhash.Hash{}) {
		failed = "not raised"
	}
	plan, err := w.Quote(ctx, order)
	if err != nil {
		return fmt.Errorf("%s: %w", failed, err)
	}
	quote := plan.Quote
	payee := account.Payee{Address: order.To, Amount: cmp.Or(order.Amount, quote.Amount)}
	if order.Raise != (chainhash.Hash{}) {
		if payee, err = signer.Raised(s.rules, order.Raise, plan.Replaced, quote, plan.PSBTs); err != nil {
			return fmt.Errorf("%s: %w", failed, err)
		}
	}
	if plan.PSBTs, err = signer.Sign(s.rules, s.seed, plan.PSBTs, payee, min(quote.Fee, cmp.Or(order.MaxFee, signer.DefaultCap(payee.Amount)))); err != nil {
		return fmt.Errorf("%s: %w", failed, err)
	}
	if len(quote.Thin) > 0 {
		fmt.Fprintf(s.out, "Warning: the node knows of too few holders of these shards: %s. A coin there may not arrive, and is less safe.\n", strings.Trim(fmt.Sprint(quote.Thin), "[]"))
	}
	if len(quote.Parts) > 1 {
		fmt.Fprintf(s.out, "No one shard has enough, so the payment comes in %d parts.\n", len(quote.Parts))
	}
	receipts, err := w.Send(ctx, plan)
	if err != nil {
		return fmt.Errorf("look at the history before you pay again: %w", err)
	}
	ctx, stop := context.WithCancelCause(ctx)
	defer stop(nil)
	go func() { stop(s.awaitDropped(ctx, w, receipts)) }()
	if err := s.followAll(ctx, receipts, confirmations); errors.Is(context.Cause(ctx), errDropped) {
		return context.Cause(ctx)
	} else if err != nil {
		return fmt.Errorf("sent, and may still settle: %w", err)
	}
	fmt.Fprintf(s.out, "%s %s to %v.\nThe fee was %s.\n", outcome(confirmations), testnet.Amount(payee.Amount), payee.Address, testnet.Amount(quote.Fee))
	return nil
}

var errDropped = errors.New("has lost its coins to another transaction, such as a raise or what that was to replace; see the history")

// awaitDropped returns once the wallet has given a transaction up, which would be followed in vain, or ctx ends.
func (s session) awaitDropped(ctx context.Context, w api.Wallet, receipts []peer.Receipt) error {
	for {
		select {
		case <-time.After(2 * time.Second):
		case <-ctx.Done():
			return context.Cause(ctx)
		}
		for _, r := range receipts {
			if _, err := s.node.Payment(ctx, r.ID); !api.HasStatus(err, http.StatusNotFound) {
				continue
			}
			entries, _ := w.History(ctx) // it is asked again
			if slices.ContainsFunc(entries, func(e account.Entry) bool { return e.ID == r.ID && e.State == account.Dropped }) {
				return fmt.Errorf("%v %w", r.ID, errDropped)
			}
		}
	}
}

// followAll waits for so many root blocks over each transaction, and then for its coins to be at home.
func (s session) followAll(ctx context.Context, receipts []peer.Receipt, confirmations int) error {
	for _, receipt := range receipts {
		fmt.Fprintf(s.out, "%v is queued in shard %v\n", receipt.ID, receipt.Shard)
	}
	for i := 0; i < len(receipts) && confirmations > 0; i++ {
		id := receipts[i].ID
		if err := s.follow(ctx, id, nil, confirmations); err != nil {
			return err
		}
		err := s.node.FollowHome(ctx, id, func(a peer.Arrival) {
			fmt.Fprintf(s.out, "%.12s… a coin of %s has arrived in shard %v\n", id.String(), testnet.Amount(a.Value), a.Home)
		})
		if err != nil {
			return err
		}
	}
	return nil
}

package report

import (
	"cmp"
	"context"
	"errors"

	"github.com/btcsuite/btcd/chaincfg/chainhash"
	"github.com/btcsuite/btcd/wire"

	"github.com/hbslib/go-hbs/examples/node/internal/ledger"
	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain"
	"github.com/hbslib/go-hbs/hbs/mempool"
	"github.com/hbslib/go-hbs/hbs/peer"
)

// PaymentDetails is all that a node can tell of a payment.
type PaymentDetails struct {
	peer.Payment
	Parties
	// Time is that of the first block of its path that the node has, in Unix seconds.
	Time int64 `json:"time,omitempty"`
	// Received is when it was handed in at this node, if that was lately.
	Received int64 `json:"received,omitempty"`
	// Pruned is set if its block is gone. Value is then that of its first coin.
	Pruned bool `json:"pruned,omitempty"`
}

// DetailPayment tells of a payment in any shard, also after its block is pruned.
func DetailPayment(ctx context.Context, l *ledger.Ledger, inbox *Inbox, id chainhash.Hash) (d PaymentDetails, err error) {
	d.Payment, err = l.Payment(ctx, id)
	if errors.Is(err, chain.ErrPruned) && !errors.Is(err, chain.ErrNotFound) {
		d.Payment, err = tracePruned(l, id)
		d.Pruned = true
	}
	if err != nil {
		return PaymentDetails{}, err
	}
	handed := inbox.find(id)
	d.Received = handed.time
	l.Read(func(c *chain.Chain, pool *mempool.Pool) {
		d.Time = timeOf(c, d.Path)
		queued, _ := pool.Tx(id)
		mined, _ := c.Tx(id) // it has none if the shard is not held
		if tx := cmp.Or(queued, mined, handed.tx); tx != nil {
			d.Parties = partiesOf(c, pool, tx)
		}
	})
	if d.To == nil && d.State == peer.Covered {
		d.Parties = provedParties(ctx, l, id)
	}
	return d, nil
}

func tracePruned(l *ledger.Ledger, id chainhash.Hash) (peer.Payment, error) {
	s, err := l.Settlement(id)
	if err != nil {
		return peer.Payment{}, err
	}
	p := peer.Payment{
		ID: id, State: peer.Covered, Source: peer.FromBlocks, Shard: s.Position, Value: s.Value,
		Confirmations: s.Confirmations, Work: s.Work.Float64(), Disputed: s.Disputed,
	}
	err = l.View(func(c *chain.Chain, _ *mempool.Pool) error {
		path, err := c.Path(id)
		for _, ref := range path {
			p.Path = append(p.Path, peer.Step{Shard: ref.Position, Height: ledger.Height(c, c.Header(ref.Hash)), Block: ref.Hash})
		}
		return err
	})
	return p, err
}

func timeOf(c *chain.Chain, path []peer.Step) int64 {
	for _, step := range path {
		if h := c.Header(step.Block); h != nil {
			return h.Base.Timestamp.Unix()
		}
	}
	return 0
}

// provedParties returns as many as the payment's proof shows, and none if nobody gives one.
func provedParties(ctx context.Context, l *ledger.Ledger, id chainhash.Hash) (parties Parties) {
	proof, err := l.Prove(ctx, id)
	if err != nil {
		return Parties{}
	}
	if tx := proof.Tx(); tx != nil {
		l.Read(func(c *chain.Chain, pool *mempool.Pool) { parties = partiesOf(c, pool, tx) })
	} else if coin, ok := proof.Coin(wire.OutPoint{Hash: id}); ok {
		parties = Parties{To: group(l.Rules(), []hbs.Coin{coin}), Reward: coin.Coinbase, FirstCoinOnly: true}
	}
	return parties
}

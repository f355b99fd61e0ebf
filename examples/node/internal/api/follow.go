package api

import (
	"context"
	"fmt"
	"net/http"
	"time"

	"github.com/btcsuite/btcd/chaincfg/chainhash"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/peer"
)

const pollPeriod = 200 * time.Millisecond

// Poll calls check until it returns nil. When ctx ends it gives the last error.
func Poll(ctx context.Context, check func() error) error {
	var last error
	for {
		err := check()
		if err == nil {
			return nil
		}
		if last == nil || ctx.Err() == nil {
			last = err
		}
		select {
		case <-time.After(pollPeriod):
		case <-ctx.Done():
			return fmt.Errorf("gave up waiting (%w): %w", context.Cause(ctx), last)
		}
	}
}

// pollWhile is [Poll] that goes on only after an error that can pass.
func pollWhile(ctx context.Context, passes func(error) bool, check func() error) (final error) {
	err := Poll(ctx, func() error {
		if final = check(); final != nil && (passes(final) || ctx.Err() != nil) {
			return final
		}
		return nil
	})
	if err != nil {
		return err
	}
	return final
}

// Deliver submits a transaction until its shard takes it or refuses it for good.
// That shard may not yet have the root block that covers its coin.
func (c Client) Deliver(ctx context.Context, tx *hbs.Tx) (receipt peer.Receipt, err error) {
	passes := func(err error) bool { return HasStatus(err, http.StatusConflict, http.StatusServiceUnavailable) }
	err = pollWhile(ctx, passes, func() (err error) {
		receipt, err = c.Submit(ctx, tx)
		return err
	})
	return receipt, err
}

// Follow waits until so many root blocks cover a transaction beyond dispute, and tells
// of each step of its path on the way; again, if a reorganisation changes it. Given the
// transaction itself, Follow delivers it anew if the network has lost it.
func (c Client) Follow(ctx context.Context, id chainhash.Hash, tx *hbs.Tx, confirmations int, tell func(peer.Payment, peer.Step)) (payment peer.Payment, err error) {
	told := make(map[peer.Step]bool)
	err = pollWhile(ctx, pending, func() (err error) {
		if payment, err = c.Payment(ctx, id); tx != nil && HasStatus(err, http.StatusNotFound) {
			if _, err := c.Submit(ctx, tx); err != nil {
				return err
			}
		}
		if err != nil {
			return err
		}
		for _, step := range payment.Path {
			if !told[step] && tell != nil {
				told[step] = true
				tell(payment, step)
			}
		}
		if payment.Disputed {
			return &Error{http.StatusConflict, fmt.Sprintf("payment %v is in dispute", id)}
		}
		if payment.Confirmations < confirmations {
			return &Error{http.StatusConflict, fmt.Sprintf("payment %v is %s in shard %v with %d of %d confirmations",
				id, payment.State, payment.Shard, payment.Confirmations, confirmations)}
		}
		return nil
	})
	return payment, err
}

func pending(err error) bool {
	return HasStatus(err, http.StatusNotFound, http.StatusConflict, http.StatusServiceUnavailable)
}

// FollowHome waits until each coin that a payment makes for another shard is in a block there, and tells of it.
func (c Client) FollowHome(ctx context.Context, id chainhash.Hash, tell func(peer.Arrival)) error {
	told := make(map[chainhash.Hash]bool)
	return pollWhile(ctx, pending, func() error {
		payment, err := c.Payment(ctx, id)
		for _, a := range payment.Arrivals {
			switch {
			case a.State != peer.Included && a.State != peer.Covered:
				err = &Error{http.StatusConflict, fmt.Sprintf("a coin of payment %v has yet to arrive in shard %v", id, a.Home)}
			case !told[a.ID]:
				told[a.ID] = true
				tell(a)
			}
		}
		return err
	})
}

// Describe puts a step of a payment into words.
func Describe(p peer.Payment, step peer.Step) string {
	verb := "covered by"
	if step.Shard == p.Shard {
		verb = "included in"
	}
	switch step.Shard.Level {
	case hbs.PlainLevel:
		return fmt.Sprintf("%s plain block %d", verb, step.Height)
	case 0:
		return fmt.Sprintf("%s root block %d", verb, step.Height)
	}
	return fmt.Sprintf("%s block %d of shard %v", verb, step.Height, step.Shard)
}

package wallet

import (
	"errors"
	"fmt"
	"slices"

	"github.com/btcsuite/btcd/wire"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain"
)

// A Node answers a tracker's questions, as a [chain.Chain] does. The answers can
// be encoded, so it may be a client of a node elsewhere.
type Node interface {
	CoinStatus(wire.OutPoint, *hbs.Proof) (chain.CoinStatus, error)
	// ProveCoin says that it has no proof with [chain.ErrNotFound],
	// [chain.ErrNotCovered] or [chain.ErrNotHeld].
	ProveCoin(wire.OutPoint) (*hbs.Proof, error)
}

// forgetAfter is the number of root blocks for which a coin that is spent or
// missing stays tracked, in case a reorganisation brings it back.
const forgetAfter = 100

// Sync asks a node about every coin, and fetches the proof of each that a root
// block covers, since a pruned node may not have it later. Call it after each
// change of the chain, or as often as suits.
//
// If the node fails, no coin or proof is lost. Sync goes on with the other coins,
// and returns the first error.
//
// A coin that has been spent or missing for 100 root blocks is forgotten, so add it again after a
// deeper reorganisation. Those blocks count from the greatest height that the tracker has seen.
// A new tracker has seen none, so let its node catch up first.
func (t *Tracker) Sync(node Node) (first error) {
	if node == nil {
		return fmt.Errorf("%w: want a node to ask", ErrPayment)
	}
	var reached int64
	for _, c := range t.coins {
		reached = max(reached, c.status.Height, c.gone)
		if err := t.sync(c, node); err != nil && first == nil {
			first = fmt.Errorf("wallet: coin %v: %w", c.OutPoint, err)
		}
	}
	t.forget(reached)
	return first
}

func (t *Tracker) sync(c *tracked, node Node) error {
	status, err := node.CoinStatus(c.OutPoint, c.proof)
	if err != nil {
		return err
	}
	proof := c.proof
	if status.Covered && !status.Proved {
		proof, err = node.ProveCoin(c.OutPoint)
		status.Proved = err == nil
		if errors.Is(err, chain.ErrNotFound) || errors.Is(err, chain.ErrNotCovered) || errors.Is(err, chain.ErrNotHeld) {
			err = nil
		}
	}
	if status.Proved {
		// What a proof shows outranks what was said of the coin.
		var coin hbs.Coin
		if coin, err = t.shownBy(proof, c.OutPoint); err == nil {
			c.Coin, c.proof = coin, proof
		}
		c.claimed = err != nil
	}
	if c.status = status; c.claimed {
		c.status = chain.CoinStatus{Height: status.Height}
	}
	return err
}

// forget drops the coins that have long been gone, and the payments from them. The
// wait starts no lower than a height that was reached before, since a node that is
// catching up misses every later coin.
func (t *Tracker) forget(reached int64) {
	t.dropBeaten()
	now := t.outlook()
	t.coins = slices.DeleteFunc(t.coins, func(c *tracked) bool {
		switch {
		case exists(now.status(c)) || now.spender[c.OutPoint] != nil || now.contested[c.OutPoint.Hash]:
			c.gone = 0
		case c.gone == 0:
			c.gone = max(c.status.Height, reached)
		case c.status.Height-c.gone >= forgetAfter:
			delete(t.index, c.OutPoint)
			return true
		}
		return false
	})
	t.sent = slices.DeleteFunc(t.sent, func(tx *hbs.Tx) bool { return !t.tracksInputs(tx) })
}

// dropBeaten forgets the replacements of payments that were mined all the same. After
// a reorganisation those wait again, with whatever has spent their change.
func (t *Tracker) dropBeaten() {
	taken := make(map[wire.OutPoint]bool)
	t.sent = slices.DeleteFunc(t.sent, func(tx *hbs.Tx) bool {
		if !t.mined(tx) {
			return spendsAny(tx, func(outpoint wire.OutPoint) bool { return taken[outpoint] })
		}
		for _, in := range tx.Msg().TxIn {
			taken[in.PreviousOutPoint] = true
		}
		return false
	})
}

package chain

import (
	"errors"
	"fmt"

	"github.com/btcsuite/btcd/wire"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain/internal/blockdb"
	"github.com/hbslib/go-hbs/hbs/chain/internal/coins"
	"github.com/hbslib/go-hbs/hbs/chain/internal/index"
	"github.com/hbslib/go-hbs/segment"
	"github.com/hbslib/go-hbs/shard"
)

// CheckTx validates a transaction for a shard against the best chains, as a
// mempool does, and returns its fee. Coins that are in no block yet come from
// unconfirmed, which may be nil. Scripts that pass are not run again in a block.
func (c *Chain) CheckTx(tx *hbs.Tx, p shard.Position, unconfirmed func(wire.OutPoint) (hbs.Coin, bool)) (segment.Satoshi, error) {
	l, err := c.bestLedger(tx, p, unconfirmed)
	if err != nil {
		return 0, err
	}
	s, err := l.offer(tx, c.MaxTxWeight())
	if err == nil {
		err = c.validator.CheckScripts(s)
	}
	if err != nil {
		return 0, err
	}
	return s.Fee, nil
}

// An Appraisal is a transaction that has passed every check but its scripts.
type Appraisal struct {
	Tx     *hbs.Tx // with the proofs that it needs
	Fee    segment.Satoshi
	SigOps int // as BIP 141 counts their cost

	chain *Chain
	spend coins.Spend
}

// Appraise is [Chain.AttachProofs] and [Chain.CheckTx] in order of cost, and
// stops short of the scripts. A mempool can then refuse a transaction for its fee
// before it pays for [Appraisal.CheckScripts].
//
// It serves the engine: a program that runs a ledger's Node need not call it.
func (c *Chain) Appraise(tx *hbs.Tx, p shard.Position, unconfirmed func(wire.OutPoint) (hbs.Coin, bool)) (Appraisal, error) {
	l, err := c.bestLedger(tx, p, unconfirmed)
	if err != nil {
		return Appraisal{}, err
	}
	if err := l.screen(tx); err != nil {
		return Appraisal{}, err
	}
	room := c.MaxTxWeight()
	if tx, err = c.scheme.attach(tx, p, room); err != nil {
		return Appraisal{}, err
	}
	s, err := l.offer(tx, room)
	if err != nil {
		return Appraisal{}, err
	}
	return Appraisal{Tx: s.Tx, Fee: s.Fee, SigOps: s.SigOps, chain: c, spend: s}, nil
}

// CheckScripts is the last step of validation.
func (a Appraisal) CheckScripts() error {
	if a.chain == nil {
		return fmt.Errorf("%w: nothing was appraised", hbs.ErrTxForm)
	}
	return a.chain.validator.CheckScripts(a.spend)
}

// DueScripts returns [Appraisal.CheckScripts] as a function that may be called while others use
// the chain, or nil if the transaction has no scripts or they have passed lately.
func (a Appraisal) DueScripts() (run func() error) {
	if a.chain == nil {
		return a.CheckScripts
	}
	return a.chain.validator.DueScripts(a.spend)
}

// bestLedger returns the coins as the next block at p would see them, if tx belongs there.
func (c *Chain) bestLedger(tx *hbs.Tx, p shard.Position, unconfirmed func(wire.OutPoint) (hbs.Coin, bool)) (*ledger, error) {
	if err := c.Round().CheckPlace(p, tx); err != nil {
		return nil, err
	}
	if !c.Holds(p) {
		return nil, fmt.Errorf("%w: %v", ErrNotHeld, p)
	}
	l := c.bestLedgerAt(p)
	if unconfirmed != nil {
		l.Fresh = unconfirmed
	}
	return l, nil
}

func (c *Chain) bestLedgerAt(p shard.Position) *ledger {
	sees := bestAt(p)
	if c.params.Spend == hbs.AnyLevel {
		sees = (*index.Node).IsBest
	}
	return c.storedLedger(p, c.index.Tip(), c.index.Track(p).Tip(), sees)
}

// screen refuses what no proof could cure, before any is built.
func (l *ledger) screen(tx *hbs.Tx) error {
	if l.chain.params.Spend == hbs.AnyLevel {
		return nil
	}
	if err := l.CheckForm(tx); err != nil {
		return err
	}
	for i, in := range tx.Spends() {
		if err := l.screenInput(in.PreviousOutPoint, coins.Rooted(tx.Proof(i)) != nil); err != nil {
			return fmt.Errorf("input %d of %v: %w", i, tx.ID(), err)
		}
	}
	return nil
}

func (l *ledger) screenInput(outpoint wire.OutPoint, proved bool) error {
	if err := l.CheckUnspent(outpoint); err != nil {
		return err
	}
	if _, ok := l.Fresh(outpoint); ok || proved {
		return nil
	}
	coin, err := l.chain.Coin(outpoint)
	switch {
	case errors.Is(err, ErrNotFound):
		return fmt.Errorf("%w: %v, as seen from shard %v", hbs.ErrMissingCoin, outpoint, l.Position)
	case err != nil:
		return err
	}
	if err = l.CheckHome(coin); err != nil && l.chain.params.Spend == hbs.HomeShard {
		// What was found may be a bad shard's twin, from a snapshot.
		if old, failed := l.chain.blocks.OldCoinAt(l.Position, outpoint); old != nil || failed != nil {
			return failed
		}
	}
	return err
}

// A draft keeps room for a header and a coinbase that pays to an ordinary script.
const (
	reservedWeight = 1600
	reservedSigOps = 4
)

// MaxTxWeight returns the most that a transaction may weigh with its proofs, which is
// all the room of an empty [Draft].
//
// It serves the engine: a program that runs a ledger's Node need not call it.
func (c *Chain) MaxTxWeight() int { return c.params.MaxWeight - reservedWeight }

// offer runs every check but the scripts on a transaction that a block might take.
// The spend has it in the form in which that block must.
func (l *ledger) offer(tx *hbs.Tx, room int) (coins.Spend, error) {
	if _, _, payout := tx.Payout(); payout {
		return coins.Spend{}, fmt.Errorf("%w: a draft makes its own, and takes %v from nobody", hbs.ErrPayout, tx.ID())
	}
	tx, err := l.chain.scheme.equip(l, tx, room)
	if err != nil {
		return coins.Spend{}, err
	}
	if tx.Weight() > room {
		return coins.Spend{}, fmt.Errorf("%w: %v weighs %d, and there is room for %d", hbs.ErrWeight, tx.ID(), tx.Weight(), room)
	}
	s, err := l.Check(tx)
	if err != nil {
		return coins.Spend{}, err
	}
	if most := l.chain.rules.MaxFees(); s.Fee > most-l.Fees() {
		return coins.Spend{}, fmt.Errorf("%w: %v takes a block's fees past %d satoshis", hbs.ErrAmount, tx.ID(), most)
	}
	withCoinbase := s
	withCoinbase.SigOps += reservedSigOps
	return s, l.Fits(withCoinbase)
}

// A ledger is a block in the making or in question, over the stored blocks that it sees.
type ledger struct {
	*coins.Ledger
	chain  *Chain
	blocks blockdb.Past
}

// storedLedger starts a block at p on an anchor, after tip and the other stored
// blocks that it sees.
func (c *Chain) storedLedger(p shard.Position, anchor, tip *index.Node, sees func(*index.Node) bool) *ledger {
	blocks := c.blocks.Past(sees)
	return &ledger{c.validator.NewLedger(p, anchor, c.scheme.history(blocks, tip)), c, blocks}
}

package chain

import (
	"encoding/json"
	"errors"
	"slices"

	"github.com/btcsuite/btcd/chaincfg/chainhash"

	"github.com/hbslib/go-hbs/hbs/chain/internal/index"
	"github.com/hbslib/go-hbs/shard"
)

// A Ref names a block and says where it is.
type Ref struct {
	Hash     chainhash.Hash
	Position shard.Position
}

// An Update says what a block changed. With it may come orphans that waited for it.
type Update struct {
	// Accepted are the blocks now stored, on whichever fork: those to pass on to peers.
	Accepted []Ref
	// Disconnected left the best chains, and are listed newest first. Connected
	// joined them, each after all that it builds on.
	Disconnected, Connected []Ref
	// Missing are the blocks to fetch. Until they come, those that need them wait
	// in the orphan pool.
	Missing []Ref
	// Refused are the orphans that failed once they could be checked, or that the
	// storage failed on: see [Update.Failure].
	Refused []Refusal
	// Overruled are disputed blocks that the chain now follows all the same, since
	// theirs leads every other by the dispute depth. Tell the operator.
	Overruled []Ref
}

// Failure returns the first [ErrStorage] among the refusals, or nil. The call that
// gave the update does not return it, since its own block was stored.
func (u Update) Failure() error {
	for _, refusal := range u.Refused {
		if errors.Is(refusal.Err, ErrStorage) {
			return refusal.Err
		}
	}
	return nil
}

// A Refusal is a block with the reason why it was not accepted.
type Refusal struct {
	Ref
	Err error
}

// report completes an update with the net change to the best chains.
func (c *Chain) report(update Update) Update {
	changes := c.index.Changes()
	update.Connected, update.Disconnected = refsOf(changes.Connected), refsOf(changes.Disconnected)
	update.Overruled = exported(changes.Overruled)
	listed := make(map[chainhash.Hash]bool)
	update.Missing = slices.DeleteFunc(update.Missing, func(ref Ref) bool {
		needless := listed[ref.Hash] || c.Has(ref.Hash) || c.orphans.Has(index.Ref(ref))
		listed[ref.Hash] = true
		return needless
	})
	return update
}

// outcome returns the update of a change that brings no block, unless it has failed.
func (c *Chain) outcome(err error) (Update, error) {
	if err != nil {
		return Update{}, err
	}
	return c.report(Update{}), nil
}

func refOf(n *index.Node) Ref { return Ref(n.Ref()) }

func refsOf(nodes []*index.Node) (refs []Ref) {
	for _, n := range nodes {
		refs = append(refs, refOf(n))
	}
	return refs
}

func exported(refs []index.Ref) (all []Ref) {
	for _, ref := range refs {
		all = append(all, Ref(ref))
	}
	return all
}

type refusalJSON struct {
	Ref
	Err *string
}

// MarshalJSON writes the reason as its text.
func (r Refusal) MarshalJSON() ([]byte, error) {
	form := refusalJSON{Ref: r.Ref}
	if r.Err != nil {
		form.Err = new(string)
		*form.Err = r.Err.Error()
	}
	return json.Marshal(form)
}

// UnmarshalJSON sets r. The reason has its text, and wraps no other error.
func (r *Refusal) UnmarshalJSON(data []byte) error {
	var form refusalJSON
	if err := json.Unmarshal(data, &form); err != nil {
		return err
	}
	if *r = (Refusal{Ref: form.Ref}); form.Err != nil {
		r.Err = errors.New(*form.Err)
	}
	return nil
}

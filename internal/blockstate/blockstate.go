// Package blockstate has what a block can be to a node in disputes, and the one table by which
// that changes. Package dispute follows the table, the chaos runs check that it does, and a test
// compares it row by row with hbs/dispute/model/dispute.pml, which Spin checks.
package blockstate

import "slices"

// A State is what a block is to a node. The node is its holder if it holds the block's shard
// and all below, and otherwise a stranger.
type State string

// The states.
const (
	Unseen    State = "Unseen"
	Waiting   State = "Waiting"   // the node lacks its body or what it builds on, and alerts
	Valid     State = "Valid"     // a holder has validated it
	Trusted   State = "Trusted"   // a stranger has accepted its header
	Probing   State = "Probing"   // a stranger has heeded an alert, and asks for what is under it
	Fetched   State = "Fetched"   // a stranger has got that, cannot judge it, and offers it to the holders
	Doubted   State = "Doubted"   // a stranger has asked in vain, goes on asking, and alerts
	Condemned State = "Condemned" // the node has a dossier, and offers it
	Pruned    State = "Pruned"    // the horizon covers it
	Dropped   State = "Dropped"   // its fork starts before the horizon

	Any State = "Any" // in the table
)

// An Event is what can happen to a block.
type Event string

// The events.
const (
	Header   Event = "Header"   // it comes, or what it builds on does
	Body     Event = "Body"     // what the node has asked for comes
	Alert    Event = "Alert"    // a peer's alert lists something under it that the node lacks
	Patience Event = "Patience" // the node has waited for long enough
	Dossier  Event = "Dossier"  // the node judges one
	Restart  Event = "Restart"  // the node forgets what it has not stored
	Horizon  Event = "Horizon"  // the node prunes
)

// Facts are what else a transition depends on.
type Facts uint

// The facts.
const (
	Holder     Facts = 1 << iota
	Whole            // all that the node needs to accept the block is there
	Invalid          // the node's own validator finds a fault in its body
	Convincing       // or in a dossier
	Buried           // its holders may have pruned it
	Behind           // it was overruled before the node came to doubt it
	Follows          // it is on the node's best chain
)

// A Row applies if all the facts of If hold, and none of Unless.
type Row struct {
	From       State
	On         Event
	If, Unless Facts
	To         State
}

// Table has every transition. No row leads from Valid to a dispute, or to Condemned without the
// node's own validator. Body leads out of Doubted, and nothing but pruning out of Condemned.
var Table = []Row{
	{Unseen, Header, Holder | Whole, 0, Valid},
	{Unseen, Header, Whole, Holder, Trusted},
	{Unseen, Header, 0, Whole, Waiting},
	{Unseen, Dossier, Convincing, 0, Condemned},
	{Waiting, Header, 0, Holder, Trusted},
	{Waiting, Body, Holder, Invalid, Valid},
	{Waiting, Body, Invalid, 0, Condemned},
	{Waiting, Dossier, Convincing, 0, Condemned},
	{Waiting, Restart, 0, 0, Unseen},
	{Trusted, Alert, 0, Buried, Probing},
	{Trusted, Dossier, Convincing, 0, Condemned},
	{Probing, Alert, 0, Buried, Probing},
	{Probing, Body, 0, 0, Fetched},
	{Probing, Patience, 0, Buried, Doubted},
	{Probing, Patience, Buried, 0, Trusted},
	{Probing, Dossier, Convincing, 0, Condemned},
	{Probing, Restart, 0, 0, Trusted},
	{Fetched, Alert, 0, Buried, Probing},
	{Fetched, Dossier, Convincing, 0, Condemned},
	{Fetched, Restart, 0, 0, Trusted},
	{Doubted, Body, 0, 0, Fetched},
	{Doubted, Patience, Behind, 0, Trusted},
	{Doubted, Dossier, Convincing, 0, Condemned},
	{Any, Horizon, Follows, 0, Pruned},
	{Any, Horizon, 0, Follows, Dropped},
}

func (r Row) starts(from State, on Event) bool {
	return (r.From == from || r.From == Any) && r.On == on
}

// Next returns the state that an event leads to, or false if no row applies.
func Next(from State, on Event, facts Facts) (State, bool) {
	for _, r := range Table {
		if r.starts(from, on) && facts&r.If == r.If && facts&r.Unless == 0 {
			return r.To, true
		}
	}
	return from, false
}

// Allows reports whether any row has a transition.
func Allows(from State, on Event, to State) bool {
	return slices.ContainsFunc(Table, func(r Row) bool { return r.starts(from, on) && r.To == to })
}

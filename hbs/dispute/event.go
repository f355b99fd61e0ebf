package dispute

import "github.com/hbslib/go-hbs/hbs/chain"

// A Step is a kind of [Event].
type Step string

// The steps of a dispute.
const (
	// Raised is an alert that this node has mined. Its shard is the highest that it reaches.
	Raised Step = "raised"
	// Heeded is an alert about a followed shard, after which the node asks for blocks.
	Heeded Step = "heeded"
	// Doubted is a block under which something did not come.
	Doubted Step = "doubted"
	// Cleared is a doubted block under which all has come.
	Cleared Step = "cleared"
	// Condemned is a block that a dossier shows to be invalid, or to build on one that is.
	Condemned Step = "condemned"
	// Overruled is a disputed block that the chain follows all the same.
	Overruled Step = "overruled"
)

// An Event is one step of a dispute, for logs and metrics. That of an alert has its
// work as the hash.
type Event struct {
	Step Step
	chain.Ref
	Reason error // why a block was condemned, if this node has judged it
}

func (w *core) notify(step Step, ref chain.Ref, reason error) {
	if w.config.Notify != nil {
		w.config.Notify(Event{step, ref, reason})
	}
}

// A Transition is a change of what a block is to a node, in the names of the model that
// model/README.md describes. It is for tests and debugging, and the names may change.
type Transition struct {
	chain.Ref
	From, On, To string
}

package peer

import (
	"maps"
	"slices"
	"time"

	"github.com/btcsuite/btcd/chaincfg/chainhash"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain"
	"github.com/hbslib/go-hbs/shard"
)

// Once this much of one peer's data waits for other peers' shards, it is their turn.
const waitingBytes = 4 << 20

// The syncer fetches what gossip has not brought.
//
// A peer lists only the shards that it follows, and a root block needs all its children.
// So the node takes a page from enough peers to cover its scope, and the chain's orphan
// pool puts the pages together.
type syncer struct {
	coming map[chainhash.Hash]*delivery // the blocks that have been asked for
	// waryUntil is set when a peer has listed blocks and kept them. Until then the node waits
	// for no peer's blocks, since the same one can come back under any name.
	waryUntil time.Time
	// sought has the peers that were asked for a missing block since the last poll.
	sought  map[chainhash.Hash][]*remote
	leader  *remote // who gave the block that is being added, if its chain has more work
	backlog *job    // the last request for listed transactions
	spares  bool    // some may be left
}

func newSyncer() syncer {
	return syncer{coming: make(map[chainhash.Hash]*delivery), sought: make(map[chainhash.Hash][]*remote), spares: true}
}

// A visit is what the syncer remembers of a peer.
type visit struct {
	job    *job             // its inventory, or the blocks of that
	listed []chainhash.Hash // the root blocks of its last inventory
	wanted []chain.Ref      // of those listed, yet to be asked for
	more   bool             // the inventory was a full page
	gained bool             // blocks of that page have been stored
	near   bool             // it was all of the peer's chain, with at most one new root block
	// complete is set once it has had nothing more to give, pruned while it lacks the
	// blocks that this node needs next.
	complete, pruned bool
	trust            int // how many of its blocks may be cheap
}

func (e *Engine) poll() {
	e.timers[pollTimer] = e.now.Add(pollPeriod(e.params))
	clear(e.sync.sought)
	for _, p := range e.sources() {
		if e.keepsHeaders() {
			e.surveyChain(p)
		} else if e.progress.state == Stranded {
			e.surveyAnew(p)
		}
	}
	if e.standsIn() {
		return
	}
	for _, p := range e.cover() {
		e.list(p)
	}
	if len(e.missing()) > 0 {
		e.addSpares()
		e.fetchMissing()
	}
	e.retryEarlySoon()
	if e.params.Structure == hbs.Tree && e.timers[tieTimer].IsZero() {
		e.waitOutTie()
	}
}

// compareNotes begins with a peer that has just said what it holds.
func (e *Engine) compareNotes(p *remote) {
	if p.Scope.Mode == chain.Light {
		return
	}
	if e.keepsHeaders() {
		e.surveyChain(p)
	}
	e.list(p)
	if e.progress.state == Synced {
		e.fetchMempools()
	}
}

// cover picks peers by rank until each shard has a supplier, and one more by lot. Those
// that have pruned too much count for none, but are asked again.
func (e *Engine) cover() (chosen []*remote) {
	var suppliers []*remote
	peers := e.ranked(e.sources())
	for _, p := range peers {
		switch {
		case p.visit.pruned:
			chosen = append(chosen, p)
		case !slices.ContainsFunc(suppliers, func(other *remote) bool { return e.givesAllOf(other, p) }):
			suppliers = append(suppliers, p)
		}
	}
	if len(peers) > 0 {
		chosen = append(chosen, peers[e.random.IntN(len(peers))])
	}
	return append(chosen, suppliers...)
}

// givesAllOf reports whether one peer has all that this node wants of another.
func (e *Engine) givesAllOf(p, q *remote) bool {
	if omitsPartOf(e.tree, p.Scope, q.Scope) {
		return false
	}
	own, one, other := e.openHold(e.scope.Hold), e.openHold(p.Scope.Hold), e.openHold(q.Scope.Hold)
	if e.scope.Mode == chain.AllHeaders || e.tree.Contains(own, other) {
		return e.tree.Contains(one, other)
	}
	// The other shares only shards on the way down to this node's hold, or has all of it.
	shared := own
	for !e.tree.OnBranch(shared, other) {
		shared, _ = e.tree.Parent(shared)
	}
	return e.tree.Contains(one, shared) || (shared != own && e.tree.Contains(shared, one))
}

// supplies reports whether a peer has as much of a shard as this node needs.
func (e *Engine) supplies(p *remote, position shard.Position) bool {
	return e.chain.Follows(position) && e.meets(p, e.needFor(position))
}

func (e *Engine) needFor(p shard.Position) need { return need{shard: p, header: !e.chain.Holds(p)} }

// list asks a peer for its inventory, unless the node is busy with its last.
func (e *Engine) list(p *remote) {
	v := &p.visit
	if v.job.busy() || e.standsIn() || (e.scope.Mode == chain.Light && e.params.Structure != hbs.Hybrid) {
		return
	}
	// The last stored root block that it listed goes first, so that a fork is fetched to
	// its end even while it has less work.
	locator := e.chain.Locator()
	for _, hash := range slices.Backward(v.listed) {
		if e.chain.Has(hash) {
			if !e.chain.IsBest(hash) {
				locator = slices.Insert(locator, 0, hash)
			}
			break
		}
	}
	v.listed = locator[:1:1]
	v.job = e.fetch(&job{request: request{Method: askInventory, Hashes: locator, Tips: e.tipsFor(p)}, only: p, errand: v})
}

// tipsFor returns the node's tips in the highest shards that a peer follows too. Without them
// each inventory would list the whole round so far.
func (e *Engine) tipsFor(p *remote) (tips []textHash) {
	queue := e.tree.Children(root)
	for i := 0; i < min(len(queue), maxTips); i++ { //nolint:intrange // the queue grows
		if queue[i].Level >= e.openLevels() || !e.chain.Follows(queue[i]) || !p.Scope.Follows(e.tree, queue[i]) {
			continue
		}
		if tip := e.chain.Tip(queue[i]); tip != nil {
			tips = append(tips, textHash(tip.Hash()))
		}
		queue = append(queue, e.tree.Children(queue[i])...)
	}
	return tips
}

func (v *visit) answered(e *Engine, from *remote, frames [][]byte) error {
	blocks, err := decodeRecords[listed](frames)
	if err != nil {
		return err
	}
	if v.pruned = len(blocks) > 0 && blocks[0].Pruned; v.pruned {
		blocks = nil
	}
	v.wanted, v.more, v.gained = nil, len(blocks) >= inventoryPage, false
	unknownRoots := 0
	for _, b := range blocks {
		if b.Position.Level <= 0 {
			if v.listed = append(v.listed, b.Hash); !e.chain.Has(b.Hash) {
				unknownRoots++
			}
		}
		if e.supplies(from, b.Position) {
			v.wanted = append(v.wanted, chain.Ref{Hash: b.Hash, Position: b.Position})
		}
	}
	if v.near = !v.pruned && !v.more && unknownRoots <= 1; !v.near && !e.leads(from.survey.shown) {
		e.surveyChain(from)
	}
	e.fetchListed(from)
	return nil
}

func (*visit) failed(*Engine) {}

// lacks reports whether a block is of use, and is neither here nor on its way.
func (e *Engine) lacks(hash chainhash.Hash) bool {
	d := e.sync.coming[hash]
	onItsWay := d != nil && d.keepsPace(e.now) && !e.now.Before(e.sync.waryUntil)
	return !e.chain.Has(hash) && !e.chain.Waits(hash) && !onItsWay && !e.chain.Refutes(hash)
}

// fetchListed asks for the next blocks of a peer's inventory, or else for its next page.
func (e *Engine) fetchListed(p *remote) {
	v := &p.visit
	var hashes []chainhash.Hash
	for ; len(v.wanted) > 0 && len(hashes) < maxAsked; v.wanted = v.wanted[1:] {
		if e.lacks(v.wanted[0].Hash) {
			hashes = append(hashes, v.wanted[0].Hash)
		}
	}
	switch {
	case len(hashes) > 0:
		v.job = e.fetchBlocks(p, hashes, true)
	case !v.more:
		v.complete = true
	case v.gained:
		e.list(p)
	}
}

// fetchMissing asks for the blocks that orphans wait for, each of a peer that has not been tried.
func (e *Engine) fetchMissing() {
	peers, missing := e.ranked(e.sources()), e.missing()
	asks := make([][]chainhash.Hash, len(peers))
	for _, ref := range missing[:min(len(missing), maxAsked)] {
		tried := e.sync.sought[ref.Hash]
		i := slices.IndexFunc(peers, func(p *remote) bool { return e.supplies(p, ref.Position) && !slices.Contains(tried, p) })
		if i >= 0 && e.lacks(ref.Hash) {
			asks[i], e.sync.sought[ref.Hash] = append(asks[i], ref.Hash), append(tried, peers[i])
		}
	}
	for i, hashes := range asks {
		if len(hashes) > 0 && peers[i].Calls < maxCalls/2 {
			e.fetchBlocks(peers[i], hashes, false)
		}
	}
}

func (e *Engine) fetchBlocks(p *remote, hashes []chainhash.Hash, listed bool) *job {
	d := &delivery{from: p, left: hashes, listed: listed, owed: len(hashes), due: e.now.Add(hedgeAfter + e.config.Lag)}
	d.job = e.fetch(&job{request: request{Method: askBlocks, Hashes: hashes}, only: p, errand: d})
	for _, hash := range hashes {
		e.sync.coming[hash] = d
	}
	return d.job
}

// A delivery is the blocks of one request, which come in the order asked.
type delivery struct {
	job    *job
	from   *remote
	left   []chainhash.Hash
	listed bool // they are of the peer's inventory
	stored bool
	owed   int // blocks
	// bytes have come, and some of them wait as orphans.
	bytes, waiting int
	due            time.Time // for the next block, at the least pace
}

// At the least pace, each block and each KiB earns a delivery so much time.
const timePerBlock, timePerKiB = 10 * time.Millisecond, 30 * time.Millisecond

// keepsPace reports whether it is worth waiting for.
func (d *delivery) keepsPace(now time.Time) bool {
	return d.job.busy() && (len(d.job.Calls) == 0 || !d.job.Slow()) && now.Before(d.due)
}

func (d *delivery) frame(e *Engine, from *remote, data []byte) error {
	b, _, err := e.decodeItem(data)
	if err != nil {
		return err
	}
	if b == nil || !slices.Contains(d.left, b.Hash()) {
		return invalid("the reply has what was not asked for")
	}
	d.left = d.left[slices.Index(d.left, b.Hash())+1:]
	d.owed, d.bytes, d.due = d.owed-1, d.bytes+len(data), d.due.Add(timePerBlock+time.Duration(len(data)>>10)*timePerKiB)
	stored, err := e.takeBlock(from, b, fetched)
	if d.stored = d.stored || stored; !stored && !e.chain.Has(b.Hash()) {
		d.waiting += len(data)
	}
	if err == nil && d.waiting > waitingBytes {
		return errNoAnswer
	}
	return err
}

func (d *delivery) answered(e *Engine, from *remote, _ [][]byte) error {
	if d.end(e); d.listed {
		from.visit.gained = from.visit.gained || d.stored
		e.fetchListed(from)
	}
	return nil
}

func (d *delivery) failed(e *Engine) { d.end(e) }

// end lets those go on whose pages have waited for these blocks.
func (d *delivery) end(e *Engine) {
	maps.DeleteFunc(e.sync.coming, func(_ chainhash.Hash, other *delivery) bool { return other == d })
	const fairPart = 1 << 20 // bytes, after which a long delivery may well be cut off
	if d.listed && d.owed > 0 && d.bytes < fairPart {
		e.sync.waryUntil = e.now.Add(2 * requestTimeout)
	}
	if len(e.missing()) > 0 {
		e.wake(missingTimer, 0)
	}
	if !d.stored {
		return
	}
	for _, p := range e.cover() {
		if (p != d.from || !d.listed) && (p.visit.more || len(p.visit.wanted) > 0) {
			e.list(p)
		}
	}
}

// inStep reports whether a peer has had nothing more to give, and nothing is on its way.
func (e *Engine) inStep() bool {
	exhausted := func(p *remote) bool { return p.visit.complete && !p.visit.job.busy() && !p.survey.job.busy() }
	return e.snapshot == nil && slices.ContainsFunc(e.peers, exhausted) && !e.awaitsAnswers() && len(e.missing()) == 0
}

// awaitsAnswers reports whether a peer that has not let the node down is yet to tell of its chain.
func (e *Engine) awaitsAnswers() bool {
	return slices.ContainsFunc(e.peers, func(p *remote) bool {
		return p.Strikes == 0 && (!p.greeted || p.survey.job.busy() || (e.snapshot == nil && p.visit.job.busy()))
	})
}

// trust lets a peer whose root chain leads send as many blocks as that chain can have,
// however little work each has. A short fork with a steep rise in work could otherwise
// make the start of the best chain look too cheap to store.
func (e *Engine) trust(p *remote) {
	const spread = 4 // a round may have more blocks than its pace
	end, perRound := p.survey.end, 0
	if end.Header == nil {
		return
	}
	for level, pace := range e.params.Pace {
		if e.params.Spend == hbs.HomeShard {
			pace = end.Round.Pace(level)
		}
		followed := e.tree.Arity() * max(1, e.tree.Width(level-1-e.scope.Hold.Level))
		if e.scope.Mode == chain.AllHeaders {
			followed = e.tree.Width(level)
		}
		perRound += pace * followed
	}
	p.visit.trust = int(min(float64(end.Header.Height-p.survey.fork+1)*spread*float64(perRound), 1<<30))
}

// vouches is the chain's test for a block that has too little work of its own.
func (e *Engine) vouches(chain.Ref) bool {
	p := e.sync.leader
	if p == nil || p.visit.trust <= 1 {
		return false
	}
	p.visit.trust--
	return true
}

// outweighs reports whether a peer has shown more work than the node's root chain has.
func (e *Engine) outweighs(p *remote) bool {
	own, _ := e.chain.Standing(e.chain.Round().Anchor())
	return p.survey.shown.Cmp(own.Work) > 0
}

// waitOutTie gives a round several intervals, or a latecomer with a lucky hash could
// replace a root block that everyone has seen.
func (e *Engine) waitOutTie() { e.timers[tieTimer] = e.now.Add(3 * e.params.Policy.Interval) }

// breakTie frees a lockstep tree whose nodes have split between two root blocks, so that
// neither side has all the shards for the next one.
func (e *Engine) breakTie() {
	_ = e.follow(e.chain.TryBreakTie()) // only the storage can fail
	e.waitOutTie()
}

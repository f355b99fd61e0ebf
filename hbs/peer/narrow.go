package peer

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/btcsuite/btcd/chaincfg/chainhash"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain"
	"github.com/hbslib/go-hbs/shard"
)

// A node drops shards in two steps. First it gives notice: it leaves them out of its pledges and stops
// mining them, but holds and serves them as before. It drops them once all that it had vouched for
// is buried, if enough miners have pledged them at a height above that of its notice.
//
// So of any nodes that count on each other, the last to give notice has no such pledge from the rest,
// and stays. That holds however late messages are. A restart only withdraws a notice.

// A node aims at aimPart of its budget, since narrowing takes time. It withdraws a notice
// below calmPart, and no sooner, or each lull would start the wait anew.
const aimPart, calmPart = 0.75, 0.6

// A tenure is how a node stands to its hold. Its levels are of holds on the node's own branch.
type tenure struct {
	clock int64 // the height of the highest round that it has seen while synced
	// newcomer is set while the node has nothing that it did not just fetch, and has pledged nothing.
	newcomer bool
	looked   [2]*hbs.Round // a newcomer's own and its best peer's, at its last look

	cost     cost                    // by the chain alone, which no peer can raise without mining or paying
	download cost                    // the same, or what has come if that is more
	intakes  []intake                // oldest first; the last is under way
	measured map[chainhash.Hash]cost // by root block
	votes    bool

	deepest, fits, pledged int
	noticed                [shard.MaxLevels]int64 // when it first pledged no more than each level
	obstacle               string
	over                   bool // the budget

	mined       int64                    // the round of its own last block, or zero
	othersMined map[shard.Position]int64 // and of a peer's last in each held shard
	disputes    map[chainhash.Hash]int64 // when it first saw each
}

func newTenure(b Budget) tenure {
	return tenure{deepest: b.Branch.Level, othersMined: make(map[shard.Position]int64)}
}

// noticePeriod is at least the age at which strangers stop asking for a block.
func (e *Engine) noticePeriod() int64 { return e.pledgeLife() * 3 / 2 }

// mines reports whether the node has lately found a block.
func (e *Engine) mines() bool {
	return e.tenure.mined > 0 && e.tenure.clock-e.tenure.mined <= e.pledgeLife()
}

func (e *Engine) noteMiner(ref chain.Ref, s source) {
	if s.from != nil && e.config.Budget.BytesPerDay > 0 && e.chain.Holds(ref.Position) && e.chain.IsBest(ref.Hash) {
		e.tenure.othersMined[ref.Position] = e.chain.Round().Height()
	}
}

// keepBudget does its work once for each root height.
func (e *Engine) keepBudget() {
	t, limited := &e.tenure, e.config.Budget.BytesPerDay > 0
	if e.params.Spend != hbs.HomeShard || e.scope.Mode == chain.Light || e.failed != nil {
		return
	}
	if t.newcomer && limited {
		e.fitNewcomer()
	}
	if e.progress.state != Synced || e.chain.Round().Height() <= t.clock {
		return
	}
	t.clock, t.cost, t.newcomer = e.chain.Round().Height(), e.measure(), t.newcomer && t.mined == 0
	if t.download = t.cost; limited {
		e.nextIntake()
		t.download = e.withIntake(t.cost)
		e.reviewHold()
	}
	t.votes = e.shouldVote()
	e.callRoll()
}

// fitNewcomer narrows at once, since nobody counts on the node yet. Before it has blocks it goes by the
// best root chain that a peer has shown: it may never find peers for the whole tree.
func (e *Engine) fitNewcomer() {
	t := &e.tenure
	var best chain.Standing
	var earlier *hbs.Header
	for _, p := range e.peers {
		if p.survey.done && p.survey.end.Header != nil && p.survey.end.Work.Cmp(best.Work) > 0 {
			best, earlier = p.survey.end, p.survey.marks[0]
		}
	}
	look := [2]*hbs.Round{e.chain.Round(), best.Round}
	if look == t.looked || t.mined > 0 || (e.snapshot != nil && e.snapshot.beside) {
		return
	}
	t.looked = look
	c, had, has := e.measure(), look[0].Levels(), comingLevels(look[0])
	if best.Round != nil {
		has = max(has, comingLevels(best.Round))
	}
	if c.perBlock == 0 && best.Round != nil {
		c, had = e.foresee(earlier, best.Header), 1
	}
	level, _ := e.fitting(&c, had, has, aimPart)
	for _, p := range e.needs() {
		if e.chain.Holds(p) && !e.tree.OnBranch(e.holdAt(level), p) {
			level = e.depthTowards(chain.Scope{Hold: e.holdAt(level)}, p)
		}
	}
	if level > e.scope.Hold.Level {
		e.narrow(e.holdAt(level))
	}
}

// reviewHold gives and withdraws notice, and drops what it may.
func (e *Engine) reviewHold() {
	t, round := &e.tenure, e.chain.Round()
	wanted := t.fits // others must have heard of a wish before it is acted on
	aim, fits := e.fitting(&t.download, round.Levels(), comingLevels(round), aimPart)
	calm, _ := e.fitting(&t.download, round.Levels(), comingLevels(round), calmPart)
	t.fits = max(aim, min(calm, t.pledged))
	e.noteDisputes()

	obstacle, level := "", e.scope.Hold.Level
	for ; level < min(wanted, t.fits); level++ {
		lull := e.pledgeLife()
		if level < t.pledged { // one of many leaves often has such a gap, and each would start the wait anew
			lull *= 2
		}
		if obstacle = e.unattended(level+1, t.clock-e.pledgeLife(), lull); obstacle != "" {
			break
		}
		if level >= t.pledged {
			t.noticed[level+1] = t.clock
		}
	}
	t.pledged = level
	for level = e.scope.Hold.Level; level < t.pledged; level++ {
		if reason := e.stillNeeded(level + 1); reason != "" {
			obstacle = cmp.Or(obstacle, reason)
			break
		}
	}
	if level > e.scope.Hold.Level {
		e.narrow(e.holdAt(level))
	}
	if obstacle == "" && level < t.fits {
		obstacle = "it is about to give notice"
	} else if obstacle == "" && !fits {
		obstacle = "what it must keep for itself takes over three quarters of the budget"
	}
	over := t.download.holds[level] > float64(e.config.Budget.BytesPerDay)
	if over && (!t.over || obstacle != t.obstacle) {
		e.note(OverBudget, Peer{}, obstacle)
	}
	t.obstacle, t.over = obstacle, over
}

// shed returns the tops of the subtrees that the hold at a level lacks, and the one above it has.
func (e *Engine) shed(level int) []shard.Position {
	kept := e.holdAt(level)
	return slices.DeleteFunc(e.tree.Children(e.holdAt(level-1)), func(p shard.Position) bool { return p == kept })
}

// unattended says why those cannot be left to others, going by the pledges since a height and the blocks
// of the last rounds. They must be pledged down to the greatest depth, so that no level opens on a gap.
func (e *Engine) unattended(level int, since, rounds int64) string {
	t, self := &e.tenure, holderOf(e.config.Name)
	// If all who want to leave gave notice, all would withdraw it. So the first in rank stay.
	yields := level > t.pledged && e.mines()
	var holds []shard.Position
	for p := range e.roster.since(since) {
		if p.mines && yields && p.holder > self {
			holds = append(holds, p.wants)
		} else if p.mines {
			holds = append(holds, p.keeps)
		}
	}
	// A pledge is free, and a block is not. Levels that mint nothing may rightly stand still.
	mined := min(e.levelsAgo(int(e.pledgeLife())), e.rules.MintLevels()) - 1
	for _, top := range e.shed(level) {
		if p, short := e.shortOfHolders(top, e.tree.Levels()-1, holds); short {
			return fmt.Sprintf("fewer than %d other miners will keep shard %v", e.config.Budget.Holders, e.openHold(p))
		}
		for p := range (chain.Scope{Hold: top}).Held(e.tree, mined) {
			if last, ok := t.othersMined[p]; !ok || t.clock-last > rounds {
				return fmt.Sprintf("nobody else mines shard %v", p)
			}
		}
	}
	return ""
}

// stillNeeded says why those that the node has given notice of cannot be dropped yet.
func (e *Engine) stillNeeded(level int) string {
	t, tops := &e.tenure, e.shed(level)
	within := func(p shard.Position) bool {
		return slices.ContainsFunc(tops, func(top shard.Position) bool { return e.tree.Contains(top, p) })
	}
	ends := t.noticed[level] + e.noticePeriod()
	if t.clock < ends {
		return fmt.Sprintf("it has given notice, and keeps shard %v until round %d", tops[0], ends)
	}
	if reason := e.unattended(level, max(t.noticed[level]+1, t.clock-e.pledgeLife()), e.pledgeLife()); reason != "" {
		return reason
	}
	// Anyone can start disputes for ever, so those that begin after the notice has run out are
	// left to the holders who stay. The chain keeps their dossiers all the same.
	for _, d := range e.chain.Disputes() {
		if seen := t.disputes[d.Hash]; within(d.Position) && seen <= ends && t.clock < seen+e.pledgeLife() {
			return fmt.Sprintf("a dispute in shard %v is open", d.Position)
		}
	}
	needs := e.needs()
	if i := slices.IndexFunc(needs, within); i >= 0 {
		return fmt.Sprintf("a wallet has coins or rewards in shard %v", needs[i])
	}
	return ""
}

func (e *Engine) needs() []shard.Position {
	if e.config.Budget.Needs == nil {
		return nil
	}
	return e.config.Budget.Needs()
}

func (e *Engine) noteDisputes() {
	t, seen := &e.tenure, make(map[chainhash.Hash]int64)
	for _, d := range e.chain.Disputes() {
		seen[d.Hash] = cmp.Or(t.disputes[d.Hash], t.clock)
	}
	t.disputes = seen
}

// narrow puts the node on a narrower hold, with all that depends on it.
func (e *Engine) narrow(hold shard.Position) {
	had := e.scope.Hold
	e.scope.Hold, e.config.Chain.Hold = hold, hold
	if e.standsIn() {
		e.startOver()
	} else {
		e.narrowChain()
	}
	if e.failed != nil {
		e.scope.Hold = had // the storage may have either, and opens with the wider one in both cases
		return
	}
	e.note(Narrowed, Peer{ID: e.config.Name, Scope: e.scope}, hold.String())
	e.courier.restart(e)
	for _, j := range e.scheduler.jobs {
		j.request.Hold = hold
	}
	for _, p := range e.peers {
		e.refuseQuestions(p)
		e.fetch(&job{request: request{Method: askHello}, only: p, errand: announcement{}})
	}
}

func (e *Engine) narrowChain() {
	var queued []*hbs.Tx
	for p := range e.held() {
		queued = append(queued, e.pool.Queue(p)...)
	}
	c, err := e.chain.Narrow(e.scope.Hold)
	if err == nil {
		e.out.Changes = append(e.out.Changes, Change{Replaced: true})
		err = e.adopt(c, e.config.Chain.Storage)
	}
	if e.fail(err); err != nil {
		return
	}
	for _, tx := range queued {
		_, _, err := e.pool.Add(tx) // peers have heard of it
		_ = e.check(err)
	}
	for _, p := range e.sources() {
		e.list(p) // for the orphans, which are gone
	}
}

// refuseQuestions ends the answers that a peer would take to be of the hold that the node had.
func (e *Engine) refuseQuestions(p *remote) {
	for _, a := range slices.Clone(p.answers) {
		if a.Method.speaksForShards() {
			p.endAnswer(a.serial)
			e.send(p.ID, Message{Kind: Refuse, Serial: a.serial})
		}
	}
}

// An announcement is a request that is made only since each has the sender's hold.
type announcement struct{}

func (announcement) answered(*Engine, *remote, [][]byte) error { return nil }
func (announcement) failed(*Engine)                            {}

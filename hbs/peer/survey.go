package peer

import (
	"cmp"
	"errors"
	"slices"

	"github.com/btcsuite/btcd/chaincfg/chainhash"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain"
	"github.com/hbslib/go-hbs/pow"
)

// A survey follows one peer's root chain by its headers, to learn its work. That a peer
// has pruned, or lists blocks, says nothing of who is ahead. A survey checks each header
// as a light client does and keeps only the last, so cheap ones cost no memory.
//
// A light client and a snapshot get their headers from it too.
type survey struct {
	job    *job
	end    chain.Standing // as far as it has come; its round is nil before the first header
	fork   int64          // the height of the last block that this node has too
	parts  chainhash.Hash // the block after that one
	count  int            // of headers in the page under way
	before int64          // the height at which the last page ended
	shown  pow.Work       // the most that the peer has proved
	done   bool           // it has once come to the end of the peer's chain
	// shutOut is set if the peer's chain forks off before the block that a snapshot is aimed at.
	shutOut bool
	// ahead has the first root blocks of the peer's chain that the node's own has not accepted.
	ahead []chainhash.Hash
	// marks are two headers on the way, the first a while before the end, for a newcomer's budget.
	marks [2]*hbs.Header
}

// A rootChain is what surveys are held against: the node's, or that of a snapshot under way.
type rootChain interface {
	Locator() []chainhash.Hash
	Standing(chainhash.Hash) (chain.Standing, bool)
}

func (e *Engine) rootChain() rootChain {
	if e.snapshot != nil {
		return e.snapshot.joiner
	}
	return e.chain
}

// keepsHeaders reports whether surveys are the way in which root headers come.
func (e *Engine) keepsHeaders() bool { return e.snapshot != nil || e.scope.Mode == chain.Light }

// surveyChain goes on from where the last survey of a peer ended.
func (e *Engine) surveyChain(p *remote) {
	s := &p.survey
	// Plain blocks are no part of a reply. In a hybrid, though, everyone holds everything.
	if s.job.busy() || e.params.Structure == hbs.Hybrid {
		return
	}
	locator := e.rootChain().Locator()
	if s.end.Round != nil {
		locator = slices.Insert(locator, 0, s.end.Round.Anchor())
	}
	s.count, s.job = 0, e.fetch(&job{request: request{Method: askRoots, Hashes: locator}, only: p, errand: s})
}

// isCutOff reports whether a peer's chain leads, and parts from the node's where that is pruned.
func (e *Engine) isCutOff(s *survey) bool {
	horizon := e.chain.Horizon()
	return horizon != nil && s.fork < horizon.Height && !e.chain.Has(s.parts) && e.leads(s.end.Work)
}

// surveyAnew finds where a peer's chain parts from the node's, if that has since gone along it.
func (e *Engine) surveyAnew(p *remote) {
	if s := &p.survey; !s.job.busy() && e.chain.Has(s.parts) {
		s.end, s.before, s.parts = chain.Standing{}, 0, chainhash.Hash{}
		e.surveyChain(p)
	}
}

// restartSurveys is for when the headers that have been passed over are needed after all.
func (e *Engine) restartSurveys() {
	for _, p := range e.sources() {
		e.callOff(p.survey.job)
		p.survey, p.visit.trust = survey{shown: p.survey.shown, fork: p.survey.fork}, 0
		e.surveyChain(p)
	}
}

func (s *survey) frame(e *Engine, from *remote, data []byte) error {
	b, _, err := e.decodeItem(data)
	if err != nil {
		return err
	}
	if s.count++; b == nil || len(b.Txs) > 0 || b.Position != root || s.count > rootsPage {
		return invalid("want at most %d root headers", rootsPage)
	}
	s.noteAhead(e.chain, b)
	defer func() {
		if s.shown.Cmp(e.progress.ceiling) > 0 {
			e.progress.ceiling = s.shown
		}
	}()
	if own, ok := e.rootChain().Standing(b.Hash()); ok {
		s.reach(own)
		s.fork = own.Header.Height
		return nil
	}
	if own, ok := e.rootChain().Standing(b.Base.PrevBlock); ok {
		s.end, s.fork, s.parts = own, own.Round.Height()-1, b.Hash()
	}
	if s.end.Round == nil || s.end.Round.Anchor() != b.Base.PrevBlock {
		s.end = chain.Standing{} // its chain has changed meanwhile
		return errNoAnswer
	}
	if e.isRefuted(&b.Header) {
		s.done = true // for this node, the peer's chain ends here
		return errNoAnswer
	}
	if err := e.extend(s, &b.Header); err != nil {
		return cmp.Or(blame(b, err), errNoAnswer)
	}
	if b.Height%e.pledgeLife() == 0 {
		s.marks = [2]*hbs.Header{s.marks[1], &b.Header}
	}
	return e.keepHeader(from, b)
}

func (s *survey) reach(end chain.Standing) { s.end, s.shown = end, s.shown.Max(end.Work) }

func (e *Engine) extend(s *survey, h *hbs.Header) error {
	err := h.CheckCommitment()
	if err == nil && !e.config.Chain.AssumeWork {
		err = h.CheckWork()
	}
	if err == nil {
		err = s.end.Round.CheckHeader(h, hbs.Lineage{Previous: s.end.Header}, e.now)
	}
	if err != nil {
		return err
	}
	round, err := s.end.Round.Next(h)
	if err == nil {
		s.reach(chain.Standing{Header: h, Work: s.end.Work.Add(h.Work()), Round: round})
	}
	return err
}

// keepHeader stores one that follows what is stored, if that is how headers come.
func (e *Engine) keepHeader(from *remote, b *hbs.Block) error {
	if _, follows := e.rootChain().Standing(b.Base.PrevBlock); !follows || !e.keepsHeaders() {
		return nil
	}
	if e.snapshot == nil {
		_, err := e.takeBlock(from, b, fetched)
		return err
	}
	e.sync.leader = from
	_, err := e.snapshot.joiner.AddHeader(&b.Header, e.now)
	e.sync.leader = nil
	from.survey.shutOut = from.survey.shutOut || errors.Is(err, chain.ErrPruned)
	return blame(b, e.check(err))
}

func (s *survey) answered(e *Engine, from *remote, _ [][]byte) error {
	var height int64
	if s.end.Header != nil {
		height = s.end.Header.Height
	}
	more := s.count == rootsPage && height > s.before
	s.before, s.done = height, s.done || !more
	_, kept := e.rootChain().Standing(s.tip())
	switch leads := e.leads(s.shown); {
	case e.keepsHeaders() && !kept && from.visit.trust == 0 && (leads || (e.snapshot != nil && s.shown.Cmp(e.ownEnd().Work) > 0)):
		// Its first headers looked too cheap, and are now known to lead somewhere. A
		// snapshot is for good, so there any lead counts.
		e.trust(from)
		s.end, s.before = chain.Standing{}, 0
		e.surveyChain(from)
	case more && (!leads || (e.keepsHeaders() && kept) || (!e.keepsHeaders() && s.shown == e.heaviest())):
		// Once a chain is known to lead, it is enough to follow one peer to the end.
		e.surveyChain(from)
	case leads && !e.keepsHeaders():
		e.trust(from)
		e.list(from)
	case e.keepsHeaders():
		from.visit.complete = true
	}
	return nil
}

func (*survey) failed(*Engine) {}

func (s *survey) tip() chainhash.Hash {
	if s.end.Round == nil {
		return chainhash.Hash{}
	}
	return s.end.Round.Anchor()
}

// leads reports whether a root chain with so much work leads the node's by the dispute
// depth. A lesser lead must not stop a miner: anyone can get one by luck, and withhold a
// block under it.
func (e *Engine) leads(work pow.Work) bool {
	if work == (pow.Work{}) {
		return false
	}
	own := e.ownEnd()
	if work.Cmp(own.Work) <= 0 {
		return false
	}
	bits, _ := own.Round.Target(0)
	target, _ := bits.Target() // a round's are valid
	block := target.Work()
	for range e.leadingDepth() {
		own.Work = own.Work.Add(block)
	}
	return work.Cmp(own.Work) >= 0
}

// ownEnd returns that of the best root chain which surveys are held against.
func (e *Engine) ownEnd() chain.Standing {
	anchor := e.chain.Round().Anchor()
	if e.snapshot != nil {
		anchor = e.snapshot.joiner.Locator()[0]
	}
	own, _ := e.rootChain().Standing(anchor)
	return own
}

// leadingDepth is the dispute depth, or what stands for it in a structure without disputes.
func (e *Engine) leadingDepth() int { return cmp.Or(e.params.DisputeDepth, 6) }

// behind reports whether the node knows of a root chain that leads its own, and that it
// has not found to be invalid.
func (e *Engine) behind() bool {
	return e.leads(e.progress.ceiling) && e.leads(e.heaviest()) && !e.leadersAreCondemned()
}

// heaviest returns the most work that any peer has shown.
func (e *Engine) heaviest() pow.Work {
	var most pow.Work
	if len(e.progress.departed) > 0 {
		most = e.progress.departed[0].shown
	}
	for _, p := range e.peers {
		most = most.Max(p.survey.shown)
	}
	return most
}

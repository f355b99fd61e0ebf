package peer

import (
	"bytes"
	"fmt"
	"slices"
	"time"

	"github.com/btcsuite/btcd/wire"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain"
	"github.com/hbslib/go-hbs/internal/codec"
	"github.com/hbslib/go-hbs/segment"
	"github.com/hbslib/go-hbs/shard"
)

const (
	// MaxBranchScripts bounds a [BranchQuery].
	MaxBranchScripts = 4096
	// branchHolders is how many peers are asked.
	branchHolders = 3
	// glanceTime is how long a glance waits for them.
	glanceTime = 3 * time.Second
)

// A BranchQuery asks for a wallet's coins under the home-shard rule.
type BranchQuery struct {
	// Branch is the last shard of the wallet's branch. It need not be open yet.
	Branch shard.Position
	// Scripts have at most [hbs.MaxDepartingScript] bytes each.
	Scripts [][]byte
	// Spent asks for [BranchCoins.Spent] too.
	Spent bool
	// Glance asks for no proofs, and makes do with what has come within three seconds.
	Glance bool
}

// BranchCoins are what several holders have said of a [BranchQuery].
type BranchCoins struct {
	// Coins are those of genesis, and those whose proofs lead to this node's best root chain.
	Coins []BranchCoin
	// Unproved have only a holder's word. An honest one lists here what no root block covers yet.
	Unproved []BranchCoin
	Seen     []Sighting
	// Spent has, of each holder, a spent coin of the last script for which it names one. Each is
	// proved as Coins are, and so shows how far a wallet's addresses have been paid.
	Spent []BranchCoin
	// Used says of each script whether a holder claims to know a coin to it, spent or not, that no
	// reorganisation has undone.
	Used []bool
	// Holders counts, for each open level, the peers that have answered for that shard of the
	// branch. Where it is 0 nothing is known, and where it is 1 nothing is compared.
	Holders []int
}

// A BranchCoin is a coin that some holder calls unspent, which cannot be proved.
type BranchCoin struct {
	hbs.Coin
	// Proof and Settlement are set for a proved coin that is not of genesis.
	Proof      *hbs.Proof
	Settlement chain.Settlement
	// Contested is set if another holder of its shard does not list it. Then one of the two is
	// behind, or hides the coin, or lists it although it is spent.
	Contested bool
}

// Branch asks three peers for the coins of some scripts, and checks each by its proof. It
// takes those that hold the most of the branch, and needs only the root chain, so it suits a
// light client. If no peer answers, the error is [ErrUnreachable].
func (e *Engine) Branch(now time.Time, query BranchQuery) (Ticket, Output) {
	s := &branchSearch{BranchQuery: query, proofs: make(map[OutPoint]proved)}
	s.Scripts = nil
	for _, script := range query.Scripts {
		s.Scripts = append(s.Scripts, bytes.Clone(script))
	}
	return e.ask(now, s)
}

// A branchSearch is one call of [Engine.Branch].
type branchSearch struct {
	BranchQuery
	witnesses []*witness // all that have been asked
	listed    bool       // no more will be
	provers   int        // witnesses that have been asked for proofs
	proofs    map[OutPoint]proved
}

// A witness is one holder, with what it has said.
type witness struct {
	*remote
	lapsed bool // a part of its answer has not come
	coins  []BranchCoin
	// covered has its coins, and whether it says that they have proofs.
	covered map[OutPoint]bool
	used    []int
	seen    []Sighting
	// spent has at most one coin, and that of the script at spentOf.
	spent   []BranchCoin
	spentOf int
}

func (q BranchQuery) check(e *Engine) error {
	switch {
	case e.params.Spend != hbs.HomeShard:
		return fmt.Errorf("%w: only under the home-shard rule do coins stay on a branch", hbs.ErrParams)
	case !e.tree.Has(q.Branch):
		return fmt.Errorf("%w: shard %v is not in the tree", hbs.ErrParams, q.Branch)
	case len(q.Scripts) == 0 || len(q.Scripts) > MaxBranchScripts:
		return fmt.Errorf("%w: %d scripts, want 1 to %d", hbs.ErrParams, len(q.Scripts), MaxBranchScripts)
	case slices.ContainsFunc(q.Scripts, func(script []byte) bool { return len(script) > hbs.MaxDepartingScript }):
		return fmt.Errorf("%w: a script of more than %d bytes", hbs.ErrParams, hbs.MaxDepartingScript)
	}
	return nil
}

func (s *branchSearch) proceed(e *Engine, q *question) {
	if err := s.check(e); err != nil {
		e.end(q, Result{Err: err})
		return
	}
	if !s.listed && s.askHolders(e, q) {
		if s.listed = s.Glance; s.Glance {
			q.until = e.now.Add(glanceTime)
		}
		return
	}
	s.listed, s.witnesses = true, slices.DeleteFunc(s.witnesses, func(w *witness) bool { return w.lapsed })
	for ; !s.Glance && s.provers < len(s.witnesses) && len(q.jobs) == 0; s.provers++ {
		s.askProofs(e, q, s.witnesses[s.provers])
	}
	switch {
	case len(s.witnesses) == 0:
		e.end(q, Result{Err: fmt.Errorf("%w: %v", ErrUnreachable, s.Branch)})
	case len(q.jobs) == 0:
		e.end(q, Result{Branch: s.result(e)})
	}
}

// askHolders takes the place of those that have lapsed, and reports whether it has asked any.
// Names are free, so it asks one peer of a site until no other is left.
func (s *branchSearch) askHolders(e *Engine, q *question) bool {
	leaf := e.openHold(s.Branch)
	answering := func() []*witness {
		return slices.DeleteFunc(slices.Clone(s.witnesses), func(w *witness) bool { return w.lapsed })
	}
	for len(answering()) < branchHolders && len(s.witnesses) < 4*branchHolders {
		peers := slices.DeleteFunc(e.ranked(e.carriers()), func(p *remote) bool {
			return slices.ContainsFunc(s.witnesses, func(w *witness) bool { return w.remote == p })
		})
		if len(peers) == 0 {
			break
		}
		merit := func(p *remote) int {
			depth := e.depthTowards(p.Scope, leaf)
			if slices.ContainsFunc(answering(), func(w *witness) bool { return originOf(w.Peer) == originOf(p.Peer) }) {
				return 2 * depth
			}
			return 2*depth + 1
		}
		w := &witness{remote: slices.MaxFunc(peers, func(a, b *remote) int { return merit(a) - merit(b) }), covered: make(map[OutPoint]bool)}
		s.witnesses = append(s.witnesses, w)
		for first := 0; first < len(s.Scripts); first += maxScripts {
			r := request{Method: askBranch, Shard: s.Branch, Spent: s.Spent, Scripts: s.Scripts[first:min(first+maxScripts, len(s.Scripts))]}
			q.jobs = append(q.jobs, e.fetch(&job{request: r, only: w.remote, errand: testimony{w, r, first}}))
		}
	}
	return len(q.jobs) > 0
}

// A testimony is a witness's answer about some of the scripts.
type testimony struct {
	*witness
	request request
	first   int // the place of those scripts among all
}

func (t testimony) answered(e *Engine, _ *remote, frames [][]byte) error {
	if len(frames) == 0 { // it does not know the method
		return errNoAnswer
	}
	for _, frame := range frames {
		take := t.takeCoins
		if frame[0] == noticeVerb {
			take = t.takeNotice
		}
		if err := take(e, frame); err != nil {
			return err
		}
	}
	return nil
}

func (t testimony) failed(*Engine) { t.lapsed = true }

func (t testimony) speaksFor(e *Engine, p shard.Position) bool {
	return e.tree.Contains(p, t.request.Shard) && t.Scope.Holds(e.tree, p)
}

func (t testimony) takeNotice(e *Engine, frame []byte) error {
	n, err := e.readNotice(codec.NewReader(frame[1:]))
	if n != nil && t.speaksFor(e, n.Home) && slices.ContainsFunc(t.request.Scripts, func(script []byte) bool { return bytes.Equal(script, n.Script) }) {
		t.seen = append(t.seen, n.Sighting)
	}
	return err
}

func (t testimony) takeCoins(e *Engine, frame []byte) error {
	records, err := decodeRecords[scriptCoins]([][]byte{frame})
	if err != nil {
		return err
	}
	r := records[0]
	if r.Script < 0 || r.Script >= len(t.request.Scripts) {
		return invalid("coins of script %d, of %d", r.Script, len(t.request.Scripts))
	}
	if r.Used {
		t.used = append(t.used, t.first+r.Script)
	}
	if r.Spent != nil && t.request.Spent && t.first+r.Script >= t.spentOf {
		if err := t.checkCoin(e, *r.Spent); err != nil {
			return err
		}
		t.spent, t.spentOf = []BranchCoin{{Coin: r.Spent.paying(t.request.Scripts[r.Script])}}, t.first+r.Script
	}
	for _, coin := range r.Coins {
		if err := t.checkCoin(e, coin); err != nil {
			return err
		}
		if _, again := t.covered[coin.OutPoint]; !again { // it may be mined between the mempool and the blocks
			t.coins = append(t.coins, BranchCoin{Coin: coin.paying(t.request.Scripts[r.Script])})
		}
		t.covered[coin.OutPoint] = t.covered[coin.OutPoint] || coin.Spendable
	}
	return nil
}

func (t testimony) checkCoin(e *Engine, coin Coin) error {
	if !t.speaksFor(e, e.homeOf(coin)) || coin.Value <= 0 || coin.Value > segment.MaxValue {
		return invalid("impossible coin %v", wire.OutPoint(coin.OutPoint))
	}
	return nil
}

// askProofs wants each of the one that has listed it, so that a liar keeps nobody else busy.
func (s *branchSearch) askProofs(e *Engine, q *question, w *witness) {
	wanted := slices.DeleteFunc(slices.Clone(w.coins), func(coin BranchCoin) bool { return !w.covered[OutPoint(coin.OutPoint)] })
	wanted = slices.DeleteFunc(append(wanted, w.spent...), func(coin BranchCoin) bool {
		_, genesis := e.rules.GenesisCoin(coin.OutPoint)
		return genesis || s.proofs[OutPoint(coin.OutPoint)].proof != nil
	})
	for claims := range slices.Chunk(wanted, maxAsked) {
		c := claimProofs{claims: claims, proofs: s.proofs}
		for _, claim := range claims {
			c.names = append(c.names, OutPoint(claim.OutPoint))
		}
		q.jobs = append(q.jobs, e.fetch(&job{request: e.proofRequest(c.names), only: w.remote, errand: c}))
	}
}

// claimProofs enters the proofs that bear some claims out.
type claimProofs struct {
	claims []BranchCoin
	names  []OutPoint
	proofs map[OutPoint]proved
}

func (c claimProofs) answered(e *Engine, _ *remote, frames [][]byte) error {
	found := make(map[OutPoint]proved)
	err := e.takeCoinProofs(e.proofRequest(c.names), c.names, frames, found)
	for i, claim := range c.claims {
		if sure, ok := found[c.names[i]]; ok && sure.Position == e.rules.Home(claim.Coin) {
			if shown, _ := sure.proof.Coin(claim.OutPoint); claim.is(shown) {
				c.proofs[c.names[i]] = sure
			}
		}
	}
	return err
}

func (claimProofs) failed(*Engine) {}

// is tells a coin from a reward or a departure too, which have proofs and cannot be spent.
func (c BranchCoin) is(shown hbs.Coin) bool {
	return !shown.Coinbase && bytes.Equal(hbs.CoinLog.Entry(shown), hbs.CoinLog.Entry(c.Coin))
}

func (s *branchSearch) result(e *Engine) BranchCoins {
	r := BranchCoins{Used: make([]bool, len(s.Scripts))}
	for _, p := range e.tree.Branch(e.openHold(s.Branch)) {
		r.Holders = append(r.Holders, len(slices.DeleteFunc(slices.Clone(s.witnesses), func(w *witness) bool { return !w.Scope.Holds(e.tree, p) })))
	}
	entered, seen := make(map[wire.OutPoint]bool), make(map[wire.OutPoint]bool)
	for _, w := range s.witnesses {
		for _, claim := range w.coins {
			coin, sure, ok := s.examine(e, claim)
			if !ok || entered[coin.OutPoint] {
				continue
			}
			if entered[coin.OutPoint] = true; sure {
				r.Coins = append(r.Coins, coin)
			} else {
				r.Unproved = append(r.Unproved, coin)
			}
		}
		for _, claim := range w.spent {
			if coin, sure, ok := s.examine(e, claim); sure && ok {
				coin.Contested = false
				r.Spent = append(r.Spent, coin)
			}
		}
		for _, script := range w.used {
			r.Used[script] = true
		}
	}
	for _, w := range s.witnesses {
		for _, sighting := range w.seen {
			if name := (wire.OutPoint{Hash: sighting.Arrival}); !entered[name] && !seen[name] {
				r.Seen, seen[name] = append(r.Seen, sighting), true
			}
		}
	}
	return r
}

// examine holds a claim against the coin's proof and the other witnesses. It is not ok if the
// proof shows something else.
func (s *branchSearch) examine(e *Engine, claim BranchCoin) (coin BranchCoin, sure, ok bool) {
	shown, sure := e.rules.GenesisCoin(claim.OutPoint)
	if p := s.proofs[OutPoint(claim.OutPoint)]; p.proof != nil {
		shown, sure = p.proof.Coin(claim.OutPoint)
		claim.Proof, claim.Settlement = p.proof, p.Settlement
	}
	home := e.rules.Home(claim.Coin)
	claim.Contested = slices.ContainsFunc(s.witnesses, func(w *witness) bool {
		_, listed := w.covered[OutPoint(claim.OutPoint)]
		return !listed && w.Scope.Holds(e.tree, home)
	})
	return claim, sure, !sure || claim.is(shown)
}

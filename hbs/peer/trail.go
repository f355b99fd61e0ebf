package peer

import (
	"cmp"
	"fmt"
	"math"
	"math/bits"
	"slices"
	"time"

	"github.com/btcsuite/btcd/chaincfg/chainhash"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain"
	"github.com/hbslib/go-hbs/internal/codec"
	"github.com/hbslib/go-hbs/shard"
)

// An offer goes from peer to peer until it meets a holder of its home, and leaves a trail. A
// claim for the coins which that node lacks goes back along the trail, and their arrivals
// forward again. So nobody sends a proof that it has not offered, or one twice.

// The first byte of a [Homing] message.
const (
	offerVerb   = 'o'
	claimVerb   = 'c'
	arrivalVerb = 'a'
	noticeVerb  = 'n'
	haveVerb    = 'i' // announces a notice
	wantVerb    = 'w'
)

const (
	maxHoming      = 64 << 10
	maxOfferTrails = 1 << 15
	trailLife      = time.Minute
	// offerWork is charged for each offer, so that one origin cannot push all trails out at once.
	offerWork work = 25
	// detours are the hops that a message may take beyond one for each open level.
	detours = 4
)

// A trail is an offer that the node has sent or passed on.
type trail struct {
	made  time.Time
	home  shard.Position
	to    *remote
	coins int
	// It is either of the node's own departures, or a peer's, by the number of that one's trail.
	own    []chain.Departure
	from   *remote
	number uint64

	claimed bool
	claimer uint64 // the number of the next hop's trail
	owed    int    // arrivals
}

// trails are numbered from 1, and the oldest make room.
type trails struct {
	kept    []trail
	dropped uint64
}

func (s *trails) add(t trail) (number uint64) {
	s.expire(t.made, maxOfferTrails-1)
	s.kept = append(s.kept, t)
	return s.dropped + uint64(len(s.kept))
}

func (s *trails) expire(now time.Time, most int) {
	for len(s.kept) > most || (len(s.kept) > 0 && now.Sub(s.kept[0].made) > trailLife) {
		s.kept[0], s.kept, s.dropped = trail{}, s.kept[1:], s.dropped+1
	}
}

// numbered returns nil unless that trail is kept.
func (s *trails) numbered(number uint64) *trail {
	if i := number - s.dropped - 1; i < uint64(len(s.kept)) {
		return &s.kept[i]
	}
	return nil
}

// carriers returns the peers that may be sent a [Homing] message.
func (e *Engine) carriers() []*remote {
	return slices.DeleteFunc(e.sources(), func(p *remote) bool { return p.careless })
}

// depthTowards returns the last level at which a scope holds the branch of a shard.
func (e *Engine) depthTowards(s chain.Scope, p shard.Position) int {
	for ok := true; ok && !s.Holds(e.tree, p); {
		p, ok = e.tree.Parent(p)
	}
	return p.Level
}

// A course is how a message travels to a shard.
type course struct {
	hops int // so far
	wary bool
}

func (c course) appendTo(data []byte) []byte {
	return codec.AppendBool(append(data, byte(c.hops+1)), c.wary)
}

func readCourse(r *codec.Reader) course { return course{int(r.Byte()), r.Bool()} }

// nextHop returns one of the peers that are nearest to a shard, or on a wary course any that
// is nearer than this node. If none is, a message may still find a way round.
func (e *Engine) nextHop(home shard.Position, c course, from *remote) *remote {
	if c.hops >= e.chain.Round().Levels()+detours {
		return nil
	}
	var best []*remote
	most, own := 0, e.depthTowards(e.scope, home)
	for _, p := range e.carriers() {
		depth := e.depthTowards(p.Scope, home)
		if c.wary {
			depth = min(depth, own+1)
		}
		switch {
		case p == from || depth < most:
		case depth == most:
			best = append(best, p)
		default:
			best, most = append(best[:0], p), depth
		}
	}
	if len(best) == 0 {
		return nil
	}
	hop := best[e.random.IntN(len(best))]
	if c.wary {
		hop = e.avoidBoldest(hop, best, home)
	}
	return hop
}

// avoidBoldest draws a hop again if no other peer claims more: to be nearer to a shard, or else to
// hold more. That is what a liar claims who wants all offers. The last draw stands, so each way stays open.
func (e *Engine) avoidBoldest(hop *remote, peers []*remote, home shard.Position) *remote {
	const draws = 2
	byClaim := func(p, q *remote) int {
		return cmp.Or(e.depthTowards(p.Scope, home)-e.depthTowards(q.Scope, home), q.Scope.Hold.Level-p.Scope.Hold.Level)
	}
	boldest := slices.MaxFunc(peers, byClaim)
	for i := 0; i < draws && byClaim(hop, boldest) == 0; i++ {
		hop = peers[e.random.IntN(len(peers))]
	}
	return hop
}

func (e *Engine) takeHoming(from *remote, m Message) error {
	if e.params.Spend != hbs.HomeShard || e.scope.Mode == chain.Light || e.standsIn() || !from.greeted {
		return nil
	}
	if len(m.Data) == 0 || !e.tree.Has(m.Shard) {
		return invalid("a %v message that is empty, or for no shard", m.Kind)
	}
	var take func(*remote, Message) error
	switch m.Data[0] {
	case claimVerb: // it can ask only for what the node has offered
		return e.takeClaim(from, m)
	case offerVerb:
		take = e.takeOffer
	case arrivalVerb:
		take = e.takeArrival
	case noticeVerb:
		take = e.takeNotice
	case haveVerb, wantVerb:
		take = e.takeNoticeLabel
	default:
		return nil // a later release may have more
	}
	return e.onCredit(&e.server.homing, from, m.Data, func() error { return take(from, m) })
}

func (e *Engine) sendOffer(o offer) {
	var ids []chainhash.Hash
	for _, d := range o.coins {
		ids = append(ids, d.Arrival)
	}
	e.passOffer(trail{home: o.coins[0].Home, own: o.coins}, course{wary: o.wary}, ids)
}

func (e *Engine) passOffer(t trail, c course, ids []chainhash.Hash) {
	if t.made, t.coins, t.to = e.now, len(ids), e.nextHop(t.home, c, t.from); t.to != nil {
		data := codec.AppendHashes(c.appendTo([]byte{offerVerb}), ids)
		e.send(t.to.ID, Message{Kind: Homing, Serial: e.trails.add(t), Shard: t.home, Data: data})
	}
}

func (e *Engine) takeOffer(from *remote, m Message) error {
	e.server.work += offerWork
	r := codec.NewReader(m.Data[1:])
	c, ids := readCourse(r), r.Hashes(maxOffer)
	switch err := r.Close(); {
	case err != nil:
		return invalid("offer: %w", err)
	case e.progress.state != Synced || len(ids) == 0:
		return nil
	case !e.chain.Holds(m.Shard):
		e.passOffer(trail{home: m.Shard, from: from, number: m.Serial}, c, ids)
		return nil
	}
	var lacked uint64
	for i, id := range ids {
		if awaits, err := e.pool.Awaits(chain.Departure{Home: m.Shard, Arrival: id}); e.check(err) == nil && awaits {
			lacked |= 1 << i
		}
	}
	if lacked != 0 {
		e.sendClaim(from, m.Serial, 0, lacked)
	}
	return nil
}

// sendClaim answers an offer with a bit for each coin. The node's own trail is 0 at the home.
func (e *Engine) sendClaim(to *remote, offer, own, lacked uint64) {
	if !to.gone {
		e.send(to.ID, Message{Kind: Homing, Serial: offer, Data: codec.AppendUvarints([]byte{claimVerb}, own, lacked)})
	}
}

func (e *Engine) takeClaim(from *remote, m Message) error {
	r := codec.NewReader(m.Data[1:])
	claimer, lacked := r.Uint64(), r.Uint64()
	if err := r.Close(); err != nil {
		return invalid("claim: %w", err)
	}
	t := e.trails.numbered(m.Serial)
	if t == nil || t.to != from || t.claimed {
		return nil
	}
	// Not an offence: after a restart of either side, a number may stand for another offer.
	lacked &= math.MaxUint64 >> (maxOffer - t.coins)
	if t.claimed, t.claimer = true, claimer; t.from != nil {
		t.owed = bits.OnesCount64(lacked)
		e.sendClaim(t.from, t.number, m.Serial, lacked)
	}
	for i, d := range t.own {
		if lacked>>i&1 == 0 {
			continue
		}
		if tx, err := e.chain.Arrival(d); e.check(err) == nil { // or else a reorganisation has undone it
			e.send(from.ID, Message{Kind: Homing, Serial: claimer, Shard: t.home, Data: append([]byte{arrivalVerb}, tx.Encode()...)})
		}
	}
	return nil
}

func (e *Engine) takeArrival(from *remote, m Message) error {
	tx, err := hbs.DecodeTx(m.Data[1:])
	if err != nil {
		return invalid("%w", err)
	}
	if _, ok := tx.Arrival(); !ok {
		return invalid("transaction %v is no arrival", tx.ID())
	}
	if err := e.checkPlace(tx, m.Shard); err != nil {
		return err
	}
	if e.chain.Holds(m.Shard) {
		return e.takeTx(from, tx)
	}
	t := e.trails.numbered(m.Serial)
	if t == nil || t.from != from || t.home != m.Shard || t.owed == 0 || t.to.gone {
		return nil
	}
	t.owed--
	// The next hop would blame this node for a forgery, so one that it cannot check stops here.
	if err := e.checkArrival(tx); err != nil {
		return blame(tx, err)
	}
	m.Serial = t.claimer
	e.send(t.to.ID, m)
	return nil
}

// checkArrival holds one against its proof, which takes only the root chain.
func (e *Engine) checkArrival(tx *hbs.Tx) error {
	s, err := e.chain.VerifyProof(tx.Proof(0))
	if err != nil {
		return err
	}
	departed, _ := tx.Proof(0).Coin(tx.Msg().TxIn[0].PreviousOutPoint)
	want, err := e.rules.NewArrival(s.Position, departed)
	if err == nil && want.WitnessID() != tx.WitnessID() {
		return fmt.Errorf("%w: %v is not that of the coin in its proof", hbs.ErrArrival, tx.ID())
	}
	return err
}

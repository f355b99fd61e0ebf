package peer

import (
	"cmp"
	"crypto/sha256"
	"encoding/binary"
	"fmt"
	"slices"
	"time"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain"
	"github.com/hbslib/go-hbs/shard"
)

// Under the home-shard rule a coin for another shard arrives by itself. This file has the
// part of its source: who offers which coins, and when. trail.go has the rest of their way.

const (
	// maxOffer is how many coins one offer names, and so the bits of a claim.
	maxOffer = 64
	// A node sends offers of about maxOffer coins and then pauses, since each may cost it a proof.
	offerPause = 125 * time.Millisecond
	// maxUnsent bounds the coins that wait for that. Any more wait for their next age.
	maxUnsent = 1 << 17
	// offerTurns is how many holders offer a coin at each age, if the lot finds no crowd.
	offerTurns = 2
)

// offers are those that the node has yet to send.
type offers struct {
	// round is the last whose departures it has looked at. Since then the root chain has
	// changed from the round at the height since.
	round *hbs.Round
	since int64

	unsent []offer // by time
	coins  int     // in them
	paused time.Time
}

// An offer is of coins that have one home.
type offer struct {
	at    time.Time
	coins []chain.Departure
	// wary is set if it is to take a random way. The shortest may always lead to the same liar.
	wary bool
}

// followRoots notes where a reorganisation has given coins new proofs.
func (e *Engine) followRoots(update chain.Update) {
	for _, ref := range update.Connected {
		if h := e.chain.Header(ref.Hash); h != nil && ref.Position == root {
			e.offers.since = min(e.offers.since, h.Height)
		}
	}
}

// bringHome sees to the coins that are due, once for each new root tip of a synced node.
func (e *Engine) bringHome() {
	o, round := &e.offers, e.chain.Round()
	if o.round == round || e.params.Spend != hbs.HomeShard || e.progress.state != Synced {
		return
	}
	since := min(o.since, round.Height()-1)
	o.round, o.since = round, round.Height()
	e.deliverHeld()
	e.planOffers(since)
}

// deliverHeld queues the arrivals that go from one held shard to another. It only announces
// them, since other holders may be doing the same.
func (e *Engine) deliverHeld() {
	queued, dropped, err := e.pool.Deliver()
	_ = e.check(err)
	for _, tx := range queued {
		e.out.Changes, dropped = append(e.out.Changes, Change{Queued: tx, Dropped: dropped}), nil
		p, _ := tx.Shard()
		e.publish(TxMessage(p, tx), tx.ID(), new(remote))
	}
}

func (e *Engine) planOffers(since int64) {
	type way struct{ source, home shard.Position }
	var ways []way
	o, coins, turns := &e.offers, make(map[way][]chain.Departure), make(map[shard.Position][]offer)
	for d, err := range e.chain.Departures(since) {
		if e.check(err) != nil || o.coins >= maxUnsent {
			break
		}
		if _, drawn := turns[d.Source]; !drawn {
			turns[d.Source] = e.drawTurns(d.Source)
		}
		if w := (way{d.Source, d.Home}); len(turns[d.Source]) > 0 && !e.chain.Holds(d.Home) {
			if coins[w] == nil {
				ways = append(ways, w)
			}
			coins[w], o.coins = append(coins[w], d), o.coins+len(turns[d.Source])
		}
	}
	for _, w := range ways {
		for _, turn := range turns[w.source] {
			for turn.coins = range slices.Chunk(coins[w], maxOffer) {
				o.unsent = append(o.unsent, turn)
			}
		}
	}
	slices.SortStableFunc(o.unsent, func(a, b offer) int { return a.at.Compare(b.at) })
	e.sendOffers()
}

// drawTurns returns the node's offers for a shard in this round, without their coins. The first
// waits for the root block to spread, and each later one for the coins of those before it.
func (e *Engine) drawTurns(source shard.Position) (turns []offer) {
	beat := min(max(250*time.Millisecond, e.params.Policy.Interval/20), 6*time.Second) + e.config.Lag
	take := func(place int) {
		wait := time.Duration(place)*beat + beat/2 + time.Duration(e.random.Int64N(int64(beat/2)))
		if place >= offerTurns {
			wait = offerTurns*beat + time.Duration(e.random.Int64N(int64(4*beat)))
		}
		turns = append(turns, offer{at: e.now.Add(wait), wary: place%2 == 1})
	}
	switch l := e.drawLot(source); {
	case l.rivals == 0:
		for place := range offerTurns {
			take(place)
		}
	case l.place < offerTurns || 2*l.place <= l.equals:
		take(l.place)
	}
	return turns
}

// A lot ranks the holders of a shard by how near they are to a leaf below it, which the root
// tip chooses. Nobody knows them all, but whoever is not the nearest has a nearer peer.
//
// Peers can claim to hold anything. So that they cannot silence a holder of the leaf itself,
// half of those speak up, however many there are.
type lot struct {
	rivals int // peers that hold the shard
	place  int // those of them that come before this node
	equals int // those that hold the leaf, if this node does
}

func (e *Engine) drawLot(source shard.Position) (l lot) {
	round := e.chain.Round()
	draw := func(name string) uint64 {
		sum := sha256.Sum256(fmt.Append(nil, round.Anchor(), source, " ", name))
		return binary.LittleEndian.Uint64(sum[:])
	}
	level := max(source.Level, round.Levels()-1)
	leaves := e.tree.Width(level - source.Level)
	leaf := shard.Position{Level: level, Index: source.Index*leaves + int(draw("")%uint64(leaves))}
	depth, number := e.depthTowards(e.scope, leaf), draw(e.config.Name)
	for _, p := range e.carriers() {
		other := e.depthTowards(p.Scope, leaf)
		if other < source.Level {
			continue
		}
		if l.rivals++; cmp.Or(cmp.Compare(other, depth), cmp.Compare(draw(p.ID), number)) > 0 {
			l.place++
		}
		if depth == level && other == level {
			l.equals++
		}
	}
	return l
}

// sendOffers sends those whose time has come, as far as the pace allows.
func (e *Engine) sendOffers() {
	o := &e.offers
	if !e.now.Before(o.paused) {
		for sent := 0; sent < maxOffer && len(o.unsent) > 0 && e.passed(o.unsent[0].at); {
			next := o.unsent[0]
			o.unsent[0], o.unsent = offer{}, o.unsent[1:]
			sent, o.coins, o.paused = sent+len(next.coins), o.coins-len(next.coins), e.now.Add(offerPause)
			e.sendOffer(next)
		}
	}
	if len(o.unsent) > 0 {
		e.wake(offerTimer, max(o.unsent[0].at.Sub(e.now), o.paused.Sub(e.now)))
	}
}

package growth

import (
	"bytes"
	"encoding/binary"
	"slices"

	"github.com/btcsuite/btcd/wire"

	"github.com/hbslib/go-hbs/examples/internal/homepay"
	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/segment"
	"github.com/hbslib/go-hbs/shard"
)

// The users make the load, all with one key. They pay from any shard in which they have a coin
// to any open one, so that each shard comes to have the same rate.
type users struct {
	payer   homepay.Payer
	script  []byte
	purse   map[shard.Position][]hbs.Coin
	pending []*payment
	spent   []wire.OutPoint // by all payments so far, the savers' too
}

// A payment is followed until all its coins are at home, and is sent again whenever it is lost.
type payment struct {
	source   shard.Position
	versions []*hbs.Tx // the last has the fees and tolls of today
	levels   int       // that were open when that was signed
	sign     func() (*hbs.Tx, error)
}

func (w *world) fundUsers() (coins []hbs.Coin) {
	const count, value = 150, 100_000 * segment.BTC
	payer := homepay.New([32]byte{1})
	payer.Padding = padding
	w.users = users{payer: payer, script: payer.Script(), purse: make(map[shard.Position][]hbs.Coin)}
	for i := range count {
		home := w.anyShard(firstLevels)
		coin := hbs.Coin{Value: value, Script: w.users.script, Home: home.Level, Shard: home.Index}
		binary.LittleEndian.PutUint64(coin.OutPoint.Hash[:], uint64(i+1))
		coins, w.users.purse[home] = append(coins, coin), append(w.users.purse[home], coin)
	}
	return coins
}

// anyShard returns one of the first levels, each as likely as the next.
func (w *world) anyShard(levels int) (p shard.Position) {
	for p.Index = w.random.IntN(1<<levels - 1); p.Index >= w.tree.Width(p.Level); p.Level++ {
		p.Index -= w.tree.Width(p.Level)
	}
	return p
}

// order makes the next payment of the load.
func (w *world) order() {
	if w.loadEnded > 0 {
		return
	}
	const tries = 100 // as new shards start empty
	for range tries {
		if w.payFrom(w.anyShard(w.round.Levels())) {
			break
		}
	}
	w.after(w.wait(w.loadAt(w.blocks())), w.order)
}

// callTheRoll spends a coin of each shard in which the users have one.
func (w *world) callTheRoll() {
	for p := range w.tree.LeavesFirst() {
		w.payFrom(p)
	}
}

// payFrom spends the users' oldest coin in a shard. It keeps half there if they have few left.
func (w *world) payFrom(source shard.Position) (paid bool) {
	const few, leastToSplit = 3, 20 * segment.BTC
	u := &w.users
	if len(u.purse[source]) == 0 {
		return false
	}
	coin, home := u.purse[source][0], w.anyShard(w.round.Levels())
	var keep []segment.Satoshi
	if u.purse[source] = u.purse[source][1:]; len(u.purse[source]) < few && coin.Value >= leastToSplit {
		keep = append(keep, coin.Value/2)
	}
	w.pay(func() (*hbs.Tx, error) { return u.payer.Send(w.round, coin, home, keep...) })
	return true
}

func (w *world) pay(sign func() (*hbs.Tx, error)) {
	p := &payment{sign: sign}
	if w.submit(p); w.err != nil {
		return
	}
	p.source, _ = p.versions[0].Shard()
	for _, in := range p.versions[0].Spends() {
		w.users.spent = append(w.users.spent, in.PreviousOutPoint)
	}
	w.users.pending = append(w.users.pending, p)
	w.stage().Payments++
}

// submit hands a payment to any node, which routes it to its shard.
func (w *world) submit(p *payment) {
	if p.levels != w.round.Levels() {
		tx, err := p.sign()
		if !w.ok("a wallet", err) {
			return
		}
		p.versions, p.levels = append(p.versions, tx), w.round.Levels()
	}
	if n := w.holder(root); n != nil {
		_, out := n.engine.Submit(w.time(), p.versions[len(p.versions)-1])
		n.handle(out)
	}
}

func (w *world) followPayments() { w.users.pending = slices.DeleteFunc(w.users.pending, w.follow) }

// follow asks a holder of a payment's shard about it, and reports whether it is complete.
func (w *world) follow(p *payment) (complete bool) {
	n := w.holder(p.source)
	if n == nil {
		return false
	}
	for _, tx := range p.versions {
		if n.chain().Includes(tx.ID()) {
			return w.collect(p.source, tx)
		}
		if queued, _ := n.engine.Pool().Tx(tx.ID()); queued != nil {
			return false
		}
	}
	w.submit(p)
	return false
}

// collect puts the coins of a payment in the purse, once all are at home under a root block.
// Only the engines bring them there.
func (w *world) collect(source shard.Position, tx *hbs.Tx) bool {
	coins := tx.Coins()
	for i, coin := range coins {
		if coin.Departs {
			arrival, err := w.rules.NewArrival(source, coin)
			if !w.ok("a wallet", err) {
				return false
			}
			coins[i], _ = arrival.Coin(0)
		}
		if !w.covered(w.rules.Home(coin), coins[i].OutPoint) {
			return false
		}
	}
	for _, coin := range coins {
		if home := w.rules.Home(coin); bytes.Equal(coin.Script, w.users.script) {
			w.users.purse[home] = append(w.users.purse[home], coin)
		}
	}
	return true
}

func (w *world) covered(p shard.Position, coin wire.OutPoint) bool {
	const enough = 2 // root blocks, so that a stale one undoes nothing
	n := w.holder(p)
	if n == nil {
		return false
	}
	status, err := n.chain().CoinStatus(coin, nil)
	return w.ok(n.name, err) && status.Covered && status.Age >= enough
}

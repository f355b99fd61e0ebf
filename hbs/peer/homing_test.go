package peer_test

import (
	"bytes"
	"encoding/binary"
	"encoding/json"
	"slices"
	"testing"
	"time"

	"github.com/btcsuite/btcd/chaincfg/chainhash"
	"github.com/stretchr/testify/require"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain"
	"github.com/hbslib/go-hbs/hbs/peer"
	ct "github.com/hbslib/go-hbs/internal/chaintest"
	"github.com/hbslib/go-hbs/shard"
)

var source, home = ct.At(2, 0), ct.At(2, 3)

func newHomeNetwork(t *testing.T, levels int, options ...ct.Option) *network {
	return networkOf(t, ct.NewHome(t, levels, append([]ct.Option{everySecond}, options...)...))
}

// newLine has one holder of each of four leaves, in a row. So source and home are three hops apart.
func newLine(t *testing.T, config func(shard.Position) peer.Config) (net *network, first, last *node) {
	net = newHomeNetwork(t, 3)
	for i := range 4 {
		net.add(config(ct.At(2, i)), net.nodes[max(0, i-1):]...)
	}
	net.run(time.Second)
	return net, net.nodes[0], net.nodes[3]
}

// send submits a payment of a genesis coin to some homes, and returns its arrivals.
func (n *node) send(from shard.Position, homes ...shard.Position) (tx *hbs.Tx, arrivals []chainhash.Hash) {
	n.net.Helper()
	tx = n.net.model.Pay([]hbs.Coin{n.net.model.CoinAt(from)}, homes)
	require.NoError(n.net, n.submit(tx).Err)
	for _, coin := range tx.Coins() {
		if coin.Departs {
			arrivals = append(arrivals, ct.Must(n.net.rules.NewArrival(from, coin)).ID())
		}
	}
	return tx, arrivals
}

func (n *node) queued(id chainhash.Hash) *hbs.Tx {
	tx, _ := n.Pool().Tx(id)
	return tx
}

func isHoming(m peer.Message, verb byte) bool { return m.Kind == peer.Homing && m.Data[0] == verb }

// countHoming counts the messages that bring coins home, and their bytes, by their first byte.
func (net *network) countHoming() (messages, sizes map[byte]int) {
	messages, sizes = make(map[byte]int), make(map[byte]int)
	net.tamper = func(l *letter) bool {
		if l.Kind == peer.Homing {
			messages[l.Data[0]]++
			sizes[l.Data[0]] += len(l.Encode())
		}
		return true
	}
	return messages, sizes
}

func TestACoinArrivesOnceFromItsOnlyHolder(t *testing.T) {
	net, _, last := newLine(t, holding)
	neighbour := net.add(holding(home), last)
	messages, sizes := net.countHoming()
	_, arrivals := last.send(source, home)
	net.rounds(1, net.nodes...)
	net.run(time.Second)
	require.NotNil(t, neighbour.queued(arrivals[0]), "the home passes it on")

	net.rounds(20, net.nodes...)
	require.True(t, last.Chain().Includes(arrivals[0]))
	require.Equal(t, 3, messages['a'], "one proof for each hop")
	require.Equal(t, 3*2*6, messages['o'], "two offers at each of the ages 0, 1, 2, 4, 8 and 16")
	require.LessOrEqual(t, sizes['o']/messages['o'], 40)
	net.requireAgreement(net.nodes...)
}

func TestThousandsOfCoinsArriveFromOneRootBlock(t *testing.T) {
	net := newHomeNetwork(t, 3, func(p *hbs.Params) {
		for i := range p.Genesis.Coins {
			p.Genesis.Coins[i].Value = 1 << 40
		}
	})
	first := net.add(holding(source))
	middle := net.add(holding(ct.At(2, 1)), first)
	last := net.add(holding(right), middle)
	net.run(time.Second)
	messages, _ := net.countHoming()
	_, arrivals := first.send(source, slices.Repeat([]shard.Position{home, ct.At(2, 2)}, 1000)...)
	net.rounds(1, net.nodes...)
	net.run(10 * time.Second)
	require.Equal(t, len(arrivals), last.Pool().Len())
	require.Equal(t, 2*len(arrivals), messages['a'])
	net.requireAgreement(net.nodes...)
}

func TestAPrunedHolderOffersACoinWhoseOffersWereLost(t *testing.T) {
	net, first, last := newLine(t, pruning)
	net.tamper = func(l *letter) bool { return l.Kind != peer.Homing }
	tx, arrivals := first.send(source, home)
	net.rounds(30, net.nodes...)
	_, err := first.Chain().Tx(tx.ID())
	require.ErrorIs(t, err, chain.ErrPruned)
	require.False(t, last.Chain().Includes(arrivals[0]))

	net.tamper = nil
	first.stop()
	first.start(first.config, net.nodes[1])
	net.rounds(6, net.nodes...)
	require.True(t, last.Chain().Includes(arrivals[0]))
	net.requireAgreement(net.nodes...)
}

func TestAVoidedProofIsReplaced(t *testing.T) {
	net, first, last := newLine(t, holding)
	_, arrivals := first.send(source, home)
	net.rounds(1, net.nodes...)
	first.mine(source)
	net.run(time.Second)
	voided := last.queued(arrivals[0]).Proof(0).Root()

	rival := net.model.Fork()
	longer := []*hbs.Block{rival.Mine(ct.Root), rival.Mine(ct.Root)}
	first.give(longer...)
	net.run(time.Second)
	require.False(t, last.Chain().IsBest(voided))
	require.Nil(t, last.queued(arrivals[0]))
	net.rounds(3, net.nodes...)
	require.NotEqual(t, voided, ct.Must(last.Chain().Tx(arrivals[0])).Proof(0).Root())
	net.requireAgreement(net.nodes...)
}

func TestAFewOfManyHoldersOffer(t *testing.T) {
	net := newHomeNetwork(t, 5)
	for i := range 8 {
		net.add(holding(ct.At(4, i)), net.nodes...)
	}
	last := net.add(holding(right), net.nodes...)
	net.run(time.Second)
	messages, _ := net.countHoming()
	_, arrivals := last.send(left, right)
	net.rounds(1, net.nodes...)
	net.run(2 * time.Second)
	require.NotNil(t, last.queued(arrivals[0]))
	require.Equal(t, 2, messages['o'])
}

func TestACoinGetsPastPeersThatSwallowOffers(t *testing.T) {
	net := newHomeNetwork(t, 3)
	first := net.add(holding(source))
	middle := net.add(holding(ct.At(2, 2)), first)
	last := net.add(holding(home), middle)
	honest := slices.Clone(net.nodes)
	liar := net.add(holding(ct.Root), first)
	net.run(time.Second)
	net.tamper = func(l *letter) bool { // it claims the whole tree, and gives no transaction
		isTx := (l.Kind == peer.Body || l.Kind == peer.Have) && l.Data[0] == 't'
		return (l.to != liar || l.Kind != peer.Homing) && (l.from != liar || !isTx)
	}
	_, arrivals := first.send(source, home)
	net.rounds(20, honest...)
	require.True(t, last.Chain().Includes(arrivals[0]))
}

func TestARandomWaySeldomLeadsToThePeerThatClaimsMost(t *testing.T) {
	const offers = 800
	net := newHomeNetwork(t, 3)
	n := net.add(holding(source))
	sender, bold := net.add(holding(source), n), net.add(holding(ct.Root), n)
	net.add(holding(home), n)
	net.run(time.Second)
	toBold := 0
	for range offers {
		offer := peer.Message{Kind: peer.Homing, Shard: home, Data: append([]byte{'o', 1, 1, 1}, make([]byte, 32)...)}
		if n.Receive(net.now, sender.name, offer).Send[0].To == bold.name {
			toBold++
		}
	}
	require.InDelta(t, offers/8, toBold, offers/20, "three draws between two peers")
}

func TestAClaimBringsOnlyWhatWasOfferedAndOnlyOnce(t *testing.T) {
	net, first, _ := newLine(t, holding)
	var offers []peer.Message
	net.tamper = func(l *letter) bool {
		if isHoming(l.Message, 'o') {
			offers = append(offers, l.Message)
		}
		return l.Kind != peer.Homing
	}
	first.send(source, home, home)
	net.rounds(1, net.nodes...)
	net.run(time.Second)
	stranger := net.add(holding(home), first)
	net.run(time.Second)
	claim := func(from *node, number uint64) int {
		data := binary.AppendUvarint([]byte{'c', 0}, 1<<64-1)
		return len(first.Receive(net.now, from.name, peer.Message{Kind: peer.Homing, Serial: number, Data: data}).Send)
	}
	require.Zero(t, claim(stranger, offers[0].Serial))
	require.Zero(t, claim(net.nodes[1], offers[0].Serial+100))
	require.Equal(t, 2, claim(net.nodes[1], offers[0].Serial))
	require.Zero(t, claim(net.nodes[1], offers[0].Serial))
}

func TestAForgedArrivalStopsAtTheFirstHop(t *testing.T) {
	for name, spoil := range map[string]func(*hbs.Tx) *hbs.Tx{
		"more value": func(tx *hbs.Tx) *hbs.Tx {
			msg := tx.Msg().Copy()
			msg.TxOut[0].Value++
			return ct.Must(ct.Must(hbs.NewTx(msg)).WithProofs(tx.Proof(0)))
		},
		"no proof": func(tx *hbs.Tx) *hbs.Tx { return ct.Must(tx.WithProofs()) },
	} {
		t.Run(name, func(t *testing.T) {
			net, first, last := newLine(t, holding)
			net.tamper = func(l *letter) bool {
				if isHoming(l.Message, 'a') {
					require.Equal(t, first.name, l.from.name)
					l.Data = append([]byte{'a'}, spoil(ct.Must(hbs.DecodeTx(l.Data[1:]))).Encode()...)
				}
				return true
			}
			first.send(source, home)
			net.rounds(1, net.nodes...)
			net.run(time.Second)
			require.Len(t, net.nodes[1].drops, 1)
			require.ErrorIs(t, net.nodes[1].drops[0].Reason, peer.ErrPeer)
			require.Zero(t, last.Pool().Len())
		})
	}
}

func TestMalformedHomingIsAnOffence(t *testing.T) {
	net := newHomeNetwork(t, 3)
	n := net.add(holding(source))
	payment := net.model.Send(net.model.CoinAt(source), home)
	for _, m := range []peer.Message{
		{},
		{Data: []byte{'o', 1, 0, 0}, Shard: ct.At(3, 0)},
		{Data: []byte{'o', 1, 0, 1}},
		{Data: append([]byte{'o', 1, 0, 65}, make([]byte, 65*32)...)},
		{Data: []byte{'c', 0}},
		{Data: []byte{'a', 3}},
		{Data: append([]byte{'a'}, payment.Encode()...), Shard: source},
	} {
		liar := net.add(holding(home), n)
		net.run(time.Second)
		m.Kind = peer.Homing
		out := n.Receive(net.now, liar.name, m)
		require.Len(t, out.Drop, 1, "%x", m.Data)
		require.ErrorIs(t, out.Drop[0].Reason, peer.ErrPeer)
	}
}

func TestGossipOfAForgedArrivalOrAPayoutIsAnOffence(t *testing.T) {
	net := newHomeNetwork(t, 3)
	m := net.model
	tx := m.Send(m.CoinAt(source), home)
	m.MineRound(tx)
	richer := ct.Output(tx)
	richer.Value++
	forged := ct.Must(ct.Must(net.rules.NewArrival(source, richer)).WithProofs(m.ArrivalOf(source, ct.Output(tx)).Proof(0)))
	m.MineRounds(4)
	payout := m.Build(home).Txs[1]

	n := net.add(holding(home))
	net.now = m.Now
	gossip := func(tx *hbs.Tx) []peer.Drop {
		from := net.add(holding(home), n)
		net.run(time.Second)
		return n.Receive(net.now, from.name, peer.TxMessage(home, tx)).Drop
	}
	require.Empty(t, gossip(forged), "its root block is not known here")
	n.give(m.Blocks...)
	require.ErrorIs(t, gossip(forged)[0].Reason, hbs.ErrArrival)
	require.ErrorIs(t, gossip(payout)[0].Reason, hbs.ErrPayout)
}

func TestAnyoneMaySubmitAnArrival(t *testing.T) {
	net, first, last := newLine(t, holding)
	net.tamper = func(l *letter) bool { return l.Kind != peer.Homing }
	tx, arrivals := first.send(source, home)
	net.rounds(1, net.nodes...)
	net.run(time.Second)
	bare := ct.Must(net.rules.NewArrival(source, ct.Output(tx)))
	require.Equal(t, last.name, net.nodes[1].submit(bare).Receipt.Holder, "a neighbour of the source finds the proof")
	require.NotNil(t, last.queued(arrivals[0]))
}

func TestAPaymentIsFollowedToItsArrivals(t *testing.T) {
	net := newHomeNetwork(t, 2)
	payer := net.add(holding(left))
	payee := net.add(holding(right), payer)
	light := net.add(phone, payer, payee)
	net.run(time.Second)
	net.tamper = func(l *letter) bool {
		require.False(t, isRequest(l.Message, "proofs"), "a payment needs none")
		return true
	}
	tx, arrivals := light.send(left, left, right)
	net.tamper = nil
	expect := func(n *node, state, source string) {
		t.Helper()
		r, _ := n.await(n.Payment(net.now, tx.ID()))
		require.NoError(t, r.Err)
		want := peer.Arrival{Output: 1, ID: arrivals[0], Home: right, Value: tx.Coins()[1].Value, State: state, Source: source}
		require.Equal(t, []peer.Arrival{want}, r.Payment.Arrivals)
		require.Equal(t, ct.Fee+ct.Toll, *r.Payment.Fee)
	}
	expect(payer, peer.Departing, "")
	expect(payee, peer.Departing, peer.FromBlocks)
	net.rounds(1, payer, payee)
	net.run(time.Second)
	expect(payer, peer.Queued, peer.FromPeer)
	expect(payee, peer.Queued, peer.FromBlocks)
	payee.mine(right)
	expect(light, peer.Included, peer.FromPeer)
	expect(payee, peer.Included, peer.FromBlocks)
	net.rounds(2, payer, payee)
	expect(light, peer.Covered, peer.FromProof)
	expect(payee, peer.Covered, peer.FromBlocks)

	many, _ := payer.send(left, slices.Repeat([]shard.Position{right}, 40)...)
	r, _ := light.await(light.Payment(net.now, many.ID()))
	require.Equal(t, 40, len(r.Payment.Arrivals)+r.Payment.MoreArrivals)
	net.requireAgreement(net.nodes...)
}

func TestAnArrivalsFeeIsItsToll(t *testing.T) {
	net, first, last := newLine(t, holding)
	_, arrivals := first.send(source, home)
	net.rounds(3, net.nodes...)
	require.Equal(t, ct.Toll, *ct.Must(peer.Trace(last.Chain(), last.Pool(), arrivals[0])).Fee)
}

func TestAPayeeChecksAReportedArrivalAgainstItsOwnShard(t *testing.T) {
	for name, lie := range map[string]func(p *peer.Payment, other chainhash.Hash){
		"more value":        func(p *peer.Payment, _ chainhash.Hash) { p.Arrivals[0].Value++ },
		"another output":    func(p *peer.Payment, _ chainhash.Hash) { p.Arrivals[0].Output++ },
		"another payment's": func(p *peer.Payment, other chainhash.Hash) { p.Arrivals[0].ID = other },
		"twice":             func(p *peer.Payment, _ chainhash.Hash) { p.Arrivals = append(p.Arrivals, p.Arrivals[0]) },
	} {
		t.Run(name, func(t *testing.T) {
			net := newHomeNetwork(t, 2)
			payer := net.add(holding(left))
			payee := net.add(holding(right), payer)
			net.run(time.Second)
			tx, _ := payer.send(left, right)
			_, others := payer.send(left, right)
			net.tamper = func(l *letter) bool {
				var p peer.Payment
				if l.Kind == peer.Reply && json.Unmarshal(l.Data, &p) == nil && len(p.Arrivals) > 0 {
					lie(&p, others[0])
					l.Data = ct.Must(json.Marshal(p))
				}
				return true
			}
			for range 2 { // in the mempool, and then in a block
				net.rounds(1, payer, payee)
				net.run(time.Second)
				r, _ := payee.await(payee.Payment(net.now, tx.ID()))
				require.True(t, len(r.Payment.Arrivals) == 1 || len(payee.drops) > 0)
				for _, a := range r.Payment.Arrivals {
					require.Equal(t, peer.Departing, a.State)
				}
			}
		})
	}
}

func TestFundsCountACoinOnceItHasArrived(t *testing.T) {
	net := newHomeNetwork(t, 2)
	payer := net.add(holding(left))
	payee := net.add(holding(right), payer)
	net.run(time.Second)
	script := []byte{0x52}
	tx := net.model.Send(net.model.CoinAt(left), right, ct.To(script))
	require.NoError(t, payer.submit(tx).Err)
	for _, want := range []int{0, 0, 1} {
		for _, n := range net.nodes {
			r, _ := n.await(n.Funds(net.now, script))
			require.Len(t, r.Funds.Coins, want)
			for _, coin := range r.Funds.Usable(script, false) {
				require.Equal(t, right, net.rules.Home(coin))
				require.Equal(t, ct.Output(tx).Value, coin.Value)
			}
		}
		net.rounds(1, payer, payee)
		net.run(time.Second)
	}
	net.requireAgreement(net.nodes...)
}

func TestAJoinerPaysOutAndIsAskedAboutIt(t *testing.T) {
	net := newHomeNetwork(t, 2, func(p *hbs.Params) { p.PayoutInterval = 24 })
	first := net.add(pruning(ct.Root))
	net.rounds(23, first)
	joiner := net.add(withSnapshot(pruning(right)), first)
	other := net.add(withSnapshot(pruning(left)), first)
	net.run(5 * time.Second)
	require.NotNil(t, joiner.Chain().Horizon())
	require.Len(t, ct.Must(joiner.Chain().Unpaid(right)), 23)
	net.rounds(3, joiner, other)
	payout := ct.Must(joiner.Chain().Block(joiner.Chain().Tip(right).Hash())).Txs[1]
	r, _ := other.await(other.Payment(net.now, payout.ID()))
	require.Equal(t, peer.Covered, r.Payment.State)
	net.requireAgreement(net.nodes...)
}

func TestACoinArrivesInALevelThatHasJustOpened(t *testing.T) {
	params := ct.HomeParams(t, 2, shard.MaxLevels, func(p *hbs.Params) { p.Policy.Interval, p.Policy.Window = roundEvery, 4 })
	net := networkOf(t, ct.Open(t, ct.Must(hbs.NewRules(params)), chain.Config{}))
	first := net.add(holding(left))
	last := net.add(holding(right), first)
	first.votes, last.votes = true, true
	net.run(time.Second)
	net.rounds(8, first, last)
	require.Equal(t, 3, last.Chain().Round().Levels())
	first.votes, last.votes = false, false

	late := net.add(holding(ct.At(shard.MaxLevels-1, 1<<(shard.MaxLevels-1)-1)), last)
	net.run(time.Second)
	_, arrivals := late.send(left, home)
	net.rounds(3, first, last)
	require.True(t, late.Chain().Includes(arrivals[0]))
	_, unreachable := late.balance(ct.Anyone())
	require.Equal(t, []shard.Position{left, source, ct.At(2, 1)}, unreachable, "no closed shard is asked for")
}

// The clock is virtual, and the home's blocks come at random at the pace of a middle level, which is the slowest.
func TestTheMedianArrivalIsWithinAMinuteOfRootCover(t *testing.T) {
	const interval, pace, coins = 10 * time.Minute, 24, 21
	net := newHomeNetwork(t, 3, func(p *hbs.Params) { p.Policy.Interval, p.MaxFuture = interval, 2*time.Hour })
	first := net.add(holding(source))
	middle := net.add(holding(ct.At(2, 1)), first)
	last := net.add(holding(right), middle)
	net.run(time.Second)
	var waits []time.Duration
	for coin := net.model.CoinAt(source); len(waits) < coins; {
		tx := net.model.Pay([]hbs.Coin{coin}, []shard.Position{source, source, right})
		require.NoError(t, first.submit(tx).Err)
		for _, p := range []shard.Position{source, left, ct.Root} {
			net.run(time.Minute)
			first.mine(p)
		}
		covered, arrival := net.now, ct.Must(net.rules.NewArrival(source, tx.Coins()[2])).ID()
		for !last.Chain().Includes(arrival) {
			require.Less(t, net.now.Sub(covered), interval)
			net.run(time.Duration(net.random.ExpFloat64() * float64(interval/pace)))
			last.mine(right)
		}
		if waits, coin = append(waits, net.now.Sub(covered)), tx.Coins()[0]; len(waits)%3 == 0 {
			coin = net.model.CoinAt(source)
		}
	}
	slices.Sort(waits)
	t.Log("the median is", waits[coins/2])
	require.Less(t, waits[coins/2], time.Minute)
}

func TestAFloodOfOffersIsPassedOver(t *testing.T) {
	net, first, _ := newLine(t, holding)
	offer := peer.Message{Kind: peer.Homing, Shard: home, Data: append([]byte{'o', 1, 0, 1}, make([]byte, 32)...)}
	passed := 0
	for range 1 << 15 {
		passed += len(net.nodes[1].Receive(net.now, first.name, offer).Send)
	}
	require.Greater(t, passed, 10_000)
	require.Less(t, passed, 20_000)
}

// The first releases send no genesis, and so may be of any network.
func TestAPeerOfTheFirstReleasesIsOfferedNothing(t *testing.T) {
	net := newHomeNetwork(t, 3)
	first := net.add(holding(source))
	net.tamper = func(l *letter) bool {
		if l.to == first && bytes.Contains(l.Data, []byte(`"genesis"`)) {
			l.Data = []byte(`{"level":2,"index":3}`)
		}
		require.NotEqual(t, peer.Homing, l.Kind)
		return true
	}
	net.add(holding(home), first)
	net.run(time.Second)
	first.send(source, home)
	net.rounds(3, first)
	require.NotNil(t, first.Chain().Covered(source))
}

package peer_test

import (
	"bytes"
	"fmt"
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

func TestAPaymentCrossesShardsByWayOfRelays(t *testing.T) {
	ct.ForEach(t, func(t *testing.T, structure hbs.Structure) {
		net := newNetwork(t, structure, 3)
		var leaves []*node
		for i := range 4 {
			leaves = append(leaves, net.add(holding(ct.At(2, i))))
		}
		leaves[0].connect(leaves[1], leaves[2])
		leaves[2].connect(leaves[3])
		light := net.add(peer.Config{Chain: chain.Config{Scope: chain.Scope{Mode: chain.Light}}}, leaves[0])
		tx := ct.Send(net.rules.Tree(), net.model.CoinAt(ct.At(2, 3)), ct.At(2, 0))
		require.Equal(t, peer.Receipt{ID: tx.ID(), Shard: ct.At(2, 3), Holder: leaves[3].name}, light.submit(tx).Receipt)
		require.NoError(t, leaves[0].submit(tx).Err, "a repeat does no harm")

		light.connect(leaves[3])
		leaves[0].connect(leaves[3])
		net.run(time.Second)
		queued, _ := light.await(light.Payment(net.now, tx.ID()))
		require.Equal(t, []string{peer.Queued, peer.FromPeer}, []string{queued.Payment.State, queued.Payment.Source})
		net.rounds(4, leaves...)
		covered, _ := light.await(light.Payment(net.now, tx.ID()))
		require.Equal(t, []string{peer.Covered, peer.FromProof}, []string{covered.Payment.State, covered.Payment.Source})
		proved, _ := light.await(light.Prove(net.now, tx.ID()))
		require.Equal(t, tx.ID(), proved.Proof.TxID())

		// The node that is given it fetches the proof of its coin.
		require.Equal(t, leaves[0].name, light.submit(ct.Spend(ct.Output(tx))).Receipt.Holder)
		var refusal *peer.RefusalError
		require.ErrorAs(t, light.submit(ct.Spend(ct.Output(tx), ct.Variant(1))).Err, &refusal)
		require.False(t, refusal.Early)
		unknown, _ := light.await(light.Payment(net.now, chainhash.Hash{1}))
		require.ErrorIs(t, unknown.Err, chain.ErrNotFound)
		net.requireAgreement(leaves...)
	}, hbs.Concurrent, hbs.Merged)
}

func TestAPaymentToAShardWithNoHolderFails(t *testing.T) {
	net := newNetwork(t, hbs.Merged, 2)
	a := net.add(holding(left))
	net.add(holding(left), a)
	require.ErrorIs(t, a.submit(ct.Spend(net.model.CoinAt(right))).Err, peer.ErrUnreachable)
	require.ErrorAs(t, a.submit(nil).Err, new(*peer.RefusalError))
}

func TestOnlyASyncedHolderAnswers(t *testing.T) {
	net := newNetwork(t, hbs.Merged, 2)
	asker := net.add(pruning(left))
	holder, stranded := net.add(pruning(right), asker), net.add(holding(right), asker)
	net.run(time.Second)
	asker.pay(right, bob)
	net.rounds(3, asker, holder)
	stranded.stop()
	asker.pay(right, bob)
	net.rounds(20, asker, holder)
	want, _ := asker.balance(bob)
	require.NotZero(t, want)

	stranded.start(holding(right), asker, holder)
	net.run(time.Second)
	require.Equal(t, peer.Stranded, stranded.State())
	own, _ := stranded.await(stranded.Funds(net.now, bob))
	require.ErrorIs(t, own.Err, peer.ErrNotSynced)

	// A node refuses by itself. One of the first releases would not, but its requests give it away.
	for _, released := range []bool{false, true} {
		asked := 0
		net.tamper = func(l *letter) bool {
			if l.to == stranded && isRequest(l.Message, "holdings") {
				asked++
			}
			if released && l.from == stranded && bytes.Contains(l.Data, []byte(`"genesis"`)) {
				l.Data = []byte(`{"level":1,"index":1}`)
			}
			return true
		}
		asker.disconnect(stranded, holder)
		asker.connect(stranded, holder)
		net.run(20 * time.Second)
		for range 8 {
			got, unreachable := asker.balance(bob)
			require.Equal(t, want, got)
			require.Empty(t, unreachable)
		}
		holder.disconnect(asker)
		_, unreachable := asker.balance(bob)
		require.Equal(t, []shard.Position{right}, unreachable)
		require.Equal(t, released, asked == 0)
	}
}

func TestTheOtherHolderIsAskedIfOneIsPaused(t *testing.T) {
	for paused := range 2 {
		net, asker, b := halves(t)
		holders := []*node{b, net.add(holding(right), asker, b)}
		net.run(time.Second)
		holders[paused].paused = true
		var total time.Duration
		for range 4 {
			r, took := asker.await(asker.Funds(net.now, bob))
			require.Len(t, r.Funds.Usable(bob, false), 2)
			total += took
		}
		require.Less(t, total, 3*time.Second, "it is waited for once at most")
	}
}

// rewrite changes the frames with which a node answers a method.
func (net *network) rewrite(from *node, method string, change func([]byte) []byte) {
	var serials []uint64
	net.tamper = func(l *letter) bool {
		if l.to == from && isRequest(l.Message, method) {
			serials = append(serials, l.Serial)
		}
		if l.from == from && l.Kind == peer.Reply && len(l.Data) > 0 && slices.Contains(serials, l.Serial) {
			l.Data = change(l.Data)
			return l.Data != nil
		}
		return true
	}
}

func TestOnlyWhatAProofBearsOutIsSpendable(t *testing.T) {
	net, asker, holder := halves(t)
	value := ct.Output(ct.Spend(net.model.CoinAt(left))).Value
	for old, lie := range map[string]string{
		fmt.Sprintf(`"value":%d`, value): fmt.Sprintf(`"value":%d`, value+1),
		`"index":0,"value"`:              `"index":7,"value"`,
	} {
		net.rewrite(holder, "holdings", func(frame []byte) []byte { return bytes.Replace(frame, []byte(old), []byte(lie), 1) })
		total, _ := asker.balance(bob)
		require.Equal(t, value, total, "its own shard's coin alone")
	}

	net.rewrite(holder, "holdings", func(frame []byte) []byte { return bytes.Replace(frame, []byte(`"value":`), []byte(`"value":-`), 1) })
	_, unreachable := asker.balance(bob)
	require.Equal(t, []shard.Position{right}, unreachable)
	require.ErrorContains(t, asker.drops[0].Reason, "impossible coin")
}

func TestAHolderIsAskedOnceForAllItsShardsUnlessItLacksTheMethod(t *testing.T) {
	net := newNetwork(t, hbs.Merged, 3)
	whole := net.add(peer.Config{})
	asker := net.add(holding(ct.At(2, 3)), whole)
	for index := range 4 {
		whole.pay(ct.At(2, index), bob)
	}
	net.rounds(3, whole)
	want, _ := whole.balance(bob)
	for released, lists := range map[bool]int{false: 1, true: 4} {
		count := 0
		net.tamper = func(l *letter) bool {
			if released && isRequest(l.Message, "holdings") {
				l.Data = []byte(`{"method":"unknown"}`)
			}
			if isRequest(l.Message, "holdings") || isRequest(l.Message, "coins") {
				count++
			}
			return true
		}
		got, _ := asker.balance(bob)
		require.Equal(t, want, got)
		require.Equal(t, lists, count)
	}
}

func TestAProofIsRenewedWhenItsRootBlockLoses(t *testing.T) {
	net := newNetwork(t, hbs.Concurrent, 2)
	made := ct.Send(net.rules.Tree(), net.model.CoinAt(left), right)
	loser, winner := net.model.Fork(), net.model.Fork()
	first, second := loser.MineRound(made), append(winner.MineRound(made), winner.MineRounds(7)...)
	net.now = winner.Now
	maker, spender := net.add(holding(left)), net.add(holding(right))
	maker.give(first...)
	spender.give(first...)
	spender.connect(maker)
	net.run(time.Second)

	require.NoError(t, spender.submit(ct.Spend(ct.Output(made))).Err)
	require.Equal(t, loser.Tip(ct.Root).Hash(), spender.Pool().Queue(right)[0].Proof(0).Root())
	maker.give(second...)
	spender.give(second...)
	net.run(time.Second)
	require.Equal(t, 1, spender.Pool().Len())
	require.True(t, winner.IsBest(spender.Pool().Queue(right)[0].Proof(0).Root()))
}

func TestAForgottenQuestionHasNoResult(t *testing.T) {
	net, asker, _ := halves(t)
	ticket, out := asker.Funds(net.now, bob)
	asker.handle(out)
	asker.handle(asker.Forget(net.now, ticket))
	net.run(time.Minute)
	require.NotContains(t, asker.results, ticket)
}

// The holder has mined alone, and has no reason to think itself behind until it meets the asker.
func TestAHolderThatWasCutOffComparesNotesBeforeItAnswers(t *testing.T) {
	for _, ownRounds := range []int{0, 17} {
		net := newNetwork(t, hbs.Merged, 2)
		asker := net.add(pruning(left))
		holder, stray := net.add(pruning(right), asker), net.add(holding(right), asker)
		net.run(time.Second)
		stray.disconnect(asker)
		asker.pay(right, bob)
		net.rounds(20, asker, holder)
		net.rounds(ownRounds, stray)
		holder.stop()

		stray.connect(asker)
		net.run(2 * latency)
		total, unreachable := asker.balance(bob)
		require.Zero(t, total)
		require.Equal(t, []shard.Position{right}, unreachable)
	}
}

func TestAHolderComparesNotesAgainWithAnAskerThatLetItDown(t *testing.T) {
	net, asker, holder := halves(t)
	asker.disconnect(holder)
	net.tamper = func(l *letter) bool {
		if l.from == holder && isRequest(l.Message, "inventory") {
			holder.tell(asker, peer.Message{Kind: peer.Refuse, Serial: l.Serial})
		}
		return true
	}
	asker.connect(holder)
	net.run(5 * latency)
	net.tamper = nil
	r, took := asker.await(asker.Funds(net.now, bob))
	require.Empty(t, r.Funds.Unreachable)
	require.Less(t, took, 20*latency, "it does not wait for a poll")
}

func TestAHolderAnswersAnAskerWhoseWorkADisputeHasTakenOff(t *testing.T) {
	net := newNetwork(t, hbs.Merged, 2)
	asker, old := net.add(pruning(left)), net.add(pruning(right))
	asker.connect(old)
	net.rounds(20, asker, old)
	holder := net.add(withSnapshot(pruning(right)), asker, old)
	net.run(5 * time.Second)
	net.requireAgreement(asker, old, holder)
	old.stop()
	tip := chain.Ref{Hash: asker.Chain().Round().Anchor()}
	for _, n := range []*node{asker, holder} {
		out, err := n.Do(net.now, func(c *chain.Chain) (chain.Update, error) { return c.Doubt(tip, nil) })
		require.NoError(t, err)
		n.handle(out)
	}
	_, unreachable := asker.balance(bob)
	require.Empty(t, unreachable)
}

// The asker keeps every block, but none of the stray's shard.
func TestAHolderOnALesserForkKeepsSilentIfAnyPeerHasPrunedTheBetterOne(t *testing.T) {
	net := newNetwork(t, hbs.Merged, 2)
	asker := net.add(holding(left))
	holder, stray := net.add(pruning(right), asker), net.add(holding(right), asker)
	net.run(time.Second)
	stray.disconnect(asker)
	asker.pay(right, bob)
	net.rounds(20, asker, holder)
	net.rounds(17, stray)

	stray.connect(asker, holder)
	net.run(20 * latency)
	holder.disconnect(asker)
	total, unreachable := asker.balance(bob)
	require.Zero(t, total)
	require.Equal(t, []shard.Position{right}, unreachable)
}

package peer_test

import (
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain"
	"github.com/hbslib/go-hbs/hbs/peer"
	ct "github.com/hbslib/go-hbs/internal/chaintest"
)

// condemning returns a holder that has refused a forgery, and has the root block that
// names it waiting. The other node has taken both on trust.
func condemning(net *network, config peer.Config) (holder, fooled *node) {
	trusting := holding(right)
	trusting.NoDisputes = true
	holder, fooled = net.add(config), net.add(trusting)
	forged := net.model.Forge(left, ct.Spend(net.model.CoinAt(left), ct.Paying(1<<50)))
	fooled.give(&hbs.Block{Header: forged.Header})
	_, err := holder.AddBlock(net.now, forged)
	require.ErrorIs(net, err, hbs.ErrOverspend)
	holder.give(fooled.mine(ct.Root))
	require.Equal(net, []chain.Ref{{Hash: forged.Hash(), Position: left}}, holder.Chain().Missing())
	return holder, fooled
}

func TestAChainOnACondemnedBlockStopsNoMiner(t *testing.T) {
	net := newNetwork(t, hbs.Merged, 2)
	holder, fooled := condemning(net, pruning(left))
	net.rounds(10, fooled)
	holder.connect(fooled)
	net.run(time.Minute)
	require.Equal(t, peer.Synced, holder.State())
	holder.disconnect(fooled)
	net.run(time.Minute)
	require.Equal(t, peer.Synced, holder.State())
}

func TestACondemnedBlockDoesNotHideASoundChainThatLeads(t *testing.T) {
	net := newNetwork(t, hbs.Merged, 2)
	holder, _ := condemning(net, pruning(left))
	others := net.add(pruning(ct.Root))
	net.rounds(30, others)
	holder.connect(others)
	net.run(5 * time.Second)
	net.requireAgreement(holder, others)
}

func TestAHolderDoesNotFetchWhatItHasFoundInvalid(t *testing.T) {
	net := newNetwork(t, hbs.Merged, 2)
	holder, _ := condemning(net, pruning(left))
	forged, asked := holder.Chain().Missing()[0].Hash.String(), 0
	net.tamper = func(l *letter) bool {
		if l.from == holder && isRequest(l.Message, "blocks") && strings.Contains(string(l.Data), forged) {
			asked++
		}
		return true
	}
	net.add(peer.Config{}, holder)
	net.run(10 * time.Second)
	require.Zero(t, asked)
}

// A snapshot checks no body, so it would make the forgery part of the holder's own shard.
func TestASnapshotPassesOverAHeavierChainOnACondemnedBlock(t *testing.T) {
	for _, restarts := range []bool{false, true} {
		net := newNetwork(t, hbs.Merged, 2)
		holder, fooled := condemning(net, pruning(left))
		others := net.add(pruning(ct.Root))
		net.rounds(16, others)
		net.rounds(30, fooled)
		if restarts { // and so forgets its orphans
			holder.stop()
			holder.start(pruning(left))
		}
		holder.connect(others, fooled)
		net.run(15 * time.Second)
		require.Contains(t, holder.events, peer.SnapshotEnded)
		net.requireAgreement(holder, others)
	}
}

// The newcomer cannot get the forgery, which its holder has refused and the other never had.
func TestANewcomerThatMissedACondemnationIsStrandedOnlyUntilItHearsOfIt(t *testing.T) {
	for _, leaves := range []bool{false, true} {
		net := newNetwork(t, hbs.Merged, 2)
		holder, fooled := condemning(net, pruning(left))
		net.rounds(10, fooled)
		newcomer := net.add(holding(left), fooled)
		net.run(2 * time.Minute)
		require.Equal(t, peer.Stranded, newcomer.State())
		if leaves {
			newcomer.disconnect(fooled)
		}
		newcomer.connect(holder)
		net.run(time.Minute)
		require.NotEmpty(t, newcomer.Chain().Disputes())
		require.Equal(t, peer.Synced, newcomer.State(), "the peer with the longer chain has left: %t", leaves)
	}
}

// Neither peer can give the newcomer the block of its shard that their first root block names.
func TestACondemnedChainErasesNoOtherLeaderWhosePeerHasLeft(t *testing.T) {
	for _, soundLeavesFirst := range []bool{false, true} {
		net := newNetwork(t, hbs.Merged, 2)
		holder, fooled := condemning(net, pruning(left))
		sound := net.add(holding(right))
		sound.give(&hbs.Block{Header: net.model.Build(left).Header})
		net.run(time.Minute)
		net.rounds(10, sound)
		net.rounds(12, fooled)
		newcomer := net.add(holding(left), fooled)
		newcomer.connect(sound)
		net.run(time.Second)
		if soundLeavesFirst {
			newcomer.disconnect(sound)
		}
		newcomer.disconnect(fooled)
		if !soundLeavesFirst {
			newcomer.disconnect(sound)
		}
		newcomer.connect(holder)
		net.run(2 * time.Minute)
		require.NotEmpty(t, newcomer.Chain().Disputes())
		require.Equal(t, peer.Stranded, newcomer.State())
	}
}

package peer_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/peer"
	ct "github.com/hbslib/go-hbs/internal/chaintest"
)

// finish runs and resumes the one check of an output.
func (n *node) finish(out peer.Output) peer.Output {
	require.Len(n.net.T, out.Checks, 1)
	require.Empty(n.net.T, out.Changes)
	out.Checks[0].Run()
	return ct.Must(n.Resume(n.net.now, out.Checks[0]))
}

func TestAPaymentWaitsForItsCheck(t *testing.T) {
	net := newNetwork(t, hbs.Merged, 2)
	n := net.add(peer.Config{HandOutScripts: true})
	sender := net.add(peer.Config{}, n)
	net.run(time.Second)

	gossiped := n.Receive(net.now, sender.name, peer.TxMessage(left, ct.Spend(net.model.CoinAt(left))))
	require.Empty(t, gossiped.Publish)
	require.Len(t, n.finish(gossiped).Publish, 1)
	_, err := n.Resume(net.now, gossiped.Checks[0])
	require.ErrorIs(t, err, hbs.ErrParams, "a second time")

	ticket, submitted := n.Submit(net.now, ct.Spend(net.model.CoinAt(left), ct.Witness([]byte{1})))
	require.Empty(t, submitted.Results)
	result := n.finish(submitted).Results[0]
	require.Equal(t, ticket, result.Ticket)
	require.ErrorContains(t, result.Err, hbs.ErrScript.Error())

	forged := n.Receive(net.now, sender.name, peer.TxMessage(left, ct.Spend(net.model.CoinAt(left), ct.Witness([]byte{1}))))
	require.ErrorIs(t, n.finish(forged).Drop[0].Reason, hbs.ErrScript)
	require.Equal(t, 1, n.Pool().Len())
}

func TestOnlySoManyBytesAreOutToBeChecked(t *testing.T) {
	net := newNetwork(t, hbs.Merged, 2)
	n := net.add(peer.Config{HandOutScripts: true})
	large := bulky(net.model.CoinAt(left), 10_000)
	first, err := n.AddTx(net.now, large)
	require.ErrorIs(t, err, peer.ErrChecking)
	_, err = n.AddTx(net.now, large)
	require.ErrorIs(t, err, hbs.ErrScript)
	_, err = n.Resume(net.now, first.Checks[0])
	require.ErrorIs(t, err, hbs.ErrScript)
	_, err = n.AddTx(net.now, large)
	require.ErrorIs(t, err, peer.ErrChecking)
}

func TestPaymentsThatHaveWaitedTogetherKeepTheirOrder(t *testing.T) {
	net := newNetwork(t, hbs.Merged, 1)
	n := net.add(peer.Config{HandOutScripts: true}, net.add(peer.Config{}))
	parent := ct.Spend(net.model.CoinAt(ct.Root))
	var tickets []peer.Ticket
	for _, tx := range []*hbs.Tx{parent, ct.Spend(ct.Output(parent))} {
		ticket, out := n.Submit(net.now, tx)
		require.Zero(t, len(out.Checks)+len(out.Results), "the node has yet to hear whether it is behind")
		n.handle(out)
		tickets = append(tickets, ticket)
	}
	net.run(time.Second)
	for _, ticket := range tickets {
		require.NoError(t, n.results[ticket].Err)
	}
	require.Equal(t, 2, n.Pool().Len())
}

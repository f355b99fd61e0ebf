package courier_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/hbslib/go-hbs/examples/node/internal/courier"
	"github.com/hbslib/go-hbs/examples/node/internal/message"
	nt "github.com/hbslib/go-hbs/examples/node/internal/nodetest"
	"github.com/hbslib/go-hbs/routing"
	"github.com/hbslib/go-hbs/shard"
)

func TestAnAnswerComesBackOverTwoHops(t *testing.T) {
	line := []routing.Peer[string]{{ID: "a", Hold: nt.At(2, 0)}, {ID: "b", Hold: nt.At(2, 2)}, {ID: "c", Hold: nt.At(2, 3)}}
	couriers := make(map[string]*courier.Courier)
	for i, self := range line {
		couriers[self.ID] = nt.Must(courier.New(courier.Config{
			Tree: nt.Must(shard.NewTree(2, 3)), Self: self,
			Send: func(m message.Routed) { assert.NoError(t, couriers[m.To].Receive(self.ID, m)) },
			Inspect: func(target shard.Position, payload []byte) (*message.RefusalError, error) {
				if target == self.Hold && string(payload) == "bad" {
					return &message.RefusalError{Reason: "no"}, nil
				}
				return nil, nil
			},
		}))
		require.NoError(t, couriers[self.ID].Add(line[(i+1)%len(line)]))
	}
	require.Equal(t, "c", nt.Must(couriers["a"].Carry(nt.Context(t), nt.At(2, 3), []byte("good"))))
	_, err := couriers["a"].Carry(nt.Context(t), nt.At(2, 3), []byte("bad"))
	require.Equal(t, &message.RefusalError{Reason: "no"}, err)

	couriers["a"].Remove("b")
	_, err = couriers["a"].Carry(nt.Context(t), nt.At(2, 3), []byte("good"))
	require.ErrorIs(t, err, routing.ErrNoPeers)
	require.ErrorIs(t, couriers["a"].Receive("b", message.Routed{}), message.ErrInvalid)
}

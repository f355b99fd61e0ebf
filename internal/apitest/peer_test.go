package apitest

import (
	"crypto/rand"
	mathrand "math/rand/v2"
	"reflect"
	"testing"
	"time"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/ledger"
	"github.com/hbslib/go-hbs/hbs/peer"
	ct "github.com/hbslib/go-hbs/internal/chaintest"
)

func init() {
	packages = append(packages, "hbs/peer")
	functions = append(functions, ledger.OpenNode, peer.Open, peer.BlockMessage, peer.DecodeMessage, peer.TxMessage, peer.Trace, peer.WriteFrame, peer.WaitingFrame)
	generics["hbs/peer.SendersFault"] = peer.SendersFault[*hbs.Tx]
	madeByConstructor[reflect.TypeFor[*ledger.Node]()] = true
	madeByConstructor[reflect.TypeFor[*peer.Engine]()] = true
	moreValues = append(moreValues, func(t *testing.T) []any {
		n := ct.New(t, hbs.Merged, 2)
		node := ledger.NodeConfig{Config: ledger.Config{Now: time.Now}, Random: rand.Reader, First: true}
		engine := peer.Config{Name: "a", Random: mathrand.NewPCG(1, 2), First: true}
		return []any{
			node, ct.Must(ledger.OpenNode(n.Rules(), node)), engine, ct.Must(peer.Open(n.Rules(), engine, n.Now)),
			ct.Must(peer.BlockMessage(n.Build(ct.Root))), peer.Body, peer.Synced, new(peer.State),
			peer.Funds{}, peer.Status{}, new(peer.RefusalError), new(peer.Check),
		}
	})
}

//go:build unix

package ledger_test

import (
	"crypto/rand"
	"fmt"
	"net/netip"
	"runtime"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/hbslib/go-hbs/examples/node/internal/ledger"
	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain"
	library "github.com/hbslib/go-hbs/hbs/ledger"
	"github.com/hbslib/go-hbs/hbs/peer"
	ct "github.com/hbslib/go-hbs/internal/chaintest"
)

const senders = 4

// BenchmarkCores gives the payments that are admitted in a second of the wall clock, on one core
// and on two: from goroutines that add them to a ledger, and from peers that gossip them to a node.
func BenchmarkCores(b *testing.B) {
	eachRule(b, func(b *testing.B, w workload) {
		ways := map[string]func(*testing.B) (admit func(sender, payment int)){"added": w.added, "gossiped": w.gossiped}
		watches := make(map[string]*[2]ct.Stopwatch)
		for name := range ways {
			watches[name] = new([2]ct.Stopwatch)
		}
		for b.Loop() {
			for name, open := range ways {
				onCores(1, &watches[name][0], open(b))
				onCores(2, &watches[name][1], open(b))
			}
		}
		for name, watch := range watches {
			b.ReportMetric(payments/watch[0].Wall(), name+"/s-one")
			b.ReportMetric(payments/watch[1].Wall(), name+"/s-two")
			b.ReportMetric(watch[0].Wall()/watch[1].Wall(), name+"-ratio")
		}
	})
}

func onCores(cores int, watch *ct.Stopwatch, admit func(sender, payment int)) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(cores))
	runtime.GC()
	watch.Time(func() {
		var next atomic.Int64
		var sending sync.WaitGroup
		for sender := range senders {
			sending.Go(func() {
				for i := next.Add(1); i <= payments; i = next.Add(1) {
					admit(sender, int(i-1))
				}
			})
		}
		sending.Wait()
	})
}

func (w workload) added(*testing.B) func(sender, payment int) {
	l := w.open(chain.Config{Verifier: ledger.Verifier})
	return func(_, payment int) { ct.Must(l.AddTx(ct.Must(hbs.DecodeTx(w.txs[payment])))) }
}

func (w workload) gossiped(b *testing.B) func(sender, payment int) {
	n := ct.Must(library.OpenNode(w.rules, library.NodeConfig{
		Config: w.config(chain.Config{Verifier: ledger.Verifier}), Random: rand.Reader, First: true, Transport: nowhere{},
	}))
	require.Len(b, ct.Must(n.AddBlock(w.funded)).Connected, 1)
	var names [senders]string
	for i := range names {
		names[i] = fmt.Sprint("peer", i)
		n.Connect(names[i], netip.Addr{})
	}
	var gossip []peer.Message
	for _, tx := range ct.Must(hbs.DecodeBlock(w.block)).Txs[1:] { // with their citations, as a holder passes them on
		gossip = append(gossip, peer.TxMessage(ct.Root, tx))
	}
	return func(sender, payment int) {
		if !n.Deliver(names[sender], gossip[payment]) && !b.Failed() {
			b.Errorf("payment %d was not admitted", payment)
		}
	}
}

// nowhere is a transport that loses everything.
type nowhere struct{}

func (nowhere) Send(peer.Envelope)       {}
func (nowhere) Publish(peer.Publication) {}
func (nowhere) Drop(peer.Drop)           {}

//go:build unix

package ledger_test

import (
	"bytes"
	"cmp"
	"runtime"
	"testing"

	"github.com/btcsuite/btcd/btcec/v2/ecdsa"
	"github.com/btcsuite/btcd/chaincfg/chainhash"
	"github.com/btcsuite/btcd/wire"
	"github.com/stretchr/testify/require"

	"github.com/hbslib/go-hbs/examples/node/internal/ledger"
	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain"
	"github.com/hbslib/go-hbs/hbs/pebble"
	ct "github.com/hbslib/go-hbs/internal/chaintest"
	"github.com/hbslib/go-hbs/internal/scripttest"
)

func eachRule(b *testing.B, run func(*testing.B, workload)) {
	for _, rule := range []hbs.SpendRule{hbs.HomeLevel, hbs.HomeShard} {
		b.Run(rule.Name()+"/"+ledger.VerifierName, func(b *testing.B) {
			bitcoin := newBtcd(b)
			bitcoin.close()
			run(b, newWorkload(b, rule, bitcoin.reward))
			b.ReportMetric(0, "ns/op")
		})
	}
}

// A passage times the two steps of a payment.
type passage struct{ admit, connect ct.Stopwatch }

func (p *passage) micros() float64 { return 1e6 * (p.admit.CPU() + p.connect.CPU()) / payments }

// BenchmarkPayment gives the CPU time in which a payment is decoded and admitted, and its block
// decoded and connected. A ledger in memory, one on Pebble, btcd and the bare verifier take turns.
func BenchmarkPayment(b *testing.B) {
	eachRule(b, func(b *testing.B, w workload) {
		var memory, disk, theirs passage
		var bare ct.Stopwatch
		verify := w.signatures()
		for b.Loop() {
			w.throughLedger(b, new(chain.Memory), &memory)
			storage := ct.Must(pebble.Open(b.TempDir(), pebble.Config{}))
			w.throughLedger(b, storage, &disk)
			require.NoError(b, storage.Close())
			w.throughBtcd(b, &theirs)
			runtime.GC()
			bare.Time(func() { require.True(b, verify()) })
		}
		signature := 1e6 * bare.CPU() / payments
		b.ReportMetric(signature, "µs/signature")
		b.ReportMetric(memory.micros(), "µs/memory")
		b.ReportMetric(disk.micros(), "µs/pebble")
		b.ReportMetric(theirs.micros(), "µs/btcd")
		b.ReportMetric(memory.micros()/signature, "signatures/memory")
		b.ReportMetric(theirs.micros()/disk.micros(), "btcd/pebble")
	})
}

func (w workload) throughLedger(b *testing.B, storage chain.Storage, p *passage) {
	l := w.open(chain.Config{Storage: storage, Verifier: ledger.Verifier})
	runtime.GC()
	p.admit.Time(func() {
		for _, data := range w.txs {
			ct.Must(l.AddTx(ct.Must(hbs.DecodeTx(data))))
		}
	})
	p.connect.Time(func() { require.Len(b, ct.Must(l.AddBlock(ct.Must(hbs.DecodeBlock(w.block)))).Connected, 1) })
}

func (w workload) throughBtcd(b *testing.B, p *passage) {
	n := newBtcd(b)
	defer n.close()
	n.admit(w.funding.Msg())
	n.connect(n.mine())
	runtime.GC()
	p.admit.Time(func() {
		for _, data := range w.txs { // each has the Bitcoin transaction after a byte of version
			var msg wire.MsgTx
			require.NoError(b, msg.Deserialize(bytes.NewReader(data[1:])))
			n.admit(&msg)
		}
	})
	block := n.mine()
	p.connect.Time(func() { n.connect(block) })
}

// signatures returns a function that parses and verifies as many as there are payments.
func (w workload) signatures() func() bool {
	verifier, key := cmp.Or[chain.Verifier](ledger.Verifier, scripttest.Btcec{}), payersKey.SerializeCompressed()
	signed := make(map[chainhash.Hash][]byte)
	for _, data := range w.txs {
		digest := chainhash.HashH(data)
		signed[digest] = ecdsa.Sign(payer, digest[:]).Serialize()
	}
	return func() bool {
		for digest, signature := range signed {
			if !verifier.VerifyECDSA(digest, signature, key) {
				return false
			}
		}
		return true
	}
}

package routing

import (
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/require"
)

func BenchmarkFillTable(b *testing.B) {
	p := newPopulation(b, 100_000, 11, 0)
	b.ReportAllocs()
	b.ResetTimer()
	for i := range b.N {
		p.table(b, i%len(p.peers))
	}
}

func BenchmarkNextHops(b *testing.B) {
	table, random := newPopulation(b, 100_000, 11, 0).table(b, 0), rand.NewPCG(1, 1)
	b.ReportAllocs()
	b.ResetTimer()
	for i := range b.N {
		table.NextHops(at(10, i%1024), 3, random)
	}
}

// BenchmarkRelay passes on a payload of 250 bytes and takes the receipt.
func BenchmarkRelay(b *testing.B) {
	r, err := NewRouter(newPopulation(b, 100_000, 11, 0).table(b, 0), rand.NewPCG(1, 1), Config{})
	require.NoError(b, err)
	m := Message[int]{Kind: Data, Origin: -1, Attempt: 1, Hops: 1, Acks: 1, Payload: make([]byte, 250)}
	b.ReportAllocs()
	b.ResetTimer()
	for i := range b.N {
		m.Ticket, m.Shard = Ticket(i), at(10, 1+i%1023)
		out, err := r.Receive(epoch, -1, m)
		if err == nil {
			_, err = r.Receive(epoch, out.Messages[1].To, Message[int]{Kind: Receipt, Serial: out.Messages[1].Serial})
		}
		if err != nil {
			b.Fatal(err)
		}
	}
}

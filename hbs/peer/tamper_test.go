package peer_test

import (
	"regexp"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/peer"
	ct "github.com/hbslib/go-hbs/internal/chaintest"
)

var number = regexp.MustCompile(`:(-?\d+)`)

// spoil puts a patch in the place of one number of JSON, or else over the bytes at an offset.
func spoil(data []byte, at int, patch []byte) []byte {
	from := at % len(data)
	to := min(from+len(patch), len(data))
	if numbers := number.FindAllSubmatchIndex(data, -1); data[0] == '{' && len(numbers) > 0 {
		from, to = numbers[at%len(numbers)][2], numbers[at%len(numbers)][3]
	}
	return slices.Concat(data[:from], patch, data[to:])
}

// FuzzConversation reaches what one message alone cannot: a node joins, syncs, pays and
// asks, and one peer spoils every so-manyth message to it.
func FuzzConversation(f *testing.F) {
	for i, patch := range []string{"-1", "0", "2", "99", "9223372036854775807", "-9223372036854775808", "null", "\xff\xff\xff\xff\x0f"} {
		f.Add(uint8(11*i), uint8(i), uint16(i), []byte(patch))
	}
	f.Fuzz(func(t *testing.T, first, every uint8, at uint16, patch []byte) {
		net := newNetwork(t, hbs.Merged, 2, func(p *hbs.Params) { p.DisputeDepth = 2 })
		honest := net.add(peer.Config{})
		hostile := net.add(peer.Config{}, honest)
		paid := honest.pay(right, bob)
		net.rounds(5, honest)

		count := -int(first)
		net.tamper = func(l *letter) bool {
			if l.from == hostile && l.to != honest && len(l.Data) > 0 {
				if count++; count > 0 && (count-1)%(int(every)+1) == 0 {
					l.Data = spoil(l.Data, int(at), patch)
				}
			}
			return true
		}
		n := net.add(withSnapshot(holding(left)), hostile)
		net.run(time.Second)
		n.await(n.Funds(net.now, bob))
		n.await(n.Payment(net.now, paid.ID()))
		n.submit(ct.Spend(ct.Output(paid)))
		hostile.submit(ct.Spend(net.model.CoinAt(left)))
		net.rounds(1, honest)

		n.connect(honest)
		net.run(25 * time.Second)
		require.Contains(t, n.links, honest)
		n.drops = nil
		net.requireAgreement(n, honest)
	})
}

package api_test

import (
	"net/http"
	"strings"
	"sync"
	"testing"

	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/stretchr/testify/require"

	"github.com/hbslib/go-hbs/examples/node/internal/api"
	"github.com/hbslib/go-hbs/examples/node/internal/node"
	nt "github.com/hbslib/go-hbs/examples/node/internal/nodetest"
	"github.com/hbslib/go-hbs/examples/node/internal/p2p"
	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain"
	"github.com/hbslib/go-hbs/shard"
)

// A stage is a node whose blocks a test mines, and whose answers it can hold up.
type stage struct {
	*node.Node
	t      *testing.T
	client api.Client

	mu      sync.Mutex
	stalled string // requests with this in their path wait
	resumed chan struct{}
	drips   int
}

func newStage(t *testing.T, config node.Config) *stage {
	s := &stage{t: t}
	s.Node, s.client = serveThrough(t, config, func(next http.Handler) http.Handler {
		return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			s.mu.Lock()
			waits, resumed := s.stalled != "" && strings.Contains(r.URL.Path, s.stalled), s.resumed
			if r.URL.Path == "/v1/faucet" {
				s.drips++
			}
			s.mu.Unlock()
			if waits {
				select {
				case <-resumed:
				case <-r.Context().Done():
				}
			}
			next.ServeHTTP(w, r)
		})
	})
	return s
}

func merged(hold shard.Position) node.Config {
	return node.Config{Network: nt.Spec(hbs.Merged), Hold: hold}
}

func (s *stage) url(subject string) string { return string(s.client) + "/#" + subject }

// stall takes requests and says nothing, as a paused process does.
func (s *stage) stall(pathPart string) (resume func()) {
	s.mu.Lock()
	defer s.mu.Unlock()
	resumed := make(chan struct{})
	s.stalled, s.resumed = pathPart, resumed
	return func() { close(resumed) }
}

func (s *stage) dripCount() int {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.drips
}

// mine adds a block to each of these shards in turn.
func (s *stage) mine(shards ...shard.Position) (blocks []*hbs.Block) {
	if s.Ledger.Rules().Params().Structure != hbs.Merged {
		return nt.Mine(s.t, s.Ledger, shards...)
	}
	for _, p := range shards {
		blocks = append(blocks, nt.Merged(s.Ledger, p))
		s.take(blocks[len(blocks)-1])
	}
	return blocks
}

// take adds another's blocks, as far as the node follows their shards.
func (s *stage) take(blocks ...*hbs.Block) {
	for _, b := range blocks {
		if s.Ledger.Follows(b.Position) {
			nt.Must(s.Ledger.AddBlock(b))
		}
	}
}

// settle mines a transaction, and covers it up to the root.
func (s *stage) settle(tx *hbs.Tx) []*hbs.Block {
	nt.Must(s.Ledger.AddTx(tx))
	p := nt.Must(s.Ledger.Round().Place(tx))
	var way []shard.Position
	for ok := true; ok; p, ok = s.Ledger.Rules().Tree().Parent(p) {
		way = append(way, p)
	}
	return s.mine(way...)
}

// join starts a peer of the node, and waits until it has the node's root chain.
func (s *stage) join(hold shard.Position) *stage {
	status := s.Status()
	other := newStage(s.t, node.Config{Network: status.Network, Hold: hold, Peers: []peer.AddrInfo{nt.Must(p2p.ParsePeer(status.Address))}})
	require.Eventually(s.t, func() bool {
		now := other.Status()
		return now.Synced && now.Tip == status.Tip && len(other.Ledger.Status().Peers) > 0
	}, nt.Patience, pollPeriod)
	return other
}

func refOf(b *hbs.Block) chain.Ref { return chain.Ref{Hash: b.Hash(), Position: b.Position} }

package dispute_test

import (
	"fmt"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/btcsuite/btcd/chaincfg/chainhash"
	"github.com/stretchr/testify/require"

	"github.com/hbslib/go-hbs/difficulty"
	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain"
	ct "github.com/hbslib/go-hbs/internal/chaintest"
)

// An oddMiner spoils a branch at random, and shows it in any order and in part.
type oddMiner struct {
	*network
	random *rand.Rand
	hashes []chainhash.Hash // for it to misplace
	blocks []*hbs.Block     // lowest first
}

// Whatever is odd about a branch, nodes follow it only if one that holds the whole tree would.
func TestNoOddBranchStaysWithStrangers(t *testing.T) {
	t.Parallel()
	seeds := uint64(32)
	if testing.Short() {
		seeds = 4
	}
	fooled := 0
	for seed := range seeds {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			m := newOddMiner(t, seed)
			root := m.mineBranch()
			m.confessAnything()
			m.showSome()
			if last(m.nodes).Has(root.Hash()) {
				fooled++
			}
			for _, b := range m.blocks {
				_, _ = m.whole.AddBlock(b, m.now) // it takes the root block only if all are valid
			}
			for end := m.now.Add(interval / 2); !m.whole.Has(root.Hash()) && len(m.following(root)) > 0; m.run(patience) {
				require.True(t, m.now.Before(end), "nodes %v follow it", m.following(root))
			}
		})
	}
	require.Greater(t, fooled, int(seeds/4), "most branches must get past a stranger's own checks")
}

func newOddMiner(t *testing.T, seed uint64) *oddMiner {
	m := &oddMiner{network: newNetwork(t), random: rand.New(rand.NewPCG(seed, 0))}
	if m.random.IntN(4) == 0 {
		m.prune()
	} else {
		m.publish(m.whole.MineRound()...)
	}
	m.hashes = []chainhash.Hash{{}, {9}, m.whole.Rules().Genesis()}
	for _, p := range append(m.whole.Tree.Branch(leaf), ct.At(leaf.Level, 1)) {
		m.hashes = append(m.hashes, m.whole.Tip(p).Hash(), m.whole.Tip(p).Base.PrevBlock)
	}
	for _, b := range m.condemnedBranch() {
		m.hashes = append(m.hashes, b.Hash())
	}
	return m
}

// mineBranch makes one or two blocks at each level, with up to three oddities below the root.
func (m *oddMiner) mineBranch() (root *hbs.Block) {
	first := m.whole.Build(leaf)
	oddities := make(map[int]int)
	for range 1 + m.random.IntN(3) {
		oddities[leaf.Level-m.random.IntN(5)%3]++
	}
	for _, b := range append([]*hbs.Block{first}, m.cover(first)...) {
		if len(m.blocks) > 0 {
			b.Children[0].Tip = last(m.blocks).Hash()
		}
		run := []*hbs.Block{b}
		if b.Position.Level > 1 && m.random.IntN(2) == 0 {
			run = append(run, ct.Clone(b))
			run[1].Height, run[1].Merged.Turn = b.Height+1, b.Merged.Turn+1
		}
		odd := run[m.random.IntN(len(run))]
		for i, b := range run {
			if i > 0 {
				b.Base.PrevBlock = run[0].Hash()
			}
			for ; b == odd && oddities[b.Position.Level] > 0; oddities[b.Position.Level]-- {
				m.spoil(b)
			}
			m.blocks = append(m.blocks, ct.Remine(b))
		}
	}
	return last(m.blocks)
}

func (m *oddMiner) spoil(b *hbs.Block) {
	hash := m.hashes[m.random.IntN(len(m.hashes))]
	switch kind := m.random.IntN(10); {
	case kind < 2:
		b.Base.PrevBlock = hash
	case kind < 4:
		b.Anchor = hash
	case kind < 7 && len(b.Children) > 0:
		b.Children[m.random.IntN(len(b.Children))].Tip = hash
	case kind < 7:
		b.Children = []hbs.Link{{Tip: hash}}
	case kind == 7:
		b.Height = []int64{0, b.Height - 1, b.Height + 1}[m.random.IntN(3)]
	case kind == 8:
		b.Base.Bits = uint32(difficulty.Easiest)
	default:
		b.Txs = append(b.Txs, b.Txs[0])
	}
}

// confessAnything gives a holder the first dossier with a fault that random walks down the branch find.
func (m *oddMiner) confessAnything() {
	find := func(hash chainhash.Hash) *hbs.Header {
		for _, b := range m.blocks {
			if b.Hash() == hash {
				return &b.Header
			}
		}
		return m.whole.Header(hash)
	}
	for range 20 {
		top := &m.blocks[m.random.IntN(len(m.blocks)-2)].Header
		d := new(hbs.Dossier)
		for h, steps := top, 2+m.random.IntN(3); h != nil && steps > 0; steps-- {
			if d.Path = append(d.Path, h.Bare()); find(h.Base.PrevBlock) != nil {
				d.Context = append(d.Context, find(h.Base.PrevBlock).Bare())
			}
			h = find([]chainhash.Hash{h.Base.PrevBlock, h.Tip(0), h.Tip(1)}[m.random.IntN(3)])
		}
		if d.Path[0] = top; len(d.Path) > 1 && m.nodes[0].Judge(d).Verdict == chain.Invalid {
			_ = m.confess(m.nodes[0], d) // an offence, if its first header lacks work
			return
		}
	}
}

func (m *oddMiner) showSome() {
	for _, i := range m.random.Perm(len(m.blocks)) {
		b, lot := m.blocks[i], m.random.IntN(8)
		if b.Position.Level > 1 && lot == 0 {
			continue
		} else if b.Position.Level > 1 && lot == 1 {
			b = header(b)
		}
		for _, n := range m.nodes {
			if n.Follows(b.Position) {
				_ = n.addBlock(b) // it may be refused for any reason
			}
		}
		m.run(time.Duration(m.random.IntN(3)) * patience / 3)
	}
}

package replay

import (
	"fmt"
	"time"

	"github.com/btcsuite/btcd/chaincfg/chainhash"
	"github.com/btcsuite/btcd/wire"

	"github.com/hbslib/go-hbs/difficulty"
	"github.com/hbslib/go-hbs/examples/internal/txfile"
	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/wallet"
	"github.com/hbslib/go-hbs/segment"
)

// An item is one transaction to replay.
type item struct {
	tx      *hbs.Tx
	source  string // for messages
	level   int
	fee     segment.Satoshi
	parents []*item
	wait    int // rounds that it must stay behind a parent
	queued  bool

	// Of a real transaction:
	spent   []*wire.TxOut
	block   *txfile.Block
	mined   time.Time // zero if unknown
	excused bool      // whether only the script rules of that time pass it
}

// A plan is transactions with their levels, and a network fitted to them.
type plan struct {
	params  hbs.Params
	rules   *hbs.Rules
	bands   segment.Bands
	items   []*item                 // parents first
	assumed map[chainhash.Hash]bool // those whose scripts the chains skip
	forced  int                     // those that several inputs kept from their band's level
	misfits misfits
	leftOut []Exception
}

func newPlan(txs []txfile.Tx, s Settings, key *wallet.Wallet, known misfits) (*plan, error) {
	params, err := s.params()
	if err != nil {
		return nil, err
	}
	p := &plan{params: params, misfits: known, assumed: make(map[chainhash.Hash]bool)}
	switch {
	case len(s.Files) == 0:
		err = p.payments(generatedValues(s.Seed), key)
	case s.Structure.Paced():
		for _, t := range txs {
			p.startAfter(int64(t.Height)-1, time.Time{})
		}
		err = p.payments(valuesOf(txs), key)
	default:
		if err = p.history(txs); err == nil {
			err = p.place()
		}
	}
	if err != nil {
		return nil, err
	}
	sourceBlocks := 0
	for _, t := range txs {
		if t.Coinbase {
			sourceBlocks++
		}
	}
	if err = p.fitSchedule(max(1, sourceBlocks), s); err == nil && params.Spend == hbs.HomeShard {
		err = p.sign(p.rules.FirstRound(), key) // again, since a marker names the network, schedule and all
	}
	return p, err
}

// top returns the highest level: the root's, or a hybrid's plain blocks'.
func (p *plan) top() int {
	if p.params.Structure == hbs.Hybrid {
		return hbs.PlainLevel
	}
	return 0
}

func (p *plan) fitBands(samples []segment.Sample) (err error) {
	p.bands, err = segment.Uniform(samples, p.params.Tree.Levels()-p.top())
	return err
}

func (p *plan) band(s segment.Sample) int { return p.top() + p.bands.Level(s) }

// place gives each real transaction the level of its band, unless it has a
// marker, or several inputs where that level has several shards.
func (p *plan) place() error {
	samples := make([]segment.Sample, len(p.items))
	for i, it := range p.items {
		samples[i] = it.tx.Sample()
	}
	if err := p.fitBands(samples); err != nil {
		return err
	}
	for _, it := range p.items {
		level, marked := it.tx.Level()
		if !marked {
			if level = p.band(it.tx.Sample()); len(it.tx.Msg().TxIn) > 1 && p.params.Tree.Width(level) > 1 {
				level = 0
				p.forced++
			}
		}
		it.level = level
	}
	return nil
}

// byLevel returns the items' samples at each level.
func (p *plan) byLevel() map[int][]segment.Sample {
	samples := make(map[int][]segment.Sample)
	for _, it := range p.items {
		samples[it.level] = append(samples[it.level], it.tx.Sample())
	}
	return samples
}

// fitSchedule divides work as if the data, from so many Bitcoin blocks, had been
// the last window, and fixes the rules.
func (p *plan) fitSchedule(sourceBlocks int, s Settings) (err error) {
	rounds := p.leastRounds()
	if blocks := int64(rounds) * int64(p.params.Tree.Size()); blocks > maxBlocks {
		return fmt.Errorf("chains of transactions need %d rounds, so %d sub-blocks, want at most %d; use fewer levels", rounds, blocks, maxBlocks)
	}

	samples := p.byLevel()
	totals := func(level int) difficulty.Totals {
		t := difficulty.CountBlock(samples[level])
		t.Blocks = uint64(sourceBlocks)
		return t
	}
	var window difficulty.Window
	for level := range p.params.Tree.Levels() {
		window.Tally = append(window.Tally, totals(level))
	}
	if p.params.Structure == hbs.Hybrid {
		window.Plain = totals(hbs.PlainLevel)
	}
	// A low floor lets the table show the paper's shares.
	policy := &p.params.Policy
	policy.Limit, policy.Floor, policy.RootFloor = difficulty.Easiest, difficulty.Whole/1_000_000, 0
	if p.params.Schedule, err = policy.Fit(s.roundWork(rounds).Target().Compact(), window); err != nil {
		return err
	}
	p.rules, err = hbs.NewRules(p.params)
	return err
}

// leastRounds returns the rounds that the longest chain of transactions needs
// if blocks never fill. A child shares its parent's round only in the same
// shard or one above it.
func (p *plan) leastRounds() int {
	tree, rounds := p.params.Tree, 1
	roundOf := make(map[*item]int)
	for _, it := range p.items {
		round := 1
		for _, parent := range it.parents {
			delay := it.wait
			if it.level > parent.level {
				delay = max(1, delay)
			} else if it.level > 0 {
				here, _ := tree.Locate(it.key(), it.level)
				if above, _ := tree.Locate(parent.key(), it.level); above != here {
					delay = max(1, delay)
				}
			}
			round = max(round, roundOf[parent]+delay)
		}
		roundOf[it], rounds = round, max(rounds, round)
	}
	return rounds
}

func (it *item) key() [32]byte { return hbs.CoinKey(it.tx.Msg().TxIn[0].PreviousOutPoint) }

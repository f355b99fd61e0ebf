package sim

import (
	"time"

	"github.com/hbslib/go-hbs/difficulty"
	"github.com/hbslib/go-hbs/reward"
	"github.com/hbslib/go-hbs/segment"
	"github.com/hbslib/go-hbs/shard"
)

// formulas returns what the paper expects of each level, from the top down, for
// this load and a run of some length.
func (p *plan) formulas(length time.Duration) ([]Figures, error) {
	var stats []segment.Stats
	var moved float64 // BTC
	for level := p.top(); level < p.Levels; level++ {
		s := segment.Bands{}.Stats(p.samples(level))[0]
		stats, moved = append(stats, s), moved+s.TotalValue/float64(segment.BTC)
	}
	estimate, err := difficulty.NewEstimate(stats, p.Rounds, p.interval())
	if err != nil {
		return nil, err
	}
	// The price at which the fees add up to the tariff's.
	satoshisPerHash := float64(p.params.Tariff.PerBTC) * moved / (hashRate * p.duration().Seconds())

	var all []Figures
	for i, s := range stats {
		level := p.top() + i
		effort := difficulty.Effort{HashRate: hashRate, MinerFraction: 1, TimeInvestment: estimate.TimeInvestment(i)}
		count := float64(s.Count)
		hashes := ratio(effort.Difficulty(s.Size), count)
		f := Figures{
			TPS: ratio(count, p.duration().Seconds()), Inclusion: Figure(p.blockTime(level).Seconds()),
			Hashes: hashes, Energy: Figure(electricity.Energy(float64(hashes))),
			Security: ratio(effort.Difficulty(s.Size), s.TotalValue/float64(segment.BTC)),
			Fee:      ratio(reward.FairFee(effort, s.Size, satoshisPerHash), count),
			Stored:   ratio(s.Size, p.width(level)),
		}
		f.Cover, f.Downloaded = f.Inclusion, f.Stored
		for above := range max(level, 0) {
			f.Cover += Figure(p.miningTime(above).Seconds())
		}
		if p.sharded() { // one level's term of d_MFN
			f.Downloaded = f.Stored*Figure(p.Levels) + Figure(length.Seconds()*float64(paymentSize))
		}
		all = append(all, f)
	}
	return all, nil
}

// A Scale is the paper's figures for a binary tree under an even load. None of
// them is measured.
type Scale struct {
	Levels         int    `json:"levels"`
	Shards         int    `json:"shards"`
	StoredFraction Figure `json:"stored_fraction"`
	StoredMB       Figure `json:"stored_mb_per_day"`
	DownloadMB     Figure `json:"download_mb_per_day"`
	Capacity       Figure `json:"tps_at_one_tx_per_shard"`
	Nodes          Figure `json:"nodes_for_100_per_leaf"`
}

// scales returns the formulas for every depth, at a rate of payments.
func scales(tps float64) []Scale {
	const (
		paperSize = 250 // bytes
		perDay    = 24 * 60 * 60 * paperSize / float64(1<<20)
	)
	var all []Scale
	for levels := 1; levels <= maxLevels; levels++ {
		tree, _ := shard.NewTree(2, levels) // within its limits
		all = append(all, Scale{
			levels, tree.Size(), Figure(tree.Storage(1)), Figure(tree.Storage(tps) * perDay),
			Figure(tree.Download(tps) * perDay), Figure(tree.Capacity(paperInterval)), Figure(tree.NodesNeeded(100)),
		})
	}
	return all
}

// A Forecast stands in for the [Result] of a tree that is too large to run.
type Forecast struct {
	Simulated bool    `json:"simulated"` // false
	Config    Config  `json:"config"`
	ByFormula []Scale `json:"by_formula"`
}

// Extrapolate returns the paper's formulas at the rate of c.
func Extrapolate(c Config) *Forecast { return &Forecast{Config: c, ByFormula: scales(c.TPS)} }

// Package study runs the analysis of arXiv:2404.14958 on a set of transactions,
// and lays it out as a report. docs/programs/study.md describes the results.
package study

import (
	"cmp"
	"fmt"
	"math"
	"time"

	"github.com/hbslib/go-hbs/difficulty"
	"github.com/hbslib/go-hbs/examples/internal/txfile"
	"github.com/hbslib/go-hbs/internal/workload"
	"github.com/hbslib/go-hbs/reward"
	"github.com/hbslib/go-hbs/segment"
)

// interval is Bitcoin's time between blocks.
const interval = 10 * time.Minute

// A Result is a whole analysis. Units are satoshis, bytes, seconds and kWh,
// but c_eta is in seconds per BTC, eta in seconds per bit, and beta in satoshis
// per bit.
type Result struct {
	Generated bool     `json:"generated"`
	Inputs    []string `json:"inputs"`
	Settings  Settings `json:"settings"`

	Transactions int `json:"transactions"` // of positive value
	ZeroValue    int `json:"zero_value"`   // left out
	Blocks       int `json:"blocks"`

	CEta         float64  `json:"c_eta"`           // pooled over all the data, as in the paper's appendix
	CEtaByValue  float64  `json:"c_eta_by_value"`  // from the value moved, whatever the bands
	CEtaPerBlock *float64 `json:"c_eta_per_block"` // nil if Blocks is not the data's own count
	UsableLevels int      `json:"usable_levels"`   // that the data can carry
	HybridLambda float64  `json:"hybrid_lambda"`   // the multi-block's share of a round if level 0 stays in a plain block
	Security     float64  `json:"security"`        // hashes per BTC, the same at every level

	Fit    Fit       `json:"fit"`
	Flat   Flat      `json:"flat"`
	Edges  []float64 `json:"edges"` // of the bands, from the top of level 0 down
	Levels []Level   `json:"levels"`

	histogram histogram
}

// Fit is the normal distribution fitted to log10(beta).
type Fit struct {
	Mean      float64 `json:"mean"`
	Deviation float64 `json:"deviation"`
}

// Flat describes the same blocks without levels, as Bitcoin mines them.
type Flat struct {
	BlockSize   float64 `json:"block_size"`
	Eta         float64 `json:"eta"` // the paper's eta_B
	Security    float64 `json:"security"`
	Energy      float64 `json:"energy"`
	EnergyBound float64 `json:"energy_bound"` // the most that a block's subsidy and fees can pay for
	EnergyPerTx float64 `json:"energy_per_tx"`
	CostPerTx   float64 `json:"cost_per_tx"`
}

// A Level is one column of the paper's table. An empty level has zeros.
type Level struct {
	Count int     `json:"count"`
	Eta   float64 `json:"eta"`  // with all miners on the level; on a tree of arity c, multiply by c^l
	Time  float64 `json:"time"` // in each round

	Reward      float64 `json:"reward"`       // its share of one subsidy
	RelativeFee float64 `json:"relative_fee"` // per bit, against the first level that is not empty
	Energy      float64 `json:"energy"`       // per round
	EnergyPerTx float64 `json:"energy_per_tx"`
	CostPerTx   float64 `json:"cost_per_tx"` // of that energy, in USD

	MeanSize   float64         `json:"mean_size"`
	MinBeta    float64         `json:"min_beta"`
	MaxBeta    float64         `json:"max_beta"`
	MeanBeta   float64         `json:"mean_beta"`
	MinValue   segment.Satoshi `json:"min_value"` // a value is the sum of a transaction's outputs
	MaxValue   segment.Satoshi `json:"max_value"`
	MeanValue  float64         `json:"mean_value"`
	TotalValue float64         `json:"total_value"`
}

// Generate returns a workload with the dimensions of the paper's data set.
func Generate(seed uint64) txfile.Samples {
	const transactions, blocks = 950_000, 493
	data := txfile.Samples{Samples: workload.Samples(seed, transactions), Blocks: blocks, BlockOf: make([]int32, transactions)}
	for i := range data.BlockOf {
		data.BlockOf[i] = int32(i * blocks / transactions)
	}
	return data
}

// Analyze studies the data that was read from inputs, or generated if there are
// none. It is an error if no transaction has a positive value.
func Analyze(data txfile.Samples, inputs []string, s Settings) (*Result, error) {
	if err := s.Check(); err != nil {
		return nil, err
	}
	all := segment.Bands{}.Stats(data.Samples)[0]
	if all.Count == 0 {
		return nil, fmt.Errorf("no transaction has a positive value (%d read)", len(data.Samples))
	}
	bands, err := fits[s.Bands](data.Samples, s.Levels)
	if err != nil {
		return nil, err
	}
	stats := bands.Stats(data.Samples)
	blocks := cmp.Or(s.Blocks, data.Blocks)
	estimate, err := difficulty.NewEstimate(stats, blocks, interval)
	if err != nil {
		return nil, err
	}
	r := &Result{
		Generated: len(inputs) == 0, Inputs: append([]string{}, inputs...), Settings: s,
		Transactions: all.Count, ZeroValue: len(data.Samples) - all.Count, Blocks: blocks,
		CEta:         estimate.CEta(),
		UsableLevels: estimate.UsableLevels(time.Duration(s.MinTime)),
		HybridLambda: estimate.HybridLambda(1),
		Security:     s.HashRate * estimate.CEta(),
		Fit:          Fit(segment.FitLogNormal(data.Samples)),
		Flat:         s.flat(all, blocks),
		Edges:        edgesOf(bands),
		Levels:       s.levels(stats, estimate),
		histogram:    newHistogram(data.Samples, all),
	}
	tally := tallyBlocks(data, bands)
	if blocks == data.Blocks {
		perBlock := tally.CEta(difficulty.PerBlock, interval)
		r.CEtaPerBlock = &perBlock
	}
	tally[0].Blocks = uint64(blocks)
	r.CEtaByValue = tally.CEta(difficulty.ByValue, interval)
	return r, nil
}

func edgesOf(bands segment.Bands) []float64 {
	edges := make([]float64, bands.Levels()+1)
	for level := range bands.Levels() {
		edges[level+1], edges[level] = bands.Edges(level)
	}
	return edges
}

func (s *Settings) electricity() difficulty.Electricity {
	return difficulty.Electricity{JoulesPerTerahash: s.JoulesPerTerahash, PricePerKWh: s.USDPerKWh}
}

// perTransaction returns the energy and its cost for the mean of some
// transactions that all miners work on for eta seconds per bit.
func (s *Settings) perTransaction(stats segment.Stats, eta float64) (kWh, usd float64) {
	effort := difficulty.Effort{HashRate: s.HashRate, MinerFraction: 1, TimeInvestment: eta}
	count := float64(max(stats.Count, 1))
	return s.electricity().TransactionEnergy(effort, stats.Size) / count, s.electricity().TransactionCost(effort, stats.Size) / count
}

func (s *Settings) flat(all segment.Stats, blocks int) Flat {
	subsidy := segment.Satoshi(math.Round(s.SubsidyBTC * float64(segment.BTC)))
	revenue := reward.Revenue(subsidy, s.USDPerBTC, all.Size/segment.Bytes(blocks), s.FeeUSDPerBit)
	hashes := s.HashRate * interval.Seconds()
	f := Flat{
		BlockSize:   float64(all.Size) / float64(blocks),
		Eta:         difficulty.FlatTimeInvestment(all.Size, interval) * float64(blocks),
		Security:    hashes * float64(blocks) * float64(segment.BTC) / all.TotalValue,
		Energy:      s.electricity().Energy(hashes),
		EnergyBound: s.electricity().EnergyBound(revenue),
	}
	f.EnergyPerTx, f.CostPerTx = s.perTransaction(all, f.Eta)
	return f
}

func (s *Settings) levels(stats []segment.Stats, e difficulty.Estimate) []Level {
	levels := make([]Level, len(stats))
	fees := reward.RelativeFees(e)
	for i, st := range stats {
		levels[i] = Level{
			Count: st.Count, Eta: e.TimeInvestment(i), Time: e.Seconds(i),
			Reward:      e.Share(i) * s.SubsidyBTC * float64(segment.BTC),
			RelativeFee: fees[i],
			Energy:      s.electricity().Energy(s.HashRate * e.Seconds(i)),
			MeanSize:    st.MeanSize(),
			MinBeta:     st.MinValuePerBit, MaxBeta: st.MaxValuePerBit, MeanBeta: st.MeanValuePerBit,
			MinValue: st.MinValue, MaxValue: st.MaxValue, MeanValue: st.MeanValue(), TotalValue: st.TotalValue,
		}
		levels[i].EnergyPerTx, levels[i].CostPerTx = s.perTransaction(st, levels[i].Eta)
	}
	return levels
}

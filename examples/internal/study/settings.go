package study

import (
	"flag"
	"fmt"
	"time"

	"github.com/hbslib/go-hbs/segment"
)

// Settings are the choices and the market figures of an analysis.
type Settings struct {
	Levels  int     `json:"levels"`
	Bands   string  `json:"bands"`
	Blocks  int     `json:"blocks"`   // overrides the data's count, unless zero
	MinTime Seconds `json:"min_time"` // the paper's t_min

	HashRate          float64 `json:"hash_rate"`
	JoulesPerTerahash float64 `json:"joules_per_th"`
	USDPerKWh         float64 `json:"usd_per_kwh"`
	USDPerBTC         float64 `json:"usd_per_btc"`
	FeeUSDPerBit      float64 `json:"fee_usd_per_bit"`
	SubsidyBTC        float64 `json:"subsidy_btc"`
}

// Seconds is a duration that JSON shows as a number of seconds.
type Seconds time.Duration

// MarshalJSON implements [encoding/json.Marshaler].
func (s Seconds) MarshalJSON() ([]byte, error) {
	return fmt.Append(nil, time.Duration(s).Seconds()), nil
}

// Paper returns the paper's settings, with its market figures of 2021.
func Paper() Settings {
	return Settings{
		Levels: 6, Bands: "uniform", MinTime: Seconds(15 * time.Second),
		HashRate: 1.2e20, JoulesPerTerahash: 30, USDPerKWh: 0.1, USDPerBTC: 40_000, FeeUSDPerBit: 0.001875, SubsidyBTC: 6.25,
	}
}

var fits = map[string]func([]segment.Sample, int) (segment.Bands, error){
	"uniform": segment.Uniform, "rounded": segment.Rounded, "quantile": segment.Quantile,
}

// A figure is a market figure, with limits that keep every result finite.
type figure struct {
	value     *float64
	flag      string
	usage     string
	low, high float64
}

func (s *Settings) figures() []figure {
	return []figure{
		{&s.HashRate, "hash-rate", "`hashes` per second of all miners", 1e-9, 1e40},
		{&s.JoulesPerTerahash, "joules-per-th", "`joules` per terahash of the mining hardware", 0, 1e15},
		{&s.USDPerKWh, "usd-per-kwh", "`price` of electricity", 1e-9, 1e15},
		{&s.USDPerBTC, "usd-per-btc", "`price` of a bitcoin", 0, 1e15},
		{&s.FeeUSDPerBit, "fee-usd-per-bit", "`price` of block space, for the bound on energy", 0, 1e15},
		{&s.SubsidyBTC, "subsidy", "block subsidy in `BTC`", 0, segment.MaxValue.BTC()},
	}
}

// Register defines a flag for each setting, with its present value as the default.
func (s *Settings) Register(flags *flag.FlagSet) {
	flags.IntVar(&s.Levels, "levels", s.Levels, fmt.Sprintf("`number` of levels, 1 to %d", segment.MaxLevels))
	flags.StringVar(&s.Bands, "bands", s.Bands, "`kind` of bands: uniform in log10 of value per bit, the same rounded to powers of ten, or quantile for equal counts")
	flags.IntVar(&s.Blocks, "blocks", s.Blocks, "`number` of blocks that the transactions fill (default: as the files say)")
	flags.DurationVar((*time.Duration)(&s.MinTime), "min-time", time.Duration(s.MinTime), "shortest `time` in which a sub-block can spread")
	for _, f := range s.figures() {
		flags.Float64Var(f.value, f.flag, *f.value, f.usage)
	}
}

// Check reports the first setting that is out of range, by the name of its flag.
func (s *Settings) Check() error {
	switch minTime := time.Duration(s.MinTime); {
	case s.Levels < 1 || s.Levels > segment.MaxLevels:
		return fmt.Errorf("-levels is %d, want 1 to %d", s.Levels, segment.MaxLevels)
	case fits[s.Bands] == nil:
		return fmt.Errorf("-bands is %q, want uniform, rounded or quantile", s.Bands)
	case s.Blocks < 0:
		return fmt.Errorf("-blocks is %d, want a positive number", s.Blocks)
	case minTime < 0 || minTime > interval:
		return fmt.Errorf("-min-time is %v, want 0 to %v", minTime, interval)
	}
	for _, f := range s.figures() {
		if ok := *f.value >= f.low && *f.value <= f.high; !ok {
			return fmt.Errorf("-%s is %g, want %g to %g", f.flag, *f.value, f.low, f.high)
		}
	}
	return nil
}

package segment

import "math"

// A LogNormal is a distribution of value per bit whose log10 is normal.
type LogNormal struct {
	Mean      float64 // of log10(beta in satoshis per bit), the paper's mu
	Deviation float64 // of the same, the paper's sigma
}

// FitLogNormal returns the mean and the sample standard deviation of
// log10(beta). The deviation is zero if fewer than two samples count, and so is
// the mean if none does.
func FitLogNormal(samples []Sample) LogNormal {
	// Welford's recurrence: a plain sum of squares cancels when values are close.
	var count, mean, squares float64
	for _, s := range samples {
		if !s.Counts() {
			continue
		}
		x := math.Log10(s.ValuePerBit())
		count++
		delta := x - mean
		mean += delta / count
		squares += delta * (x - mean)
	}
	return LogNormal{mean, math.Sqrt(squares / max(count-1, 1))}
}

// Density returns the probability density per power of ten at log10Beta: the
// curve over the paper's histogram. It is zero without a positive deviation.
func (d LogNormal) Density(log10Beta float64) float64 {
	if d.Deviation <= 0 {
		return 0
	}
	z := (log10Beta - d.Mean) / d.Deviation
	return math.Exp(-z*z/2) / (d.Deviation * math.Sqrt(2*math.Pi))
}

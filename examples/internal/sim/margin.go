package sim

import (
	"fmt"
	"math"
)

// z is the number of standard errors to either side of an estimate that take in 95%.
const z = 1.96

// A Range is the 95% confidence interval of a figure.
type Range struct {
	Low  Figure `json:"low"`
	High Figure `json:"high"`
}

var unbounded = Range{Figure(math.Inf(-1)), Figure(math.Inf(1))}

func (r Range) scaled(factor Figure) Range { return Range{r.Low * factor, r.High * factor} }

// describe gives both ends in a format.
func (r Range) describe(format func(Figure) string) string {
	if !r.Low.known() || !r.High.known() {
		return "too few for a margin"
	}
	return fmt.Sprintf("%s to %s", format(r.Low), format(r.High))
}

// chanceRange is Wilson's interval, which holds near 0 and 1 too.
func chanceRange(successes, trials int) Range {
	if trials == 0 {
		return unbounded
	}
	k, n := float64(successes), float64(trials)
	middle, half := (k+z*z/2)/(n+z*z), z*math.Sqrt(k*(n-k)/n+z*z/4)/(n+z*z)
	const rounding = 1e-12
	if middle-half < rounding {
		return Range{0, Figure(middle + half)}
	}
	return Range{Figure(middle - half), Figure(min(1, middle+half))}
}

// medianRange takes sorted values, of which only so many are independent of each other.
func medianRange(sorted []float64, independent int) Range {
	half := z / 2 / math.Sqrt(float64(independent))
	if half >= 0.5 {
		return unbounded
	}
	at := func(part float64) Figure { return Figure(sorted[int(part*float64(len(sorted)))]) }
	return Range{at(0.5 - half), at(0.5 + half)}
}

// meanRange returns the mean of some values with its interval.
func meanRange(values []float64) (Figure, Range) {
	var sum, squares float64
	for _, v := range values {
		sum += v
	}
	mean, n := ratio(sum, len(values)), float64(len(values))
	if n < 2 {
		return mean, unbounded
	}
	for _, v := range values {
		squares += (v - float64(mean)) * (v - float64(mean))
	}
	half := Figure(z * math.Sqrt(squares/(n-1)/n))
	return mean, Range{mean - half, mean + half}
}

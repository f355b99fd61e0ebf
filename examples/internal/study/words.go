package study

import (
	"fmt"
	"math"
	"strconv"

	"github.com/hbslib/go-hbs/examples/internal/report"
)

// share writes a part of a whole to stand before "of": as a percentage, or in words where
// that would be hard to read or would round to everything.
func share[N int | float64](part, whole N) string {
	switch x := float64(part) / float64(whole); {
	case x == 0:
		return "none"
	case x == 1:
		return "all"
	case x >= 0.9995 && x < 1:
		return "nearly all"
	case x >= 0.001:
		return report.Number(100*x) + "%"
	default:
		return tinyShare(x)
	}
}

// tinyShare says "a millionth" if that is within a twentieth of the truth. Multiples such as
// "four hundred-thousandths" have two readings, so others are "one part in 25,000".
func tinyShare(x float64) string {
	if x < 1e-12 {
		return "less than a trillionth"
	}
	parts, _ := strconv.ParseFloat(strconv.FormatFloat(1/x, 'e', 1, 64), 64) // two digits
	text := report.Number(parts)
	for i, name := range []string{"thousand", "million", "billion", "trillion"} {
		switch scale := math.Pow10(3 * (i + 1)); {
		case math.Abs(x*scale-1) <= 0.05:
			return "a " + name + "th"
		case i > 0 && parts >= scale:
			text = report.Number(parts/scale) + " " + name
		}
	}
	return "one part in " + text
}

func levelCount(n int) string {
	if n == 1 {
		return "1 level"
	}
	return fmt.Sprintf("%d levels", n)
}

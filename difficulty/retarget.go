package difficulty

import (
	"fmt"
	"math/big"
	"time"

	"github.com/hbslib/go-hbs/pow"
)

// Retarget is Bitcoin's rule: it scales a target by the time that a window
// took over the time it should have taken, by at most a factor of four, and to
// no easier than limit. Times count in whole seconds.
func Retarget(current pow.Compact, elapsed, expected time.Duration, limit pow.Compact) (pow.Compact, error) {
	want := int64(expected / time.Second)
	if want < maxStep {
		return 0, fmt.Errorf("%w: a window of %v, want at least %d seconds", ErrPolicy, expected, maxStep)
	}
	took := min(max(int64(elapsed/time.Second), want/maxStep), want*maxStep)
	return scaleTarget(current, big.NewInt(took), big.NewInt(want), limit)
}

// scaleTarget returns target * numerator / denominator, from 1 up to limit.
func scaleTarget(target pow.Compact, numerator, denominator *big.Int, limit pow.Compact) (pow.Compact, error) {
	from, err := target.Target()
	if err != nil {
		return 0, err
	}
	easiest, err := limit.Target()
	if err != nil {
		return 0, err
	}
	n := from.Big()
	n.Quo(n.Mul(n, numerator), denominator)
	switch {
	case n.Cmp(easiest.Big()) > 0:
		return easiest.Compact(), nil
	case n.Sign() == 0:
		n.SetInt64(1)
	}
	scaled, err := pow.NewTarget(n)
	return scaled.Compact(), err
}

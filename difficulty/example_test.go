package difficulty_test

import (
	"fmt"
	"log"
	"time"

	"github.com/hbslib/go-hbs/difficulty"
	"github.com/hbslib/go-hbs/segment"
)

// A root adds up its two children, and the sum divides the next window's time.
func ExamplePolicy_Fit() {
	block := func(value segment.Satoshi) difficulty.Totals {
		return difficulty.CountBlock([]segment.Sample{{Value: value, Size: 250}})
	}
	left, right := difficulty.Reduce(block(4*segment.BTC)), difficulty.Reduce(block(6*segment.BTC))
	root := difficulty.Reduce(block(90*segment.BTC), left, right)

	policy := difficulty.Policy{Interval: 10 * time.Minute, Window: 2016, Limit: 0x1d00ffff, Floor: difficulty.Whole / 1000}
	schedule, err := policy.Fit(policy.Limit, difficulty.Window{Tally: root})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println("c_eta:", schedule.CEta, "s/BTC")
	for level, share := range schedule.Shares {
		fmt.Println("level", level, share, schedule.Time(level, policy.Interval).Round(time.Second))
	}
	// Output:
	// c_eta: 6 s/BTC
	// level 0 90% 9m0s
	// level 1 10% 1m0s
}

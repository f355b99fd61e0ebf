// Package difficulty decides how much work each level of a hierarchy gets.
//
// The paper (arXiv:2404.14958) wants every bitcoin moved to be secured by the
// same number of hashes. So the time invested in a bit at level l is
//
//	eta_l = c^l * c_eta * mean beta_l
//
// where beta is value per bit and c_eta, in seconds per BTC, makes the times of
// all levels add up to the block interval.
//
// No miner sees every shard, so the sums behind these means travel in headers.
// Each block adds its [Totals] to those of its chain, and each parent adds up
// its children with [Reduce]. The difference of two root headers is a [Window],
// from which [Policy.Next] derives the next [Schedule]: the total work, and
// each level's [Share] of it.
//
// That path uses integers only and gives the same bits on every CPU. The
// functions on floats (security, energy and the paper's estimates) serve
// analysis. Nothing here has state, and all of it is safe for concurrent use.
//
// The paper's equations are here:
//
//   - 3: [HashRate]
//   - 4, 6 to 8, 10, 16, 19, 44: the methods of [Effort]
//   - 5, 15: [FlatTimeInvestment]
//   - 9, 11, 12: [BlockSecurity]
//   - 20 to 25, 30 to 33, 35, 36, 39, 45, 46, 51, 52, 55, 56: [Estimate]
//   - 26 to 28, 47 to 49: [Tally.CEta] with [ByValue] and [PerBlock]
//   - 29, 37: [Policy.Next]
//   - 50: [Reduce]
//   - 66, 67: [Electricity]
package difficulty

// Package reward pays each level of a hierarchy for its share of the work.
//
// An [Emission] gives the subsidy of one round, as Bitcoin's halvings do for
// one block. [Split] divides it among the levels by the shares of a
// [difficulty.Schedule], and [Portion] among a level's shards, with no satoshi
// lost or made. A [Tariff] gives each level a fee [Rate] in proportion to the
// work that a bit gets there (arXiv:2404.14958).
//
// The paper's equations 13 and 14 are [FairFee], 34 and 53 [RelativeFees], 36 [Split],
// and 54 [Portion].
//
// Amounts are integers and the same on every CPU; the functions on floats serve
// analysis. Nothing here has state, and all of it is safe for concurrent use.
package reward

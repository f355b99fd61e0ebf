package shard

import (
	"math"
	"time"
)

// The formulas here are the paper's, with the size of the tree in place of
// 2^L - 1. Like the paper, they spread transactions evenly over the shards.

// NodeRatio bounds the part of a round's sub-blocks that a minimal full node
// handles, given the transactions in a round: the paper's r(N, L). It counts the
// node's own branch, and one foreign branch for each transaction on it.
func (t Tree) NodeRatio(transactions float64) float64 {
	return t.Download(transactions) / float64(max(t.Size(), 1))
}

// Storage returns the transactions per second that a minimal full node checks
// and keeps, given those of the whole network: the paper's s_MFN.
func (t Tree) Storage(rate float64) float64 {
	return storage(rate, float64(t.levels), float64(t.Size()))
}

// Download bounds the transactions per second that a minimal full node fetches,
// given those of the whole network: the paper's d_MFN.
func (t Tree) Download(rate float64) float64 {
	return download(rate, float64(t.levels), float64(t.Size()))
}

// Capacity returns the transactions per second of a tree whose shards each hold
// one transaction per interval. It is zero unless the interval is positive.
func (t Tree) Capacity(interval time.Duration) float64 {
	if interval <= 0 {
		return 0
	}
	return float64(t.Size()) / interval.Seconds()
}

// NodesNeeded returns how many minimal full nodes it takes for each leaf to be
// held by perLeaf of them on average.
func (t Tree) NodesNeeded(perLeaf float64) float64 {
	return perLeaf * float64(t.Width(t.levels-1))
}

// An Optimum is the depth of binary tree at which a minimal full node downloads
// least.
type Optimum struct {
	Levels int // the best whole number

	// The paper plots the minimum over real L, and the costs there in
	// transactions per second.
	RealLevels, Download, Storage float64
}

// BestLevels minimizes [Tree.Download] over binary trees of up to [MaxLevels],
// given the transactions per second of the whole network. A rate that is not
// positive and finite counts as zero.
func BestLevels(rate float64) Optimum {
	if !(rate > 0) || math.IsInf(rate, 1) {
		rate = 0
	}
	size := func(levels float64) float64 { return math.Exp2(levels) - 1 }
	cost := func(levels float64) float64 { return download(rate, levels, size(levels)) }

	// L = 1 is a second local minimum, and the better one at low rates. So try
	// every whole number, and search the reals only around the best.
	best := 1.0
	for levels := 2.0; levels <= MaxLevels; levels++ {
		if cost(levels) < cost(best) {
			best = levels
		}
	}
	low, high := best, best
	if best > 1 {
		low, high = best-1, min(best+1, MaxLevels)
	}
	for high-low > 1e-9 {
		if third := (high - low) / 3; cost(low+third) < cost(high-third) {
			high -= third
		} else {
			low += third
		}
	}
	return Optimum{int(best), high, cost(high), storage(rate, high, size(high))}
}

func storage(rate, levels, shards float64) float64 { return rate * (levels / max(shards, 1)) }

func download(rate, levels, shards float64) float64 {
	return storage(rate, levels, shards)*levels + levels
}

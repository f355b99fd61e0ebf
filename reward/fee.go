package reward

import (
	"github.com/hbslib/go-hbs/difficulty"
	"github.com/hbslib/go-hbs/segment"
)

// FairFee returns the paper's f in satoshis: a price in satoshis per hash times
// the hashes that a transaction gets. Where security is equal, that is in
// proportion to the value moved.
func FairFee(effort difficulty.Effort, size segment.Bytes, satoshisPerHash float64) float64 {
	return effort.Difficulty(size) * satoshisPerHash
}

// RelativeFees returns each level's fee per bit, the paper's phi_l, as a part of
// that of the first level that is not empty. It is the same for any arity, and
// zero for an empty level.
func RelativeFees(e difficulty.Estimate) []float64 {
	fees := make([]float64, e.Levels())
	var top float64
	for level := range fees {
		if eta := e.TimeInvestment(level); eta > 0 {
			if top == 0 {
				top = eta
			}
			fees[level] = eta / top
		}
	}
	return fees
}

// Revenue returns what a block earns in some currency, given the price of a
// bitcoin and the fee per bit in that currency: the paper's tr. It is the input
// of [difficulty.Electricity.EnergyBound].
func Revenue(subsidy segment.Satoshi, pricePerBTC float64, blockSize segment.Bytes, feePerBit float64) float64 {
	return subsidy.BTC()*pricePerBTC + 8*float64(blockSize)*feePerBit
}

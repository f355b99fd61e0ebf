package difficulty

import "github.com/hbslib/go-hbs/segment"

const (
	hashesPerTerahash = 1e12
	joulesPerKWh      = 3.6e6
)

// Electricity turns hashes into energy and money. The paper takes 30 J/TH and
// 0.10 USD/kWh.
type Electricity struct {
	JoulesPerTerahash float64 // of the mining hardware, the paper's e
	PricePerKWh       float64 // in any currency, the paper's p
}

// Power returns the watts drawn at a rate in hashes per second.
func (e Electricity) Power(hashRate float64) float64 {
	return hashRate / hashesPerTerahash * e.JoulesPerTerahash
}

// Energy returns the kilowatt-hours that a number of hashes takes. For the
// hashes of one block, that is the paper's E.
func (e Electricity) Energy(hashes float64) float64 {
	return hashes / hashesPerTerahash * e.JoulesPerTerahash / joulesPerKWh
}

// TransactionEnergy returns the kilowatt-hours spent on a transaction. With
// Bitcoin's effort, that is the paper's tec.
func (e Electricity) TransactionEnergy(effort Effort, size segment.Bytes) float64 {
	return e.Energy(effort.Difficulty(size))
}

// TransactionCost returns the price of [Electricity.TransactionEnergy]: the
// paper's cpt.
func (e Electricity) TransactionCost(effort Effort, size segment.Bytes) float64 {
	return e.TransactionEnergy(effort, size) * e.PricePerKWh
}

// EnergyBound returns the most kilowatt-hours that miners can spend on a block
// without a loss, whatever their hardware, given its revenue in the currency of
// the price. It is zero unless the price is positive.
func (e Electricity) EnergyBound(revenue float64) float64 { return per(revenue, e.PricePerKWh) }

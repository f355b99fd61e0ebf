package sim

import (
	"math"
	"strconv"
)

// A Figure is a number that may be unknown, as a median of no payments is. It is
// then NaN, and null in JSON.
type Figure float64

// MarshalJSON writes six significant digits.
func (f Figure) MarshalJSON() ([]byte, error) {
	if !f.known() {
		return []byte("null"), nil
	}
	return strconv.AppendFloat(nil, float64(f), 'g', 6, 64), nil
}

func (f Figure) known() bool { return !math.IsNaN(float64(f)) && !math.IsInf(float64(f), 0) }

func ratio[A, B ~int | ~int64 | ~float64](amount A, units B) Figure {
	if units == 0 {
		return Figure(math.NaN())
	}
	return Figure(float64(amount) / float64(units))
}

// A Result is all that [Run] measures. docs/programs/simulator.md has the method.
type Result struct {
	Simulated bool    `json:"simulated"` // true, unlike that of a [Forecast]
	Config    Config  `json:"config"`
	Claims    []Claim `json:"claims"`
	Network
	Flat      Network  `json:"flat"` // one chain of Bitcoin's size under the same load, on at most 4 nodes
	ByFormula []Scale  `json:"by_formula"`
	Run       []string `json:"really_run"`
	Modelled  []string `json:"modelled"`
}

// A Network is the measurements of one run.
type Network struct {
	Submitted   int    `json:"submitted"`
	Confirmed   int    `json:"confirmed"` // covered by the best root chain at the end
	Unconfirmed string `json:"unconfirmed_reason,omitempty"`
	ByProof     int    `json:"confirmed_by_proof"` // those that spent a coin of another shard, or the arrivals
	ProofBytes  Figure `json:"proof_bytes_mean"`

	SecondPayments *SecondPayments `json:"second_payment,omitempty"`
	Arrivals       *Arrivals       `json:"arrivals,omitempty"`

	DoubleSpendsAccepted int    `json:"double_spends_accepted"` // coins that a node's best chains spend twice; anything but 0 is a bug
	DoubleSpendAttempts  int    `json:"double_spend_attempts"`
	PaymentsAtRisk       int    `json:"attacker_payments_included"` // attempts that the seller saw in a block
	ReversedPayments     int    `json:"reversed_payments"`          // those that it then lost
	AfterCover           []Odds `json:"double_spend_after_cover"`

	Disputes *Disputes `json:"disputes,omitempty"`

	Nodes         int `json:"nodes"`
	NodesAgreeing int `json:"nodes_agreeing"` // with all blocks of their shards that the observer's root chain covers, and no longer one
	LeavesPerNode int `json:"leaves_per_node"`

	Seconds       Figure `json:"virtual_seconds"`
	RootBlocks    int    `json:"root_blocks"`
	RootInterval  Figure `json:"root_interval_seconds"`
	UsefulHashing Figure `json:"useful_hashing"` // a round's work over the hashes that all miners could do in it

	// StoredFraction is BranchBytes over WholeBytes, which count all keys and values in storage.
	// It is unknown if an invalid block has stopped the observer, since nobody then has the whole tree.
	StoredFraction        Figure `json:"stored_fraction"`
	StoredFractionFormula Figure `json:"stored_fraction_formula"`
	StoredFractionRange   Range  `json:"stored_fraction_range"`
	BranchBytes           Figure `json:"branch_node_bytes"`
	WholeBytes            int64  `json:"whole_node_bytes"`
	Downloaded            Figure `json:"downloaded_bytes_per_node"` // all messages
	DownloadedRange       Range  `json:"downloaded_bytes_range"`

	Traffic Traffic   `json:"traffic"`
	Crowded []Crowded `json:"crowded,omitempty"`
	Plain   *Level    `json:"plain,omitempty"` // of a hybrid
	Levels  []Level   `json:"levels"`
}

// Traffic counts what the network had to do.
type Traffic struct {
	Routed              int    `json:"routed"`
	RoutingFailures     int    `json:"routing_failures"`
	MaxHops             int    `json:"max_hops"`
	Resent              int    `json:"resent"`
	Outages             int    `json:"outages"`
	Synced              int    `json:"blocks_synced"`                // that came in replies, other than those fetched
	Fetched             int    `json:"blocks_fetched"`               // that an orphan waited for
	FetchedFromObserver int    `json:"blocks_fetched_from_observer"` // always 0
	Upkeep              Figure `json:"upkeep_bytes_per_node"`        // greetings, polls, requests and receipts
}

// A Level is the measurements of all shards of one level.
type Level struct {
	Level     int    `json:"level"`
	Shards    int    `json:"shards"`
	Share     Figure `json:"share"` // of the work
	Submitted int    `json:"submitted"`
	Confirmed int    `json:"confirmed"`

	InclusionP50   Figure `json:"inclusion_seconds_p50"` // until the observer has the block that keeps a payment
	InclusionRange Range  `json:"inclusion_seconds_p50_range"`
	InclusionP90   Figure `json:"inclusion_seconds_p90"`
	CoverP50       Figure `json:"root_cover_seconds_p50"` // until it has the root block over that
	CoverP90       Figure `json:"root_cover_seconds_p90"`

	Arrivals *Arrivals `json:"arrivals,omitempty"`

	Blocks        int    `json:"blocks"` // honest ones, stale or not
	StaleBlocks   int    `json:"stale_blocks"`
	EmptyBlocks   int    `json:"empty_blocks"`    // of the best ones
	StandInBlocks int    `json:"stand_in_blocks"` // mined for a lockstep shard that had no miner
	BeforeCover   []Odds `json:"double_spend_before_cover"`

	Figures
	Formula Figures `json:"formula"`
}

// Figures are what is both measured and given by a formula. A merged hash works for all
// levels: it counts whole in Security, and by the level's share in Hashes and Energy.
type Figures struct {
	TPS        Figure `json:"tps"` // included while the load lasts; by formula, offered
	Inclusion  Figure `json:"inclusion_seconds_mean"`
	Cover      Figure `json:"root_cover_seconds_mean"`
	Hashes     Figure `json:"hashes_per_tx"`
	Energy     Figure `json:"kwh_per_tx"`
	Security   Figure `json:"hashes_per_btc"`
	Fee        Figure `json:"fee_satoshis_per_tx"`       // with any toll
	Stored     Figure `json:"stored_bytes_per_node"`     // blocks and headers, without indexes
	Downloaded Figure `json:"downloaded_bytes_per_node"` // those and payments, with announcements and routing
}

// Odds are the success of a double spend with one share of the hash rate.
type Odds struct {
	Share     float64 `json:"attacker_share"`  // of the whole network
	Contested Figure  `json:"contested_share"` // of the blocks of the chain that it forks
	Success   Figure  `json:"success"`
	Range     Range   `json:"success_range"`
	Formula   Figure  `json:"formula"` // Nakamoto's, for one confirmation and the contested share
}

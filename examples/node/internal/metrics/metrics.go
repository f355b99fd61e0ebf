// Package metrics declares all that a node counts, for Prometheus.
package metrics

import (
	"net/http"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promauto"
	"github.com/prometheus/client_golang/prometheus/promhttp"
)

// A Set is the metrics of one node. It is safe for concurrent use.
type Set struct {
	// Measure, if set, brings the gauges of the chain up to date before they are served.
	Measure func()

	Height, Download, Obstacle   *prometheus.GaugeVec
	Stored, Disconnected         *prometheus.CounterVec
	Queued, RoundWork, Peers     prometheus.Gauge
	OpenLevels, Votes, HoldLevel prometheus.Gauge
	PeersDropped, Hashes, Mined  prometheus.Counter
	Submitted, Refused, Routed   prometheus.Counter
	DisputeSteps, DisputeBytes   *prometheus.CounterVec

	auto    promauto.Factory
	handler http.Handler
}

// New returns a set at zero, with the usual metrics of a Go process.
func New() *Set {
	registry := prometheus.NewRegistry()
	registry.MustRegister(collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	auto, byShard := promauto.With(registry), []string{"shard"}
	gauge := func(name, help string) prometheus.GaugeOpts { return prometheus.GaugeOpts{Name: name, Help: help} }
	counter := func(name, help string) prometheus.CounterOpts { return prometheus.CounterOpts{Name: name, Help: help} }
	return &Set{
		handler:      promhttp.HandlerFor(registry, promhttp.HandlerOpts{}),
		Height:       auto.NewGaugeVec(gauge("hbs_height", "Height of a shard's best chain."), byShard),
		Stored:       auto.NewCounterVec(counter("hbs_blocks_stored_total", "Blocks and headers written to disk."), byShard),
		Disconnected: auto.NewCounterVec(counter("hbs_blocks_disconnected_total", "Blocks that left the best chains."), byShard),
		Queued:       auto.NewGauge(gauge("hbs_mempool_transactions", "Transactions that wait for a block.")),
		RoundWork:    auto.NewGauge(gauge("hbs_round_work_hashes", "Work of all blocks from one root block to the next.")),
		OpenLevels:   auto.NewGauge(gauge("hbs_open_levels", "Levels of the tree that are open.")),
		Votes:        auto.NewGauge(gauge("hbs_level_votes", "Root blocks of this window that vote for opening the next level.")),
		HoldLevel:    auto.NewGauge(gauge("hbs_hold_level", "Level of the shard that is held with all below it.")),
		Download:     auto.NewGaugeVec(gauge("hbs_download_bytes_per_day", "The budget, and what the hold and one branch cost."), []string{"of"}),
		Obstacle:     auto.NewGaugeVec(gauge("hbs_budget_obstacle", "Why the node holds more than fits its budget, while it does."), []string{"reason"}),
		Peers:        auto.NewGauge(gauge("hbs_peers", "Connected peers.")),
		PeersDropped: auto.NewCounter(counter("hbs_peers_dropped_total", "Peers dropped for an invalid or oversized message.")),
		Hashes:       auto.NewCounter(counter("hbs_hashes_total", "Hashes tried by the built-in miner.")),
		Mined:        auto.NewCounter(counter("hbs_blocks_mined_total", "Blocks mined here, through Stratum or by a pool.")),
		Submitted:    auto.NewCounter(counter("hbs_transactions_submitted_total", "Transactions submitted here that their shard took.")),
		Refused:      auto.NewCounter(counter("hbs_transactions_refused_total", "Transactions submitted here that it did not.")),
		Routed:       auto.NewCounter(counter("hbs_transactions_routed_total", "Transactions submitted here and routed to another node.")),
		DisputeSteps: auto.NewCounterVec(counter("hbs_dispute_steps_total", "Steps that this node took in disputes."), []string{"step", "shard"}),
		DisputeBytes: auto.NewCounterVec(counter("hbs_dispute_bytes_total", "Bytes of the messages of disputes."), []string{"direction"}),
		auto:         auto,
	}
}

func (s *Set) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	if s.Measure != nil {
		s.Measure()
	}
	s.handler.ServeHTTP(w, r)
}

// CountDisputes adds a gauge for each kind of dispute, which is counted when it is asked for.
func (s *Set) CountDisputes(count func(kind string) float64, kinds ...string) {
	for _, kind := range kinds {
		opts := prometheus.GaugeOpts{Name: "hbs_disputes", Help: "Blocks in dispute.", ConstLabels: prometheus.Labels{"kind": kind}}
		s.auto.NewGaugeFunc(opts, func() float64 { return count(kind) })
	}
}

// CountThin adds a gauge for the shards with too few holders, which is counted when it is asked for.
func (s *Set) CountThin(count func() float64) {
	s.auto.NewGaugeFunc(prometheus.GaugeOpts{Name: "hbs_thin_shards", Help: "Topmost shards with too few known holders."}, count)
}

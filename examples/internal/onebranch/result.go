package onebranch

import (
	"cmp"
	"fmt"

	"github.com/hbslib/go-hbs/examples/internal/report"
	"github.com/hbslib/go-hbs/hbs"
)

const (
	// paperSize is that of a transaction in the paper's formulas.
	paperSize = 250
	// envelope allows for a message's topic, and its framing by gossip, Noise and TCP.
	envelope = 150
	// offerBytes allows for a notice of one arrival, with a header and a path, and for all its
	// offers in the first year: one at each of 17 ages.
	offerBytes = 3000 + 17*100

	method = "One real, pruned branch node validates all that it is sent. The rest of the tree exists only " +
		"as the headers and paths that this node would see."
)

// A Result is what the node has cost after the warm-up, which lasts until it prunes blocks that
// had the full load. A megabyte is 2^20 bytes, as in the paper.
type Result struct {
	Method     string  `json:"method"`
	Levels     int     `json:"levels"`
	TPS        float64 `json:"tps"`
	Rounds     int     `json:"rounds"`
	WarmUp     int     `json:"warm_up_rounds"`
	PruneDepth int     `json:"prune_depth"`

	Blocks     int64   `json:"blocks"`
	Headers    int64   `json:"headers"`
	Stale      int64   `json:"stale"` // among the blocks and headers
	Payments   int64   `json:"payments"`
	Arrivals   int64   `json:"arrivals,omitempty"`
	Miners     int     `json:"miners,omitempty"`
	Proved     int     `json:"payments_with_proof"` // or arrivals, from other shards
	ProofBytes float64 `json:"mean_proof_bytes"`

	StoredMB        float64 `json:"stored_mb_per_day"`         // growth of all keys and values
	FormulaStoredMB float64 `json:"formula_stored_mb_per_day"` // the paper's s_MFN
	FixedMB         float64 `json:"fixed_mb"`                  // the rest, mostly blocks that are not yet pruned

	DownloadMB        float64  `json:"download_mb_per_day"`
	FormulaDownloadMB float64  `json:"formula_download_mb_per_day"` // the paper's bound, d_MFN
	Download          Download `json:"download_parts"`

	HeapMB      float64 `json:"heap_mb"`             // at the end, without the storage
	CPUSeconds  float64 `json:"cpu_seconds_per_day"` // of the node alone; by the clock outside Unix
	OpenSeconds float64 `json:"open_seconds"`        // CPU time, the least of three

	FullSyncMB float64 `json:"full_sync_mb"`     // all best blocks and headers of the branch
	JoinMB     float64 `json:"snapshot_join_mb"` // what a second node exchanges to reach the same tips
	Join       Join    `json:"snapshot_join_parts"`
}

// Download has the parts of [Result.DownloadMB].
type Download struct {
	Blocks    float64 `json:"blocks"`
	Headers   float64 `json:"headers"`
	Payments  float64 `json:"payments"`
	Arrivals  float64 `json:"arrivals,omitempty"`
	Watch     float64 `json:"watch"`
	Envelopes float64 `json:"envelopes"`
}

// Join has the parts of [Result.JoinMB].
type Join struct {
	Roots  float64 `json:"root_headers"`
	Pieces float64 `json:"pieces"`
	Recent float64 `json:"recent_blocks"`
}

func megabytes(bytes int64) float64 { return float64(bytes) / (1 << 20) }

func (r *run) describe(s stretch) *Result {
	c, tree := r.network.Config, r.rules.Tree()
	days := float64(c.Rounds) / roundsPerDay
	daily := func(bytes int64) float64 { return megabytes(bytes) / days }
	paperDay := megabytes(paperSize * roundsPerDay * int64(interval.Seconds()))
	blocks, headers, payments, arrivals := s.sent[blockKind], s.sent[headerKind], s.sent[paymentKind], s.sent[arrivalKind]
	var miners int
	if c.Spend == hbs.HomeShard {
		miners = cmp.Or(c.Miners, DefaultMiners)
	}
	d := Download{
		daily(blocks.bytes), daily(headers.bytes), daily(payments.bytes), daily(arrivals.bytes + offerBytes*arrivals.messages), daily(s.told.bytes),
		daily(envelope * (blocks.messages + headers.messages + payments.messages + arrivals.messages + s.told.messages)),
	}
	return &Result{
		Method: method, Levels: c.Levels, TPS: c.TPS, Rounds: c.Rounds, WarmUp: r.warmUp(), PruneDepth: r.config.PruneDepth,
		Blocks: blocks.messages, Headers: headers.messages, Stale: s.stale, Payments: payments.messages,
		Arrivals: arrivals.messages, Miners: miners,
		Proved: s.load.proved, ProofBytes: float64(s.load.proofBytes) / float64(max(1, s.load.proved)),
		StoredMB: daily(s.grown), FormulaStoredMB: tree.Storage(c.TPS) * paperDay,
		FixedMB:    megabytes(r.storage.Size()) - daily(s.grown)*float64(r.rounds-r.config.PruneDepth)/roundsPerDay,
		DownloadMB: d.Blocks + d.Headers + d.Payments + d.Arrivals + d.Watch + d.Envelopes, FormulaDownloadMB: tree.Download(c.TPS) * paperDay, Download: d,
		CPUSeconds: s.cpu.Seconds() / days, FullSyncMB: megabytes(r.history),
	}
}

// Page returns the result for a reader.
func (r *Result) Page() report.Page {
	number := report.Number
	beside := func(name string, measured, paper float64) []string {
		return []string{name, number(measured), number(paper), number(measured / paper)}
	}
	return report.Page{
		Title: fmt.Sprintf("One branch of a merged tree: %d levels, %s payments a second", r.Levels, number(r.TPS)),
		Lead:  r.Method,
		Sections: []report.Section{
			{Title: "A day of the node", Blocks: []report.Block{
				report.Table{Header: []string{"MB a day", "measured", "the paper", "ratio"}, Rows: [][]string{
					beside("storage grows by", r.StoredMB, r.FormulaStoredMB),
					beside("download", r.DownloadMB, r.FormulaDownloadMB),
				}},
				report.Note(fmt.Sprintf("The download has %s MB of blocks, %s of the siblings' headers, %s of relayed transactions, "+
					"%s of the watch's messages and %s of envelopes. Each message counts once; gossip that sends copies takes more. The paper's figure is an upper bound.",
					number(r.Download.Blocks), number(r.Download.Headers), number(r.Download.Payments+r.Download.Arrivals),
					number(r.Download.Watch), number(r.Download.Envelopes))),
				report.Facts{
					{Name: "CPU", Value: number(r.CPUSeconds) + " s a day"},
					{Name: "fixed storage", Value: number(r.FixedMB) + " MB"},
					{Name: "heap at the end", Value: number(r.HeapMB) + " MB"},
					{Name: "time to open", Value: number(r.OpenSeconds) + " s"},
					{Name: "to sync in full", Value: number(r.FullSyncMB) + " MB"},
					{Name: "to join from a snapshot", Value: number(r.JoinMB) + " MB"},
				},
			}},
			{Title: "What it validated", Blocks: []report.Block{report.Facts{
				{Name: "rounds", Value: fmt.Sprintf("%s, after %d to warm up", report.Count(r.Rounds), r.WarmUp)},
				{Name: "blocks", Value: report.Count(r.Blocks)},
				{Name: "siblings' headers", Value: report.Count(r.Headers)},
				{Name: "stale among both", Value: report.Count(r.Stale)},
				{Name: "payments", Value: report.Count(r.Payments)},
				{Name: "from other shards", Value: fmt.Sprintf("%s, with proofs of %s bytes", report.Count(r.Proved), number(r.ProofBytes))},
			}}},
		},
	}
}

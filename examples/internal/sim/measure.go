package sim

import (
	"fmt"
	"math"
	"slices"

	"github.com/hbslib/go-hbs/difficulty"
	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/segment"
)

var electricity = difficulty.Electricity{JoulesPerTerahash: joulesPerTerahash}

// measure reads the results off a world that has run.
func (w *world) measure() (Network, error) {
	n := Network{
		Submitted: len(w.payments), DoubleSpendsAccepted: w.audit(),
		Nodes: w.Nodes, NodesAgreeing: w.agreeing(), LeavesPerNode: w.width(w.Levels - 1 - w.holdLevel),
		Seconds: Figure(w.stopped.Seconds()), RootBlocks: w.rootBlocks(), RootInterval: ratio(w.stopped.Seconds(), w.rootBlocks()),
		UsefulHashing: Figure(1 / w.stretch), Traffic: w.traffic, Crowded: w.measureCrowd(), SecondPayments: w.measureBuyers(),
		Disputes: w.measureDisputes(), Arrivals: w.measureArrivals(1, w.Levels-1),
	}
	n.DoubleSpendAttempts, n.PaymentsAtRisk, n.ReversedPayments = w.attackOutcome()
	n.Traffic.Upkeep = w.meanDownload(upkeepTraffic)
	var downloads []float64
	for _, node := range w.nodes {
		downloads = append(downloads, float64(node.download()))
	}
	n.Downloaded, n.DownloadedRange = meanRange(downloads)
	w.measurePayments(&n)
	w.measureStorage(&n)
	formulas, err := w.formulas(w.stopped)
	if err != nil {
		return Network{}, err
	}
	for i, formula := range formulas {
		level := w.measureLevel(w.top() + i)
		if level.Formula = formula; level.Level == hbs.PlainLevel {
			n.Plain = &level
		} else {
			n.Levels = append(n.Levels, level)
		}
	}
	return n, nil
}

func (w *world) measurePayments(n *Network) {
	var proofBytes, uncovered int
	for _, p := range w.payments {
		if p.block.covered() {
			n.Confirmed++
		} else if p.block != nil {
			uncovered++
		}
	}
	for _, b := range w.mined {
		for _, tx := range b.Txs {
			proof, p := tx.Proof(0), w.byID[tx.ID()] // a payout is nobody's payment
			if _, cited := proof.Citation(); proof != nil && !cited && b.covered() && p != nil && !p.aside {
				n.ByProof++
				proofBytes += len(proof.Encode())
			}
		}
	}
	n.ProofBytes = ratio(proofBytes, n.ByProof)
	if left := n.Submitted - n.Confirmed; left > 0 {
		n.Unconfirmed = fmt.Sprintf("The run ended %.0f s after the load, with %d payments in no block and %d in blocks that no root block covers. %s",
			(w.stopped - w.duration()).Seconds(), left-uncovered, uncovered, w.bottleneck())
	}
}

// bottleneck names what kept payments from confirming.
func (w *world) bottleneck() string {
	const room = 5000 // weight: for a coinbase and a payment with its proof
	var blocks, stale int
	for _, b := range w.mined {
		if b.best && b.found > w.duration() && len(b.Txs) > 1 && b.Weight()+room > w.params.MaxWeight {
			return fmt.Sprintf("Blocks of level %d were full.", b.Position.Level)
		}
		if blocks++; !b.best {
			stale++
		}
	}
	switch leaves := w.width(w.Levels - 1); {
	case slices.ContainsFunc(w.nodes, w.outruns):
		return "Nodes have built on a block that the observer refuses, so it has measured only up to there."
	case w.Miners < 4*leaves && leaves > 1:
		return fmt.Sprintf("%d miners leave some of the %d leaves without any in each round.", w.Miners, leaves)
	case slices.ContainsFunc(w.nodes, func(n *node) bool { return n.busy > w.stopped+resendEvery }):
		return "Uplinks could not carry the traffic."
	}
	return fmt.Sprintf("Blocks came too slowly: %d root blocks in all, and %d of %d blocks went stale.", w.rootBlocks(), stale, blocks)
}

// measureStorage compares the storage of the nodes that hold one branch, indexes included,
// with the observer's. If they have gone on past an invalid block that has stopped the
// observer, nobody has the whole tree, and there is no fraction.
func (w *world) measureStorage(n *Network) {
	branches := w.nodes
	if w.probe != nil {
		branches = []*node{w.probe}
	}
	var sizes []float64
	for _, branch := range branches {
		sizes = append(sizes, float64(branch.storage.Size()))
	}
	n.BranchBytes, n.StoredFractionRange = meanRange(sizes)
	n.WholeBytes = w.observer.storage.Size()
	perByte := ratio(1, n.WholeBytes)
	if slices.ContainsFunc(w.nodes, w.outruns) {
		perByte = Figure(math.NaN())
	}
	n.StoredFraction, n.StoredFractionRange = n.BranchBytes*perByte, n.StoredFractionRange.scaled(perByte)
	n.StoredFractionFormula = Figure(w.tree.Storage(1))
}

func (n *node) download() (sum int64) {
	for _, bytes := range n.downloaded {
		sum += bytes
	}
	return sum
}

func (w *world) measureLevel(level int) Level {
	l := Level{Level: level, Shards: w.width(level), Share: Figure(w.share(level)), BeforeCover: []Odds{}, Arrivals: w.measureArrivals(level, level)}
	var inclusion, cover []float64
	var underLoad int
	blocks := make(map[*block]bool) // the payments of one block wait for the same hash
	var fees, value segment.Satoshi
	for _, p := range w.payments {
		if p.level != level {
			continue
		}
		l.Submitted++
		fees, value = fees+p.fee, value+p.tx.Sample().Value
		if p.block != nil {
			blocks[p.block] = true
			if inclusion = append(inclusion, (p.block.connected - p.at).Seconds()); p.block.connected <= w.duration() {
				underLoad++
			}
		}
		if p.block.covered() {
			cover = append(cover, (p.block.cover.connected - p.at).Seconds())
		}
	}
	l.Confirmed, l.TPS, l.Fee = len(cover), ratio(underLoad, w.duration().Seconds()), ratio(fees, l.Submitted)
	l.InclusionP50, l.InclusionP90, l.Inclusion = summarize(inclusion)
	l.InclusionRange = medianRange(inclusion, len(blocks))
	l.CoverP50, l.CoverP90, l.Cover = summarize(cover)

	// The work per second of the whole run, so that a slow level has more than a
	// few blocks to go by, over the payments per second under load.
	hashes := w.countBlocks(&l) * w.duration().Seconds() / w.stopped.Seconds()
	if l.Security = ratio(hashes, value.BTC()); w.merged() {
		hashes *= w.share(level) // they work for every level, and each pays its share
	}
	l.Hashes = ratio(hashes, l.Submitted)
	l.Energy = Figure(electricity.Energy(float64(l.Hashes)))

	var stored int64
	for _, n := range w.nodes {
		stored += n.stored[level]
	}
	l.Stored, l.Downloaded = ratio(stored, w.Nodes), w.meanDownload(level)
	return l
}

func (w *world) meanDownload(account int) Figure {
	var sum int64
	for _, n := range w.nodes {
		sum += n.downloaded[account]
	}
	return ratio(sum, w.Nodes)
}

// countBlocks counts a level's honest blocks, and returns the work of the best ones.
func (w *world) countBlocks(l *Level) (hashes float64) {
	for _, b := range w.mined {
		if b.Position.Level != l.Level || w.attacks(b.miner) {
			continue
		}
		if l.Blocks++; !b.best {
			l.StaleBlocks++
			continue
		}
		if hashes += b.Work().Float64(); len(b.Txs) == 1 {
			l.EmptyBlocks++
		}
		if b.miner == w.standIn {
			l.StandInBlocks++
		}
	}
	return hashes
}

// summarize sorts the values.
func summarize(values []float64) (p50, p90, mean Figure) {
	if len(values) == 0 {
		unknown := Figure(math.NaN())
		return unknown, unknown, unknown
	}
	slices.Sort(values)
	var sum float64
	for _, v := range values {
		sum += v
	}
	return Figure(values[len(values)/2]), Figure(values[len(values)*9/10]), ratio(sum, len(values))
}

package sim

import (
	"fmt"
)

// Progress is told how far a stage of a run is. Stages come one after another.
type Progress func(stage string, done, total int64)

// Run simulates the network, and a flat chain under the same load. The progress
// function may be nil.
func Run(c Config, progress Progress) (*Result, error) {
	if err := c.Check(); err != nil {
		return nil, err
	}
	if !c.Runnable() {
		return nil, fmt.Errorf("a tree of %d levels is too large to run, want at most %d", c.Levels, maxTreeLevels)
	}
	if progress == nil {
		progress = func(string, int64, int64) {}
	}
	c = c.complete()
	orders, err := drawLoad(c)
	if err != nil {
		return nil, err
	}
	r := &Result{Simulated: true, Config: c, ByFormula: scales(c.TPS), Run: reallyRun(c), Modelled: modelled(c)}
	if r.Network, err = simulate(c, orders, c.Structure.String(), progress); err != nil {
		return nil, err
	}
	if r.Flat, err = simulate(c.flat(), flatten(orders), "flat chain", progress); err != nil {
		return nil, fmt.Errorf("flat chain: %w", err)
	}
	r.Claims = r.claims()
	return r, nil
}

func simulate(c Config, orders []order, name string, progress Progress) (Network, error) {
	p, err := newPlan(c, orders)
	if err != nil {
		return Network{}, err
	}
	w, err := newWorld(p)
	if err != nil {
		return Network{}, err
	}
	if err := w.run(func(done, total int64) { progress(name, done, total) }); err != nil {
		return Network{}, err
	}
	n, err := w.measure()
	if err != nil {
		return Network{}, err
	}
	return n, p.addOdds(&n, func(level int) { progress(name+", double spends", int64(level), int64(c.Levels)) })
}

// addOdds runs the duels. At level 0 the first block is the root's cover.
func (p *plan) addOdds(n *Network, progress func(level int)) (err error) {
	progress(0)
	if n.AfterCover, err = p.odds(p.Levels-1, true); err != nil {
		return err
	}
	for level := 1; level < p.Levels; level++ {
		progress(level)
		if n.Levels[level].BeforeCover, err = p.odds(level, false); err != nil {
			return err
		}
	}
	return nil
}

func reallyRun(c Config) []string {
	lines := []string{
		"Each node's peer engine: validation, fork choice, storage, mempool, gossip, routing, catching up and bans.",
		"Signed payments, blocks, headers and proofs, at their encoded sizes. Nodes share one cache of checked signatures.",
		"The shuffle of miners by each root block. A miner works through a node that holds its branch.",
		"The double-spender's conflicting transactions and rival forks.",
	}
	if c.homeShard() {
		lines = append(lines, "The offers, claims and proofs by which the engines bring coins to their homes, and rewards with their payouts.")
	}
	if c.Fault != faultNone {
		lines = append(lines, "The attacker's bad blocks and messages.")
	}
	if c.watched() {
		lines = append(lines, "Each node's disputes: dossiers, alerts, requests and the wait before naming. The observer takes no part.")
	}
	return lines
}

func modelled(c Config) []string {
	work := "The time to find a block: exponential, from its target and the hash rate on it. No nonce is searched for or checked."
	if c.merged() {
		work += " The hash is drawn too, and earns every level of its branch whose target it meets. Its carrier has the size of a Bitcoin pool's."
	}
	lines := []string{
		work + " " + jobAge(c),
		fmt.Sprintf("Hash rates: %d log-normal miners with %g H/s between them, at %d J/TH. The schedule starts fitted to the load.",
			c.Miners, hashRate, joulesPerTerahash),
		fmt.Sprintf("Links: %v one way on average, %g Mbit/s up. Every message counts with its bytes, and validation takes no time.",
			c.Latency, c.Bandwidth),
		fmt.Sprintf("Faults: a node is offline %g%% of the time under load, and a third of the nodes is cut off for %v.", 100*c.Churn, c.Partition),
		"Users: Poisson arrivals that pay the least fee. Nodes are dealt evenly over the leaves.",
	}
	if c.File != nil {
		lines = append(lines, "The file's network stays as it starts: no window ends and nobody votes. Its work and shares are fitted "+
			"to these miners and this load, whose coins take the place of its funds. Miners do not skip idle shards.")
	}
	return lines
}

func jobAge(c Config) string {
	switch {
	case c.LongPoll:
		return "The miners of a branch at a node are one pool, which gets each new job by a long poll."
	case c.Poll > 0:
		return fmt.Sprintf("The miners of a branch at a node are one pool, which asks for a job every %v.", c.Poll)
	}
	return "Jobs are always fresh: each is drafted at the moment of its hit."
}

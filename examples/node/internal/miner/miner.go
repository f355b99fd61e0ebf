// Package miner mines a node's shards on the CPU, at a set rate.
//
// Shards grow at once, so the miner does not finish one block before it starts
// the next. In each slice of time every open shard, or merged branch, gets its
// share of the hashes. Proof of work has no memory, so switching loses nothing.
package miner

import (
	"context"
	"crypto/rand"
	"errors"
	"log/slog"
	"math"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/hbslib/go-hbs/examples/node/internal/work"
	"github.com/hbslib/go-hbs/hbs/chain"
	"github.com/hbslib/go-hbs/pow"
	"github.com/hbslib/go-hbs/shard"
)

const (
	shortestSlice = 40 * time.Millisecond
	// refresh is how long a template may go without new transactions and children.
	refresh = 200 * time.Millisecond
	// flatOut is the hashes of a slice when there is no limit.
	flatOut = 1 << 20
)

// A Miner is the settings for [Miner.Run]. All but Rate are required.
type Miner struct {
	Work  *work.Source
	PayTo []byte
	// Rate is in hashes per second, on one core. Zero uses all cores to the full.
	Rate   uint64
	Hashes prometheus.Counter
	Log    *slog.Logger
}

// A job is the search at one opening.
type job struct {
	credit   float64 // hashes that it may still try
	template *work.Job
	extra    work.ExtraNonce
	header   pow.Header
	made     time.Time
	nonce    uint32 // the next to try
}

// Run mines until ctx ends.
func (m Miner) Run(ctx context.Context) {
	jobs := make(map[shard.Position]*job)
	for last, slice := time.Now(), shortestSlice; ctx.Err() == nil; {
		budget := float64(flatOut)
		if m.Rate > 0 {
			time.Sleep(slice - time.Since(last))
			// A busy machine is made up for, but not a long stop.
			budget = float64(m.Rate) * min(time.Since(last), 2*refresh).Seconds()
			last = time.Now()
		}
		openings, total := m.Work.Openings(), 0.0
		if slice = sliceFor(openings, m.Rate); len(openings) == 0 { // the node is behind, or in lockstep it is other miners' turn
			time.Sleep(slice)
		}
		for _, o := range openings {
			total += o.Blocks * o.Work
		}
		for _, o := range openings {
			if jobs[o.Shard] == nil {
				jobs[o.Shard] = new(job)
			}
			j := jobs[o.Shard]
			j.credit += min(budget*o.Blocks*o.Work/total, 16*flatOut)
			if err := m.spend(ctx, o.Shard, j); err != nil {
				j.credit = 0
				m.pause(ctx, o.Shard, err)
			}
		}
	}
}

// sliceFor returns a fifth of the time that a block takes at this rate, within limits. Waking up
// costs a slow miner more than its hashes do, so it wakes no more often than its blocks need.
func sliceFor(openings []work.Opening, rate uint64) time.Duration {
	if len(openings) == 0 || rate == 0 {
		return shortestSlice
	}
	var blocks, hashes float64
	for _, o := range openings {
		blocks, hashes = blocks+o.Blocks, hashes+o.Blocks*o.Work
	}
	seconds := min(hashes/blocks/float64(rate)/5, refresh.Seconds())
	return max(shortestSlice, time.Duration(seconds*float64(time.Second)))
}

// spend searches for as long as a job has credit.
func (m Miner) spend(ctx context.Context, p shard.Position, j *job) error {
	// A miner far too strong for the target would otherwise never leave the shard.
	const maxBlocks = 32
	for blocks := 0; j.credit >= 1; blocks++ {
		if blocks == maxBlocks {
			j.credit = 0
			return nil
		}
		count := uint64(j.credit)
		if j.template == nil || time.Since(j.made) > refresh || uint64(j.nonce)+count > math.MaxUint32 || !m.Work.Current(j.template) {
			if err := m.renew(p, j); err != nil {
				return err
			}
		}
		if err := m.search(ctx, j, count); err != nil {
			return err
		}
	}
	return nil
}

func (m Miner) renew(p shard.Position, j *job) error {
	template, err := m.Work.Job(p, m.PayTo)
	if err != nil {
		return err
	}
	j.template = nil
	rand.Read(j.extra[:])
	if j.header, err = template.With(j.extra); err == nil {
		j.template, j.made, j.nonce = template, time.Now(), 0
	}
	return err
}

func (m Miner) search(ctx context.Context, j *job, count uint64) error {
	target, err := j.header.Bits().Target()
	if err != nil {
		return err
	}
	// The lowest nonce tells exactly how many hashes were needed.
	options := pow.Options{Start: j.nonce, Count: count, Lowest: true}
	if m.Rate > 0 {
		options.Workers = 1
	}
	result, err := pow.Search(ctx, j.header, target, options)
	if err == nil {
		count = uint64(result.Nonce-j.nonce) + 1
	}
	j.credit, j.nonce = j.credit-float64(count), j.nonce+uint32(count)
	m.Hashes.Add(float64(count))
	if errors.Is(err, pow.ErrExhausted) {
		return nil
	}
	if err != nil {
		return err
	}
	j.header.SetNonce(result.Nonce)
	earnings, err := j.template.Earn(j.extra, j.header)
	if j.template = nil; err == nil {
		err = m.Work.Submit(earnings)
	}
	if errors.Is(err, work.ErrStale) { // a peer's block came first
		return nil
	}
	return err
}

// pause handles a failed turn. In lockstep a shard's turn is often over. Root
// blocks that come too fast push their timestamps ahead of the clock.
func (m Miner) pause(ctx context.Context, p shard.Position, err error) {
	if errors.Is(err, chain.ErrNotReady) || ctx.Err() != nil {
		return
	}
	m.Log.Warn("mining pauses", "shard", p.String(), "reason", err.Error())
	select {
	case <-time.After(time.Second):
	case <-ctx.Done():
	}
}

package work

import (
	"time"

	"github.com/btcsuite/btcd/chaincfg/chainhash"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/auxpow"
	"github.com/hbslib/go-hbs/hbs/mining"
	"github.com/hbslib/go-hbs/pow"
	"github.com/hbslib/go-hbs/shard"
)

// An ExtraNonce is the part of a job's coinbase that a miner chooses.
type ExtraNonce = [hbs.ExtraNonceSize]byte

// A Job is work in the shape of a Bitcoin block. It never changes.
type Job struct {
	Opening shard.Position
	Drafts  []*hbs.Block // lowest level first; an idle shard has none
	// Header has the easiest target. Its merkle root depends on the extra nonce.
	Header pow.Header
	Branch *mining.Job // in the merged structure

	alert    mining.Alert
	shards   []shard.Position
	revision uint64 // of their queues
}

// Difficulty returns an amount of work as a multiple of that of Bitcoin's easiest target.
func Difficulty(hashes float64) float64 { return hashes / (1 << 48 / float64(0xffff)) }

func blockJob(b *hbs.Block) *Job { return &Job{Drafts: []*hbs.Block{b}, Header: b.PowHeader()} }

func branchJob(branch *mining.Job, alert mining.Alert) *Job {
	header := branch.Parent()
	header.SetTime(uint32(time.Now().Unix())) // so that a miner who gets the job again tries other headers
	return &Job{Drafts: branch.Drafts(), Header: header, Branch: branch, alert: alert}
}

// Coinbase returns the bytes around the extra nonce, and their path to the merkle root.
func (j *Job) Coinbase() (prefix, suffix []byte, path []chainhash.Hash, err error) {
	if j.Branch != nil {
		prefix, suffix = auxpow.LoneCoinbase(j.Branch.Commitment())
		return prefix, suffix, nil, nil
	}
	parts, err := j.Drafts[0].Job()
	return parts.Prefix, parts.Suffix, parts.Branch, err
}

// With returns the header to hash for an extra nonce.
func (j *Job) With(extra ExtraNonce) (pow.Header, error) {
	if j.Branch != nil {
		return auxpow.Lone(j.Branch.Commitment(), extra, j.Header).Parent, nil
	}
	b, err := j.Drafts[0].WithExtraNonce(extra)
	if err != nil {
		return pow.Header{}, err
	}
	return b.PowHeader(), nil
}

// Earn returns what a solution makes of the job, or [hbs.ErrWork] if that is
// nothing. The header is the job's, with the miner's version, time and nonce.
func (j *Job) Earn(extra ExtraNonce, header pow.Header) (mining.Earnings, error) {
	if j.Branch != nil {
		return j.Branch.Earn(auxpow.Lone(j.Branch.Commitment(), extra, header))
	}
	b, err := j.Drafts[0].WithExtraNonce(extra)
	if err != nil {
		return mining.Earnings{}, err
	}
	b.Base.Version, b.Base.Timestamp, b.Base.Nonce = header.Version(), time.Unix(int64(header.Time()), 0), header.Nonce()
	return mining.Earnings{Blocks: []*hbs.Block{b}}, b.CheckWork()
}

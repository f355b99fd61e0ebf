package stratum

import (
	"encoding/hex"
	"errors"
	"fmt"
	"slices"

	"github.com/hbslib/go-hbs/examples/node/internal/testnet"
	"github.com/hbslib/go-hbs/examples/node/internal/work"
	"github.com/hbslib/go-hbs/hbs/chain"
)

// leastWork is asked for where a block needs less. Even a CPU would otherwise
// send thousands of solutions before its next job arrives.
const leastWork = 1 << 18

// offer sends a job if one of the miner's is out of date, or else if asked to refresh it.
func (s *session) offer(refresh bool) error {
	if !s.mining() || !s.Work.Ready() {
		return nil
	}
	current := s.jobs.current(s.Work)
	if current && !refresh {
		return nil
	}
	p, open := s.Work.Draw()
	if current && s.jobs.latest().Branch == nil { // branches get equal time, so there each job is drawn anew
		p = s.jobs.latest().Opening
	} else if !open {
		return nil
	}
	template, err := s.Work.Job(p, s.PayTo)
	if errors.Is(err, chain.ErrNotReady) { // a block has just come, and with it another call
		return nil
	}
	if err != nil {
		return err
	}
	return s.send(template, !current)
}

func (s *session) send(template *work.Job, outdated bool) error {
	prefix, suffix, path, err := template.Coinbase()
	if err != nil {
		return err
	}
	id, clean := s.jobs.add(template, outdated)

	branch := make([]string, len(path))
	for i, hash := range path {
		branch[i] = hex.EncodeToString(hash[:])
	}
	header := template.Header
	previous := header[4:36] // Stratum turns each of its words around
	for word := range slices.Chunk(previous, 4) {
		slices.Reverse(word)
	}
	difficulty := work.Difficulty(max(testnet.Hashes(header.Bits()), leastWork))
	if err := s.notify("mining.set_difficulty", max(difficulty, s.leastDifficulty)); err != nil {
		return err
	}
	return s.notify("mining.notify", id, hex.EncodeToString(previous),
		hex.EncodeToString(prefix), hex.EncodeToString(suffix), branch,
		hexWord(uint32(header.Version())), hexWord(uint32(header.Bits())), hexWord(header.Time()), clean)
}

func hexWord(word uint32) string { return fmt.Sprintf("%08x", word) }

package account

import (
	"fmt"
	"slices"

	"github.com/hbslib/go-hbs/hbs/peer"
	"github.com/hbslib/go-hbs/shard"
)

// A survey is the questions of one light sync, and their answers.
type survey struct {
	keys    *keyring
	branch  []shard.Position
	levels  int // that are open
	holders func(peer.BranchQuery) (peer.BranchCoins, error)

	peer.BranchCoins
	asked map[string]bool
	used  map[string]bool // the scripts to which a holder claims to know a coin, spent or not
}

// search asks about each script that is new to it.
func (s *survey) search() error {
	var scripts [][]byte
	for _, c := range s.keys.chains {
		for _, script := range c.scripts {
			if !s.asked[string(script)] {
				scripts, s.asked[string(script)] = append(scripts, script), true
			}
		}
	}
	for scripts := range slices.Chunk(scripts, peer.MaxBranchScripts) {
		answer, err := s.ask(peer.BranchQuery{Scripts: scripts})
		if err != nil {
			return err
		}
		s.take(scripts, answer)
	}
	for _, c := range s.keys.chains {
		if err := s.proveSpent(c); err != nil {
			return err
		}
	}
	return nil
}

func (s *survey) ask(q peer.BranchQuery) (peer.BranchCoins, error) {
	q.Branch = s.branch[len(s.branch)-1]
	answer, err := s.holders(q)
	if level := slices.Index(append(slices.Clip(answer.Holders), 0), 0); err == nil && level < s.levels {
		err = fmt.Errorf("%w: %v", peer.ErrUnreachable, s.branch[level])
	}
	return answer, err
}

func (s *survey) take(scripts [][]byte, answer peer.BranchCoins) {
	for i, script := range scripts {
		s.used[string(script)] = i < len(answer.Used) && answer.Used[i]
	}
	for _, coin := range answer.Coins {
		if s.keys.paid(coin.Script) {
			s.Coins = append(s.Coins, coin)
		}
	}
	s.Unproved, s.Seen = append(s.Unproved, answer.Unproved...), append(s.Seen, answer.Seen...)
}

// proveSpent moves a row's gap past the addresses whose coins are all spent. The proof of the
// last is enough. It works backwards, since a holder may have called unused ones used.
func (s *survey) proveSpent(c *keychain) error {
	const batch = 256
	for end := len(c.scripts); end > c.Paid; {
		var scripts [][]byte
		for ; end > c.Paid && len(scripts) < batch; end-- {
			if script := c.scripts[end-1]; s.used[string(script)] {
				scripts = append(scripts, script)
			}
		}
		if len(scripts) == 0 {
			break
		}
		slices.Reverse(scripts)
		answer, err := s.ask(peer.BranchQuery{Scripts: scripts, Spent: true})
		if err != nil {
			return err
		}
		for _, coin := range answer.Spent {
			s.keys.paid(coin.Script)
		}
	}
	return nil
}

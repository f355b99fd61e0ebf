package auxrpc

import (
	"cmp"
	"context"
	"encoding/hex"
	"fmt"
	"slices"
	"time"

	"github.com/btcsuite/btcd/chaincfg/chainhash"

	"github.com/hbslib/go-hbs/examples/node/internal/testnet"
	"github.com/hbslib/go-hbs/examples/node/internal/work"
	"github.com/hbslib/go-hbs/hbs/auxpow"
	"github.com/hbslib/go-hbs/pow"
	"github.com/hbslib/go-hbs/segment"
)

const (
	// maxWaiting leaves half of the HTTP server's connections to submissions.
	maxWaiting = 64
	// lookEvery is how often a long poll looks for payments and alerts, of which no signal tells.
	lookEvery = 100 * time.Millisecond
)

// An auxBlock is a job as Namecoin describes one.
type auxBlock struct {
	Hash     chainhash.Hash  `json:"hash"`
	ChainID  uint16          `json:"chainid"`
	Previous chainhash.Hash  `json:"previousblockhash"` // of the root
	Value    segment.Satoshi `json:"coinbasevalue"`     // of the block that the target earns
	Bits     string          `json:"bits"`
	Height   int64           `json:"height"`  // of the root
	Target   string          `json:"_target"` // lowest byte first
}

func (s *Server) describe(j *work.Job, err error) (any, *failure) {
	if err != nil {
		return nil, fail(codeMisc, "%v", err)
	}
	bits, root := j.Branch.Target(), j.Drafts[len(j.Drafts)-1]
	target, _ := bits.Target() // a job's is valid
	reversed := target.Big().FillBytes(make([]byte, chainhash.HashSize))
	slices.Reverse(reversed)
	block := auxBlock{
		Hash: j.Branch.Commitment(), ChainID: s.Work.Ledger.Rules().Params().ChainID, Previous: root.Base.PrevBlock,
		Bits: fmt.Sprintf("%08x", uint32(bits)), Height: root.Height, Target: hex.EncodeToString(reversed),
	}
	for _, b := range j.Drafts {
		if pow.Compact(b.Base.Bits) == bits {
			block.Value += segment.Satoshi(b.Txs[0].Msg().TxOut[0].Value)
		}
	}
	return block, nil
}

func (s *Server) create(_ context.Context, params []string) (any, *failure) {
	payTo, failed := s.parsePayout(params[0])
	if failed != nil {
		return nil, failed
	}
	return s.describe(s.jobs.current(s.Work, payTo, false))
}

func (s *Server) createForWallet(context.Context, []string) (any, *failure) {
	return s.describe(s.jobs.current(s.Work, s.PayTo, false))
}

// wait is the long poll. It answers once there is another job than the one that the
// pool has, or with that one when ctx ends.
func (s *Server) wait(ctx context.Context, params []string) (any, *failure) {
	payTo, badAddress := s.parsePayout(params[0])
	known, badHash := parseHash(params[1])
	if failed := cmp.Or(badAddress, badHash); failed != nil {
		return nil, failed
	}
	defer s.waiting.Add(-1)
	if s.waiting.Add(1) > maxWaiting {
		return nil, fail(codeMisc, "the node takes %d long polls at a time", maxWaiting)
	}
	for looks := time.Tick(lookEvery); ; {
		changed := s.Work.Ledger.Changed()
		j, err := s.jobs.current(s.Work, payTo, true)
		if err != nil || j.Branch.Commitment() != known {
			return s.describe(j, err)
		}
		select {
		case <-changed:
		case <-looks:
		case <-ctx.Done():
			return s.describe(j, nil)
		}
	}
}

func (s *Server) submit(_ context.Context, params []string) (any, *failure) {
	hash, failed := parseHash(params[0])
	if failed != nil {
		return nil, failed
	}
	branch := s.jobs.find(hash)
	if branch == nil {
		return nil, fail(codeParameter, "block hash unknown")
	}
	data, hexErr := hex.DecodeString(params[1])
	proof, err := auxpow.Decode(data)
	if err := cmp.Or(hexErr, err); err != nil {
		return nil, fail(codeMisc, "%v", err)
	}
	earnings, err := branch.Earn(proof)
	if err == nil {
		err = s.Work.Mined(earnings) // as in Namecoin, a block that lost a race is a block all the same
	}
	if err != nil {
		s.Log.Warn("refused a pool's work", "hash", hash.String(), "reason", err.Error())
	}
	return err == nil, nil
}

// parsePayout passes over an address's branch: a reward is paid out where it was mined.
func (s *Server) parsePayout(address string) ([]byte, *failure) {
	script, err := testnet.ScriptOn(s.Work.Ledger.Rules(), address)
	if err != nil {
		return nil, fail(codeAddress, "Error: Invalid coinbase payout address")
	}
	return script, nil
}

func parseHash(text string) (hash chainhash.Hash, _ *failure) {
	if len(text) != chainhash.MaxHashStringSize || chainhash.Decode(&hash, text) != nil {
		return hash, fail(codeParameter, "invalid block hash hex")
	}
	return hash, nil
}

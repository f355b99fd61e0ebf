package hbs

import (
	"slices"

	"github.com/btcsuite/btcd/chaincfg/chainhash"

	"github.com/hbslib/go-hbs/internal/codec"
	"github.com/hbslib/go-hbs/internal/merklelog"
)

// A Stretch shows what some consecutive places of a [RewardLog] hold. It refutes a
// false payout, and brings the unpaid rewards of a snapshot.
type Stretch struct {
	From    int64
	Peaks   []chainhash.Hash // of the log before that place
	Rewards []Coin           // at most [MaxPayoutRewards]
	Path    []chainhash.Hash // RFC 6962's proof that the whole log starts with all these
}

// Opens reports whether s is true of these logs.
func (s Stretch) Opens(logs Logs) bool {
	head, end := logs[RewardLog], s.From+int64(len(s.Rewards))
	if s.From < 0 || end < 1 || end > head.Size || !merklelog.Fits(s.Peaks, s.From, merklelog.Root(s.Peaks)) {
		return false
	}
	peaks, _ := merklelog.Append(s.Peaks, s.From, RewardLog.leaves(slices.Values(s.Rewards), len(s.Rewards)))
	return merklelog.ProvesPrefix(s.Path, end, merklelog.Root(peaks), head.Size, head.Root)
}

// Encode returns the canonical encoding of the stretch.
func (s Stretch) Encode() []byte { return s.appendTo([]byte{homeVersion}) }

// DecodeStretch reads what [Stretch.Encode] wrote. It keeps no reference to data.
func DecodeStretch(data []byte) (*Stretch, error) {
	return decode("stretch", data, MaxBlockBytes, func(r *codec.Reader, version byte) *Stretch {
		wantVersion(r, version, homeVersion)
		return readStretch(r)
	})
}

func (s Stretch) appendTo(b []byte) []byte {
	b = codec.AppendHashes(codec.AppendUvarints(b, uint64(s.From)), s.Peaks)
	b = codec.AppendUvarints(b, uint64(len(s.Rewards)))
	for _, reward := range s.Rewards {
		b = append(b, RewardLog.Entry(reward)...)
	}
	return codec.AppendHashes(b, s.Path)
}

func readStretch(r *codec.Reader) *Stretch {
	s := &Stretch{From: int64(r.Uvarint(merklelog.MaxSize)), Peaks: r.Hashes(merklelog.MaxDepth)}
	s.Rewards = codec.List(r, MaxPayoutRewards, outPointSize, func(r *codec.Reader) Coin {
		reward := RewardLog.readEntry(r, mergedVersion)
		if len(reward.Script) > MaxRewardScript || reward.Value > maxReward {
			r.Failf("a reward of %d satoshis, to a script of %d bytes", reward.Value, len(reward.Script))
		}
		return reward
	})
	s.Path = r.Hashes(merklelog.MaxDepth + 1)
	return s
}

package ledger

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/btcsuite/btcd/chaincfg/chainhash"
	"github.com/btcsuite/btcd/wire"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain"
)

// A pruned chain forgets its rewards, which far outnumber its payments. So the index
// lists them in memory only, for as long as their blocks last. Those of the kept scripts
// get a stored entry and a proof, with which they can still be spent afterwards.
const (
	keyKept   = "\xffs" // → the hashes of the scripts that [Ledger.KeepRewards] has been given
	keyKeptTo = "\xffk" // + script hash → the root block up to which its rewards have proofs
	keyProof  = "\xffr" // + outpoint → the proof of a reward
)

// A reward is one that a pruning index lists in memory.
type reward struct {
	script   scriptHash
	outpoint wire.OutPoint
	height   int64 // of the round in which it was listed
}

func (x *index) addReward(coin hbs.Coin) {
	x.rewards = append(x.rewards, reward{sha256.Sum256(coin.Script), coin.OutPoint, x.chain.Round().Height()})
}

// recallRewards lists those of all the best blocks that are not pruned.
func (x *index) recallRewards() error {
	var locator []chainhash.Hash
	if h := x.chain.Horizon(); h != nil {
		locator = append(locator, h.Hash())
	}
	x.rewards = nil
	for ref := range x.chain.After(locator) {
		coins, err := x.rewardsOf(ref)
		if err != nil {
			return err
		}
		for _, coin := range coins {
			x.addReward(coin)
		}
	}
	return nil
}

// rewardsOf returns none of a block that is not held, or is pruned.
func (x *index) rewardsOf(ref chain.Ref) ([]hbs.Coin, error) {
	b, err := x.chain.Block(ref.Hash)
	if errors.Is(err, chain.ErrStorage) {
		return nil, err
	}
	if b == nil {
		return nil, nil
	}
	return rewardsIn(b), nil
}

func rewardsIn(b *hbs.Block) []hbs.Coin {
	return slices.DeleteFunc(slices.Clone(b.Txs[0].Coins()), func(coin hbs.Coin) bool { return coin.Value == 0 })
}

// forgetRewards drops those whose blocks are pruned.
func (x *index) forgetRewards() (failure error) {
	h := x.chain.Horizon()
	x.rewards = slices.DeleteFunc(x.rewards, func(r reward) bool {
		if h == nil || r.height > h.Height || failure != nil {
			return false
		}
		var included bool
		included, failure = x.chain.Included(r.outpoint.Hash)
		return !included && failure == nil
	})
	return failure
}

func (x *index) recentRewards(script scriptHash) (entries []byte) {
	for _, r := range x.rewards {
		if r.script == script {
			entries = appendOutPoint(entries, r.outpoint)
		}
	}
	return entries
}

// KeepRewards makes a merged ledger store a proof of each reward to a script, so that it
// can still list, prove and spend those whose blocks are pruned, or left behind by
// [chain.Join]. It holds for all rewards that are not pruned yet, and for every later
// ledger on this storage. [Ledger.Mine] calls it; a miner of your own must do so
// before it adds a block. Other structures and the home-shard rule lose no reward, and ignore it.
func (l *Ledger) KeepRewards(script []byte) error {
	if len(script) == 0 {
		return fmt.Errorf("%w: no script to keep the rewards of", hbs.ErrParams)
	}
	if !l.forgetsRewards() {
		return nil
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.index.keep(sha256.Sum256(script))
}

func (l *Ledger) forgetsRewards() bool {
	p := l.rules.Params()
	return p.Structure == hbs.Merged && p.Spend != hbs.HomeShard
}

// loadKept reads which scripts the storage keeps the rewards of.
func (x *index) loadKept() error {
	record, err := x.get([]byte(keyKept))
	if len(record)%sha256.Size != 0 {
		return damaged([]byte(keyKept))
	}
	for script := range slices.Chunk(record, sha256.Size) {
		x.kept[scriptHash(script)] = true
	}
	return err
}

func (x *index) keep(script scriptHash) error {
	if x.kept[script] {
		return nil
	}
	record, err := x.get([]byte(keyKept))
	if err != nil {
		return err
	}
	if err := x.flush(chain.Pair{Key: []byte(keyKept), Value: slices.Concat(record, script[:])}); err != nil {
		return err
	}
	x.kept[script], x.unproved = true, nil
	return x.keepProofs()
}

// noteUnproved notes the rewards of a best block to kept scripts, which may be none.
func (x *index) noteUnproved(hash chainhash.Hash, b *hbs.Block) {
	const most = 1 << 16
	if len(x.kept) == 0 || len(x.unproved) == most {
		return
	}
	var coins []hbs.Coin
	for _, coin := range rewardsIn(b) {
		if _, kept := x.kept[sha256.Sum256(coin.Script)]; kept {
			coins = append(coins, coin)
		}
	}
	if x.unproved == nil {
		x.unproved = make(map[chainhash.Hash][]hbs.Coin)
	}
	x.unproved[hash] = coins
}

// keepProofs proves the kept scripts' rewards that root blocks have covered since it
// last did. After a reorganisation, new proofs replace those that it has voided.
func (x *index) keepProofs() error {
	behind := make(map[chainhash.Hash][]scriptHash) // by how far they are proved, which is mostly the same
	for _, script := range slices.SortedFunc(maps.Keys(x.kept), compareScripts) {
		record, err := x.get(keptToKey(script))
		if err != nil {
			return err
		}
		var last chainhash.Hash
		if len(record) > 0 && last.SetBytes(record) != nil {
			return damaged(keptToKey(script))
		}
		if last = x.bestUpTo(last); last != x.chain.Round().Anchor() {
			behind[last] = append(behind[last], script)
		}
	}
	for last, scripts := range behind {
		if err := x.proveAfter(last, scripts); err != nil {
			return err
		}
	}
	x.unproved = nil
	return nil
}

// proveAfter stores the proofs of sorted scripts from a root block up to the tip.
func (x *index) proveAfter(last chainhash.Hash, scripts []scriptHash) (err error) {
	const maxBatch = 1024
	tip := x.chain.Round().Anchor()
	var batch []chain.Pair
	for ref := range x.chain.After([]chainhash.Hash{last}) {
		if batch, err = x.appendProofs(batch, ref, scripts); err == nil && len(batch) >= maxBatch {
			batch, err = nil, x.flush(batch...)
		}
		if err != nil {
			return err
		}
		if ref.Hash == tip {
			break
		}
	}
	for _, script := range scripts {
		batch = append(batch, chain.Pair{Key: keptToKey(script), Value: tip[:]})
	}
	return x.flush(batch...)
}

func (x *index) appendProofs(batch []chain.Pair, ref chain.Ref, scripts []scriptHash) (_ []chain.Pair, err error) {
	coins, noted := x.unproved[ref.Hash]
	if !noted {
		coins, err = x.rewardsOf(ref)
	}
	for _, coin := range coins {
		if _, kept := slices.BinarySearchFunc(scripts, sha256.Sum256(coin.Script), compareScripts); !kept {
			continue
		}
		proof, err := x.chain.ProveCoin(coin.OutPoint)
		if err != nil {
			return nil, err
		}
		if batch = append(batch, chain.Pair{Key: proofKey(coin.OutPoint), Value: proof.Encode()}); x.pruning {
			x.list(coin)
		}
	}
	return batch, err
}

// keptProof returns nil unless a reward has one that leads to the best root chain.
func (x *index) keptProof(outpoint wire.OutPoint) (*hbs.Proof, error) {
	record, err := x.get(proofKey(outpoint))
	if err != nil || len(record) == 0 {
		return nil, err
	}
	proof, err := hbs.DecodeProof(record)
	if err != nil {
		return nil, damaged(proofKey(outpoint))
	}
	if _, shown := proof.Coin(outpoint); !shown {
		return nil, damaged(proofKey(outpoint))
	}
	if !x.chain.IsBest(proof.Root()) {
		return nil, nil
	}
	return proof, nil
}

// withKeptProofs returns tx itself if there are none to add.
func (x *index) withKeptProofs(tx *hbs.Tx) (*hbs.Tx, error) {
	proofs, added := make([]*hbs.Proof, len(tx.Msg().TxIn)), false
	for i, in := range tx.Msg().TxIn {
		kept, err := x.keptProof(in.PreviousOutPoint)
		if err != nil {
			return nil, err
		}
		if proofs[i] = tx.Proof(i); kept != nil {
			proofs[i], added = kept, true
		}
	}
	if !added {
		return tx, nil
	}
	return tx.WithProofs(proofs...)
}

func keptToKey(script scriptHash) []byte { return append([]byte(keyKeptTo), script[:]...) }

func proofKey(outpoint wire.OutPoint) []byte { return appendOutPoint([]byte(keyProof), outpoint) }

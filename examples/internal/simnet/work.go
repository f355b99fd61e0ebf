package simnet

import (
	"encoding/binary"
	"math/big"
	"math/rand/v2"
	"slices"

	"github.com/btcsuite/btcd/chaincfg/chainhash"

	"github.com/hbslib/go-hbs/hbs/auxpow"
	"github.com/hbslib/go-hbs/hbs/mining"
	"github.com/hbslib/go-hbs/pow"
)

// The Bitcoin block that carries the work is a pool's, of some 4,000 transactions.
const (
	parentDepth   = 12
	coinbaseBytes = 300
)

// DrawHash returns any hash that meets a target, each as likely as the next.
func DrawHash(random *rand.Rand, target pow.Target) (hash chainhash.Hash) {
	n := new(big.Int).SetUint64(random.Uint64())
	n.Rsh(n.Mul(n, target.Big()), 64).FillBytes(hash[:])
	slices.Reverse(hash[:])
	return hash
}

// Assume returns what a drawn hash earns of a job.
func Assume(job *mining.Job, hash chainhash.Hash, random *rand.Rand) mining.Earnings {
	return job.Assume(Carry(job.Commitment(), hash, random), hash)
}

// DrawnHash returns the hash that [Carry] was given.
func DrawnHash(work *auxpow.Proof) chainhash.Hash { return chainhash.Hash(work.Parent[previousAt:]) }

// previousAt is where a Bitcoin header has the previous block, which no rule here reads.
const previousAt = 4

// Carry returns an AuxPoW of a commitment. It has no work, but notes the hash drawn for it.
func Carry(commitment, hash chainhash.Hash, random *rand.Rand) *auxpow.Proof {
	const lockTime, merkleRootAt = 4, 36
	prefix, suffix := auxpow.LoneCoinbase(commitment)
	coinbase := binary.LittleEndian.AppendUint64(append(make([]byte, 0, coinbaseBytes), prefix...), random.Uint64())
	coinbase = append(coinbase, suffix[:len(suffix)-lockTime]...)
	// The empty script of its output grows to the size of a pool's payouts.
	coinbase[len(coinbase)-1] = byte(coinbaseBytes - lockTime - len(coinbase))

	work := &auxpow.Proof{Coinbase: coinbase[:coinbaseBytes], CoinbaseBranch: otherTransactions[:]}
	root := pow.MerkleFold(chainhash.DoubleHashH(work.Coinbase), 0, work.CoinbaseBranch)
	copy(work.Parent[previousAt:], hash[:])
	copy(work.Parent[merkleRootAt:], root[:])
	return work
}

var otherTransactions [parentDepth]chainhash.Hash

package hbs

import (
	"slices"

	"github.com/btcsuite/btcd/chaincfg/chainhash"

	"github.com/hbslib/go-hbs/internal/codec"
	"github.com/hbslib/go-hbs/internal/merklelog"
	"github.com/hbslib/go-hbs/shard"
)

// NewCoinProof proves a coin of a merged shard by an opening of the logs in the
// first outline. Each further outline has the one before as a tip, and the last
// is that of a root block.
//
// The logs keep every coin, so the way up may start at any later block than the
// one that made it. The coin's age then counts from a later root block too.
func NewCoinProof(o Opening, up []Outline) (*Proof, error) {
	if len(up) == 0 || o.Log == SpentLog {
		return nil, ErrProof.with("want a coin, and the outline of at least a root block")
	}
	data := up[0].appendTo(o.appendTo([]byte{o.Coin.version(), 1}))
	data = codec.AppendUvarints(data, uint64(len(up)-1))
	hash := up[0].Hash()
	for _, parent := range up[1:] {
		child, own := slices.Index(parent.Tips, hash), parent.own()
		if child < 0 {
			return nil, ErrProof.with("no link names block %v", hash)
		}
		data = append(append(appendPath(data, parent.Tips, child), own[:]...), parent.Work[:]...)
		hash = parent.Hash()
	}
	return DecodeProof(append(data, hash[:]...))
}

// Cite returns the claim that a coin is at a place in the [CoinLog] of the shard
// that spends it. It stands in for a proof, and needs no root block: a holder looks
// the place up, and refutes a false claim to others by opening it. A chain's draft
// cites by itself.
func Cite(coin Coin, place int64) (*Proof, error) {
	if coin.Coinbase {
		return nil, ErrProof.with("a reward cannot be cited")
	}
	return DecodeProof(append(codec.AppendUvarints([]byte{coin.version(), 0}, uint64(place)), CoinLog.Entry(coin)...))
}

// Citation returns the place, if p is not nil and came from [Cite].
func (p *Proof) Citation() (place int64, ok bool) {
	if p == nil || p.logged == nil || p.root != (chainhash.Hash{}) {
		return 0, false
	}
	return p.logged.Place, true
}

// Opened returns what a proof of the merged structure opens: the log, the place, and the
// size of the log under its root block.
func (p *Proof) Opened() (log Log, place, size int64, ok bool) {
	if p == nil || p.logged == nil || p.root == (chainhash.Hash{}) {
		return 0, 0, 0, false
	}
	return p.logged.Log, p.logged.Place, p.logSize, true
}

func readCoinProof(r *codec.Reader, version byte) *Proof {
	if rooted := r.Bool(); !rooted {
		return &Proof{logged: &Opening{Log: CoinLog, Place: int64(r.Uvarint(merklelog.MaxSize)), Coin: CoinLog.readEntry(r, version)}}
	}
	opening, outline := readOpening(r, version), readOutline(r)
	if opening.Log == SpentLog || !opening.Opens(outline.Logs) {
		r.Failf("%w", ErrProof.with("no log of coins has its entry"))
	}
	opening.Path = nil // the encoding keeps it
	p, hash := &Proof{logged: &opening, logSize: outline.Logs[opening.Log].Size}, outline.Hash()
	for range r.Count(shard.MaxLevels-1, 1) {
		child, own, work := readPath(r), r.Hash(), r.Hash()
		hash = hashPair(hashPair(own, child.fold(r, hash)), work)
		p.children = append(p.children, child)
	}
	p.readRoot(r, hash)
	return p
}

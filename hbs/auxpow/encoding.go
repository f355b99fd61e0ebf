package auxpow

import (
	"bytes"
	"encoding/binary"
	"fmt"

	"github.com/btcsuite/btcd/chaincfg/chainhash"

	"github.com/hbslib/go-hbs/internal/codec"
)

// Encode returns the proof as Namecoin serializes it.
func (p *Proof) Encode() []byte { return p.AppendTo(make([]byte, 0, p.Size())) }

// AppendTo appends what [Proof.Encode] returns.
func (p *Proof) AppendTo(b []byte) []byte {
	b = append(b, p.Coinbase...)
	b = append(b, make([]byte, chainhash.HashSize)...) // once the parent's hash, which nobody reads
	b = appendBranch(b, p.CoinbaseBranch, 0)
	b = appendBranch(b, p.ChainBranch, p.ChainIndex)
	return append(b, p.Parent[:]...)
}

// Size returns the length of the encoding.
func (p *Proof) Size() int {
	const counts, indexes = 2, 8
	return len(p.Coinbase) + chainhash.HashSize*(1+len(p.CoinbaseBranch)+len(p.ChainBranch)) + counts + indexes + len(p.Parent)
}

func appendBranch(b []byte, branch []chainhash.Hash, index uint32) []byte {
	b = append(b, byte(len(branch)))
	for _, hash := range branch {
		b = append(b, hash[:]...)
	}
	return binary.LittleEndian.AppendUint32(b, index)
}

// Decode reads Namecoin's serialization, and keeps no reference to data. It drops
// the two parts that no hash covers: the coinbase's witness, and the copy of the
// parent's hash.
func Decode(data []byte) (*Proof, error) {
	if len(data) > MaxBytes {
		return nil, fmt.Errorf("%w: %d bytes, want at most %d", ErrEncoding, len(data), MaxBytes)
	}
	r, p := codec.NewReader(data), new(Proof)
	coinbase := r.BitcoinTx()
	raw := data[:len(data)-len(r.Rest())]
	r.Hash()
	var coinbaseIndex uint32
	if p.CoinbaseBranch, coinbaseIndex = readBranch(r); coinbaseIndex != 0 {
		r.Failf("the coinbase is at index %d, want 0", coinbaseIndex)
	}
	p.ChainBranch, p.ChainIndex = readBranch(r)
	r.Fill(p.Parent[:])
	if err := r.Close(); err != nil {
		return nil, fmt.Errorf("%w: %w", ErrEncoding, err)
	}
	if coinbase.HasWitness() {
		var stripped bytes.Buffer
		_ = coinbase.SerializeNoWitness(&stripped) // a buffer takes everything
		raw = stripped.Bytes()
	}
	p.Coinbase = bytes.Clone(raw)
	if _, err := p.script(); err != nil {
		return nil, err
	}
	return p, nil
}

func readBranch(r *codec.Reader) ([]chainhash.Hash, uint32) {
	branch := r.Hashes(maxBranch) // so short a count is the same in Bitcoin's notation
	var index [4]byte
	r.Fill(index[:])
	return branch, binary.LittleEndian.Uint32(index[:])
}

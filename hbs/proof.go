package hbs

import (
	"bytes"
	"math/bits"
	"slices"

	"github.com/btcsuite/btcd/chaincfg/chainhash"
	"github.com/btcsuite/btcd/wire"

	"github.com/hbslib/go-hbs/segment"

	"github.com/hbslib/go-hbs/internal/codec"
	"github.com/hbslib/go-hbs/pow"
	"github.com/hbslib/go-hbs/shard"
)

// A Proof shows that a root block covers a transaction: a merkle path into the
// block that holds it, and from there a path of headers up the tree. It grows
// by about 150 bytes a level, and with the logarithm of block size and run length.
//
// In the merged structure it shows one coin instead, by its entry in a log and a
// path of 100 bytes a level; see [NewCoinProof] and [Cite].
//
// Make one with a chain, [NewProof] or [DecodeProof]. Its hashes then add up,
// and [Proof.Verify] holds it against a root header.
type Proof struct {
	tx       Tx
	logged   *Opening       // in place of tx, in the merged structure
	logSize  int64          // of the log that it opens
	root     chainhash.Hash // zero in a citation
	plain    bool
	children []path // from the transaction's block up
	encoded  []byte
}

// version is zero for no proof.
func (p *Proof) version() byte {
	switch {
	case p == nil:
		return 0
	case p.logged != nil:
		return p.logged.Coin.version()
	}
	return formatVersion
}

// A path leads from a leaf of a merkle tree to its root.
type path struct {
	index    int
	siblings []chainhash.Hash
}

// fold returns the root to which p leads from a leaf. A row of odd length repeats
// its last node, and a path through the repeat fails r: it would be a second
// proof of the same thing.
func (p path) fold(r *codec.Reader, hash chainhash.Hash) chainhash.Hash {
	for i, sibling := range p.siblings {
		side := p.index >> i & 1
		if side == 1 && sibling == hash {
			r.Failf("%w", ErrProof.with("a path goes through a repeated node"))
		}
		hash = pow.MerkleFold(hash, side, p.siblings[i:i+1])
	}
	return hash
}

func appendPath(b []byte, leaves []chainhash.Hash, index int) []byte {
	return codec.AppendUvarints(codec.AppendHashes(b, pow.MerkleBranch(leaves, index)), uint64(index))
}

func readPath(r *codec.Reader) path {
	const maxDepth = 31
	siblings := r.Hashes(maxDepth)
	return path{int(r.Uvarint(1<<len(siblings) - 1)), siblings}
}

// appendStub appends the 80 bytes without the merkle root, which a proof yields.
func appendStub(b []byte, h *Header) []byte {
	base := h.PowHeader()
	return append(append(b, base[:merkleStart]...), base[merkleEnd:]...)
}

// readStub returns the hash of the block that the stub and merkleRoot make.
func readStub(r *codec.Reader, merkleRoot chainhash.Hash) chainhash.Hash {
	var base pow.Header
	r.Fill(base[:merkleStart])
	copy(base[merkleStart:], merkleRoot[:])
	r.Fill(base[merkleEnd:])
	return base.Hash()
}

// A Cover is one step up the tree: a block, and the run of one child that it
// names for the first time.
type Cover struct {
	Parent *Header
	Run    []chainhash.Hash // oldest first
}

// NewProof proves the transaction at an index of b, through the blocks that
// cover b from its parent up to the root.
func NewProof(b *Block, index int, covers []Cover) (*Proof, error) {
	if b == nil || b.Merged != nil || index < 0 || index >= len(b.Txs) || checkMade(b.Txs) != nil {
		return nil, ErrProof.with("the block has no transaction %d", index)
	}
	tx, err := b.Txs[index].stripped()
	if err != nil {
		return nil, err
	}
	data := appendPath(appendBitcoinTx([]byte{formatVersion}, &tx.msg), b.ids(), index)
	if data = codec.AppendBool(data, b.isPlain()); !b.isPlain() {
		extension := b.extensionHash()
		data = append(data, extension[:]...)
	}
	data = codec.AppendUvarints(appendStub(data, &b.Header), uint64(len(covers)))
	below := &b.Header
	for _, cover := range covers {
		parent, at := cover.Parent, slices.Index(cover.Run, below.Hash())
		if parent == nil || len(parent.Children) == 0 || at < 0 {
			return nil, ErrProof.with("no run names block %v", below.Hash())
		}
		details := parent.detailsHash()
		data = appendPath(data, cover.Run, at)
		data = appendPath(data, parent.runs(), below.Position.Index%len(parent.Children))
		data = appendStub(append(append(data, details[:]...), parent.TxRoot[:]...), parent)
		below = parent
	}
	root := below.Hash()
	return DecodeProof(append(data, root[:]...))
}

// Encode returns the canonical encoding of the proof.
func (p *Proof) Encode() []byte { return append([]byte{p.version()}, p.encoded...) }

// DecodeProof reads what [Proof.Encode] wrote. It keeps no reference to data. A
// proof whose hashes do not add up gives [ErrProof].
func DecodeProof(data []byte) (*Proof, error) { return decode("proof", data, MaxBlockBytes, readProof) }

func readProof(r *codec.Reader, version byte) *Proof {
	start, read := r.Rest(), readTxProof
	if version >= mergedVersion {
		read = readCoinProof
	}
	p := read(r, version)
	if r.Err() != nil {
		return nil
	}
	wantVersion(r, version, p.version())
	p.encoded = bytes.Clone(start[:len(start)-len(r.Rest())])
	return p
}

// readRoot ends a proof whose hashes have led so far.
func (p *Proof) readRoot(r *codec.Reader, hash chainhash.Hash) {
	if p.root = r.Hash(); p.root != hash {
		r.Failf("%w", ErrProof.with("it leads to %v, not to its root block %v", hash, p.root))
	}
}

// fits reports whether a network whose headers have a version can have made p.
func (p *Proof) fits(version byte) bool {
	return (p.logged != nil) == (version >= mergedVersion) && p.version() <= version
}

func readTxProof(r *codec.Reader, version byte) *Proof {
	tx := readBitcoinTx(r, version)
	if r.Err() != nil {
		return nil
	}
	if tx.msg.HasWitness() {
		r.Failf("a proof's transaction has a witness")
	}
	p := &Proof{tx: *tx}
	hash := readPath(r).fold(r, tx.id)
	if p.plain = r.Bool(); !p.plain {
		hash = hashPair(hash, r.Hash())
	}
	hash = readStub(r, hash)
	for range r.Count(shard.MaxLevels-1, 1) {
		run, child, details, txRoot := readPath(r), readPath(r), r.Hash(), r.Hash()
		hash = readStub(r, hashPair(txRoot, hashPair(details, child.fold(r, run.fold(r, hash)))))
		p.children = append(p.children, child)
	}
	p.readRoot(r, hash)
	return p
}

// Tx returns the transaction that is proved, without its witnesses. A proof of
// the merged structure has none, and gives nil.
func (p *Proof) Tx() *Tx {
	if p.logged != nil {
		return nil
	}
	return &p.tx
}

// TxID returns the ID of the transaction that is proved, or that made the coin that is.
func (p *Proof) TxID() chainhash.Hash {
	if p.logged != nil {
		return p.logged.Coin.OutPoint.Hash
	}
	return p.tx.id
}

// Value returns that of the transaction or the coin that is proved.
func (p *Proof) Value() segment.Satoshi {
	if p.logged != nil {
		return p.logged.Coin.Value
	}
	return p.tx.sample.Value
}

// Coin returns the coin with an outpoint, if that is what the proof shows.
func (p *Proof) Coin(outpoint wire.OutPoint) (Coin, bool) {
	switch {
	case !p.isOf(outpoint):
		return Coin{}, false
	case p.logged != nil:
		return p.logged.Coin, true
	}
	return p.tx.Coin(outpoint.Index)
}

func (p *Proof) isOf(outpoint wire.OutPoint) bool {
	return p.encoded != nil && p.TxID() == outpoint.Hash && (p.logged == nil || p.logged.Coin.OutPoint == outpoint)
}

// Weight returns what the proof adds to a transaction's weight: its bytes. A nil
// proof adds nothing.
func (p *Proof) Weight() int {
	if p == nil {
		return 0
	}
	return len(p.encoded)
}

// Root returns the hash of the root block, or plain block, that covers it.
func (p *Proof) Root() chainhash.Hash { return p.root }

// Verify checks the proof against the header with the hash [Proof.Root], and
// returns the shard that holds the transaction. It is for the caller to know
// that this header is on the best chain.
func (p *Proof) Verify(tree shard.Tree, root *Header) (shard.Position, error) {
	if root == nil || root.Hash() != p.root || root.Position.Level > 0 {
		return shard.Position{}, ErrProofRoot.with("want the root header %v", p.root)
	}
	return p.source(tree, root.Position, root.format().version())
}

// ProofSource is [Proof.Verify] without the header, for a caller who knows that
// [Proof.Root] is the hash of a root block of this network.
func (r *Rules) ProofSource(p *Proof) (shard.Position, error) {
	if p == nil {
		return shard.Position{}, ErrProof.with("there is none")
	}
	return p.source(r.params.Tree, shard.Position{}, r.params.variant().version())
}

// source takes the position and the format of the block at which the proof ends.
func (p *Proof) source(tree shard.Tree, position shard.Position, version byte) (shard.Position, error) {
	// Each hash on the way must be read as what the block's miner meant by it.
	// Otherwise a transaction of 80 bytes could pass for a header, or the reverse.
	if p.plain != (position.Level == PlainLevel) || !p.fits(version) {
		return shard.Position{}, ErrProof.with("it mistakes the kind of block %v", p.root)
	}
	for _, child := range slices.Backward(p.children) {
		children := tree.Children(position)
		if child.index >= len(children) || len(child.siblings) != bits.Len(uint(len(children)-1)) {
			return shard.Position{}, ErrProof.with("it leaves the tree below %v", position)
		}
		position = children[child.index]
	}
	return position, nil
}

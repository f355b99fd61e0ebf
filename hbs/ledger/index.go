package ledger

import (
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/btcsuite/btcd/chaincfg/chainhash"
	"github.com/btcsuite/btcd/wire"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain"
)

// The records of the index. A script's hash is its SHA-256. A head's count of pages is
// little-endian, and the number in a page's key is big-endian; both have four bytes.
const (
	indexVersion = 1
	// noRewards ends the cursor of an index that has left rewards out.
	noRewards = 1

	keyCursor = "\xffc" // → version, and the root or plain block up to which all is indexed
	keyHead   = "\xffh" // + script hash → the number of full pages, then the latest outpoints
	keyPage   = "\xffp" // + script hash + number → older outpoints

	countSize    = 4
	outPointSize = chainhash.HashSize + 4
	pageSize     = 64 * outPointSize
	maxPending   = 1 << 16 // outpoints
)

type scriptHash = [sha256.Size]byte

func compareScripts(a, b scriptHash) int { return slices.Compare(a[:], b[:]) }

// An index lists the coins that best blocks have ever paid to each script. It
// only grows, and the chain says which of them are still there, so a
// reorganisation has nothing to undo and a repeated entry does no harm.
//
// It is written once a round. After a crash, the blocks since then are read again.
type index struct {
	chain   *chain.Chain
	storage chain.Storage
	pruning bool
	kept    map[scriptHash]bool // whose rewards get proofs; true if the storage lists it
	rewards []reward            // if pruning
	// unproved has what the blocks of this round pay to kept scripts, so that none is read again to find that out.
	unproved map[chainhash.Hash][]hbs.Coin

	current bool // whether storage and pending together have every best block
	pending map[scriptHash][]byte
	count   int // of pending outpoints
}

// follow returns only failures of the storage. After any failure the index
// stands still until the next catchUp.
func (x *index) follow(update chain.Update) error {
	newRound := slices.ContainsFunc(update.Connected, func(ref chain.Ref) bool { return ref.Position.Level <= 0 })
	var err error
	if x.current {
		for i := 0; i < len(update.Connected) && err == nil; i++ {
			err = x.addBlock(update.Connected[i])
		}
		if err == nil && newRound {
			if err = x.forgetRewards(); err == nil {
				err = x.flush(x.cursorAtTip())
			}
		}
		x.current = err == nil
	}
	if errors.Is(err, chain.ErrStorage) {
		return err
	}
	if newRound {
		return x.keepProofs()
	}
	return nil
}

// catchUp indexes the best blocks after the cursor.
func (x *index) catchUp() error {
	if x.current {
		return nil
	}
	x.pending, x.count = make(map[scriptHash][]byte), 0
	last, err := x.cursor()
	if err != nil {
		return err
	}
	for ref := range x.chain.After([]chainhash.Hash{last}) {
		if err = x.addBlock(ref); err != nil {
			break
		}
	}
	if err != nil && !errors.Is(err, chain.ErrStorage) { // the block has been pruned
		err = x.addLogged()
	}
	if err == nil && x.pruning {
		err = x.recallRewards()
	}
	if err == nil && last != x.chain.Round().Anchor() {
		err = x.flush(x.cursorAtTip())
	}
	x.current = err == nil
	return err
}

// cursor returns the last block of the best root chain that is indexed, with all
// that it covers.
func (x *index) cursor() (chainhash.Hash, error) {
	record, err := x.get([]byte(keyCursor))
	switch {
	case err != nil || len(record) == 0:
		return x.chain.Rules().Genesis(), err
	case record[0] != indexVersion:
		return chainhash.Hash{}, fmt.Errorf("%w: its index of coins has format %d, and this release reads %d", chain.ErrMismatch, record[0], indexVersion)
	case len(record) < 1+chainhash.HashSize || len(record) > 2+chainhash.HashSize:
		return chainhash.Hash{}, damaged([]byte(keyCursor))
	}
	last, horizon := x.bestUpTo(chainhash.Hash(record[1:])), x.chain.Horizon()
	// A join may have put other shards' coins behind the horizon.
	if lacksRewards := len(record) > 1+chainhash.HashSize; (lacksRewards && !x.pruning) || (horizon != nil && horizon.Hash() == last) {
		return x.chain.Rules().Genesis(), nil
	}
	return last, nil
}

// bestUpTo returns the last best block at or before a root block, or else genesis.
func (x *index) bestUpTo(hash chainhash.Hash) chainhash.Hash {
	for !x.chain.IsBest(hash) {
		h := x.chain.Header(hash)
		if h == nil {
			return x.chain.Rules().Genesis()
		}
		hash = h.Base.PrevBlock
	}
	return hash
}

func (x *index) cursorAtTip() chain.Pair {
	tip := x.chain.Round().Anchor()
	record := append([]byte{indexVersion}, tip[:]...)
	if x.pruning {
		record = append(record, noRewards)
	}
	return chain.Pair{Key: []byte(keyCursor), Value: record}
}

func (x *index) addBlock(ref chain.Ref) error {
	if !x.chain.Holds(ref.Position) {
		return nil
	}
	b, err := x.chain.Block(ref.Hash)
	if err != nil {
		return err
	}
	x.noteUnproved(ref.Hash, b)
	for _, tx := range b.Txs {
		for _, coin := range tx.Coins() {
			if err := x.add(coin); err != nil {
				return err
			}
		}
	}
	return nil
}

// addLogged takes spent coins too: a light wallet finds its later addresses by them.
func (x *index) addLogged() error {
	for coin, err := range x.chain.CoinsEver() {
		if err == nil {
			err = x.add(coin)
		}
		if err != nil {
			return fmt.Errorf("indexing the coins of blocks that are gone: %w", err)
		}
	}
	return nil
}

func (x *index) add(coin hbs.Coin) error {
	switch {
	case coin.Value == 0:
	case coin.Coinbase && x.pruning:
		x.addReward(coin)
	default:
		x.list(coin)
	}
	if x.count < maxPending {
		return nil
	}
	return x.flush()
}

func (x *index) list(coin hbs.Coin) {
	script := sha256.Sum256(coin.Script)
	x.pending[script], x.count = appendOutPoint(x.pending[script], coin.OutPoint), x.count+1
}

// flush writes what is pending, and the given pairs, in one batch.
func (x *index) flush(batch ...chain.Pair) error {
	for _, script := range slices.SortedFunc(maps.Keys(x.pending), compareScripts) {
		pages, latest, err := x.head(script)
		if err != nil {
			return err
		}
		for ; len(latest) >= pageSize; pages, latest = pages+1, latest[pageSize:] {
			batch = append(batch, chain.Pair{Key: pageKey(script, pages), Value: latest[:pageSize:pageSize]})
		}
		batch = append(batch, chain.Pair{Key: headKey(script), Value: append(binary.LittleEndian.AppendUint32(nil, pages), latest...)})
	}
	if err := x.storage.Write(batch); err != nil {
		return fmt.Errorf("%w: %w", chain.ErrStorage, err)
	}
	x.pending, x.count = make(map[scriptHash][]byte), 0
	return nil
}

// head returns how many full pages a script has, and its outpoints after them,
// stored or pending. Pages never change, so the two are a snapshot.
func (x *index) head(script scriptHash) (pages uint32, latest []byte, err error) {
	record, err := x.get(headKey(script))
	switch {
	case err != nil:
		return 0, nil, err
	case len(record) == 0:
		return 0, slices.Clone(x.pending[script]), nil
	case len(record)%outPointSize != countSize:
		return 0, nil, damaged(headKey(script))
	}
	return binary.LittleEndian.Uint32(record), slices.Concat(record[countSize:], x.pending[script]), nil
}

func (x *index) page(script scriptHash, number uint32) ([]byte, error) {
	record, err := x.get(pageKey(script, number))
	if err == nil && len(record) != pageSize {
		return nil, damaged(pageKey(script, number))
	}
	return record, err
}

func (x *index) get(key []byte) ([]byte, error) {
	value, err := x.storage.Get(key)
	if err != nil {
		return nil, fmt.Errorf("%w: %w", chain.ErrStorage, err)
	}
	return value, nil
}

func headKey(script scriptHash) []byte { return append([]byte(keyHead), script[:]...) }

func pageKey(script scriptHash, number uint32) []byte {
	return binary.BigEndian.AppendUint32(append([]byte(keyPage), script[:]...), number)
}

func appendOutPoint(entries []byte, outpoint wire.OutPoint) []byte {
	return binary.LittleEndian.AppendUint32(append(entries, outpoint.Hash[:]...), outpoint.Index)
}

func outPointOf(entry []byte) wire.OutPoint {
	return wire.OutPoint{Hash: chainhash.Hash(entry), Index: binary.LittleEndian.Uint32(entry[chainhash.HashSize:])}
}

func damaged(key []byte) error {
	return fmt.Errorf("%w: record %x of the index of coins is damaged", chain.ErrStorage, key)
}

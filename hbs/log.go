package hbs

import (
	"bytes"
	"encoding/binary"
	"iter"
	"slices"

	"github.com/btcsuite/btcd/chaincfg/chainhash"
	"github.com/btcsuite/btcd/wire"

	"github.com/hbslib/go-hbs/internal/codec"
	"github.com/hbslib/go-hbs/internal/merklelog"
	"github.com/hbslib/go-hbs/segment"
	"github.com/hbslib/go-hbs/shard"
)

// A Log is one of the three append-only merkle logs that are the state of a
// merged shard. With them a block can be judged from its own bytes, a few headers
// and at most one [Opening].
type Log int

const (
	// SpentLog has each outpoint that the shard's chain has spent.
	SpentLog Log = iota
	// CoinLog has each coin that its other transactions than coinbases have made.
	CoinLog
	// RewardLog has each coin of its coinbases, or under [HomeShard] each [Tx.Reward].
	RewardLog

	logCount
)

// A LogHead commits to a log. An empty one is the zero value.
type LogHead struct {
	Size int64
	Root chainhash.Hash // of RFC 6962's tree
}

// Logs has the head of each [Log].
type Logs [logCount]LogHead

// Peaks has, for each [Log], the roots of its largest complete subtrees, oldest
// first. They are all that it takes to append to it.
type Peaks [logCount][]chainhash.Hash

// Fit reports whether p are the peaks of these logs.
func (p Peaks) Fit(logs Logs) bool {
	for log, head := range logs {
		if !merklelog.Fits(p[log], head.Size, head.Root) {
			return false
		}
	}
	return true
}

// Entry returns the bytes by which the log has a coin: in the [SpentLog], its
// outpoint alone.
func (l Log) Entry(coin Coin) []byte {
	return l.appendEntry(make([]byte, 0, outPointSize+12+len(coin.Script)), coin)
}

func (l Log) appendEntry(b []byte, coin Coin) []byte {
	if b = appendOutPoint(b, coin.OutPoint); l == SpentLog {
		return b
	}
	switch b = codec.AppendUvarints(b, uint64(coin.Value)); {
	case coin.Departs:
		b = codec.AppendUvarints(b, uint64(2*homeForms+coin.Home), uint64(coin.Shard), uint64(coin.Toll))
	case coin.Shard != 0:
		b = codec.AppendUvarints(b, uint64(homeForms+coin.Home), uint64(coin.Shard))
	default:
		b = codec.AppendUvarints(b, uint64(coin.Home))
	}
	return codec.AppendSized(b, coin.Script)
}

// homeForms is added to an entry's level once for each further number that follows it.
const homeForms = 32

// Coin undoes [Log.Entry]. It keeps no reference to entry.
func (l Log) Coin(entry []byte) (Coin, error) {
	r := codec.NewReader(entry)
	coin := l.readEntry(r, homeVersion)
	if err := r.Close(); err != nil {
		return Coin{}, ErrEncoding.with("log entry, %w", err)
	}
	return coin, nil
}

func (l Log) readEntry(r *codec.Reader, version byte) (coin Coin) {
	var index [4]byte
	coin.OutPoint.Hash = r.Hash()
	r.Fill(index[:])
	if coin.OutPoint.Index = binary.LittleEndian.Uint32(index[:]); l != SpentLog {
		coin.Value = segment.Satoshi(r.Uvarint(uint64(segment.MaxValue)))
		coin.readHome(r, version)
		coin.Script, coin.Coinbase = bytes.Clone(r.Sized(MaxBlockWeight)), l == RewardLog
	}
	return coin
}

func (c *Coin) readHome(r *codec.Reader, version byte) {
	tag := int(r.Uvarint(3*homeForms - 1))
	if c.Home = tag % homeForms; tag >= homeForms {
		c.Shard = int(r.Uvarint(shard.MaxLeaves - 1))
	}
	if c.Departs = tag >= 2*homeForms; c.Departs {
		c.Toll = segment.Satoshi(r.Uvarint(uint64(MaxToll)))
	}
	if c.Home >= shard.MaxLevels || c.version() > version || (tag >= homeForms) != (c.version() == homeVersion) {
		r.Failf("a coin's home of the form %d, in version %d", tag, version)
	}
}

// Logged returns what the block appends to a log, in order.
func (b *Block) Logged(l Log) []Coin {
	return slices.AppendSeq(slices.Grow([]Coin(nil), b.entries(l)), b.logged(l))
}

// entries counts what the block appends to a log, which is quicker than growing a list of it.
func (b *Block) entries(l Log) (count int) {
	for range b.logged(l) {
		count++
	}
	return count
}

func (b *Block) logged(l Log) iter.Seq[Coin] {
	return func(yield func(Coin) bool) {
		for i, tx := range b.Txs {
			if tx.made() && (i == 0) == (l == RewardLog) && !tx.yieldLogged(l, yield) {
				return
			}
		}
	}
}

func (tx *Tx) yieldLogged(l Log, yield func(Coin) bool) (more bool) {
	switch {
	case l == SpentLog:
		return !slices.ContainsFunc(tx.Spends(), func(in *wire.TxIn) bool { return !yield(Coin{OutPoint: in.PreviousOutPoint}) })
	case tx.is(kindCoinbase):
		reward, ok := tx.Reward()
		return !ok || yield(reward)
	}
	for i := range tx.msg.TxOut {
		if coin, ok := tx.Coin(uint32(i)); ok && !yield(coin) {
			return false
		}
	}
	return true
}

// Leaves returns the hashes of what the block appends to a log.
func (b *Block) Leaves(l Log) []chainhash.Hash { return l.leaves(b.logged(l), b.entries(l)) }

func (l Log) leaves(coins iter.Seq[Coin], count int) []chainhash.Hash {
	var entry []byte
	leaves := slices.Grow([]chainhash.Hash(nil), count)
	for coin := range coins {
		entry = l.appendEntry(entry[:0], coin)
		leaves = append(leaves, merklelog.Leaf(entry))
	}
	return leaves
}

// logsAfter returns the logs that b leaves, given what it builds on.
func (b *Block) logsAfter(l Lineage) (Logs, error) {
	logs := l.Previous.logs()
	if !l.Peaks.Fit(logs) {
		return Logs{}, ErrPeaks
	}
	for log := range logCount {
		if leaves := b.Leaves(log); len(leaves) > 0 {
			peaks, _ := merklelog.Append(l.Peaks[log], logs[log].Size, leaves)
			logs[log] = LogHead{logs[log].Size + int64(len(leaves)), merklelog.Root(peaks)}
		}
	}
	return logs, nil
}

// CheckLogs reports whether a merged block's logs are those of the previous one
// and its own entries. Any other block has none to check.
func (b *Block) CheckLogs(l Lineage) error {
	if b.Merged == nil {
		return nil
	}
	want, err := b.logsAfter(l)
	if err == nil && b.Merged.Logs != want {
		return ErrLog.with("%v, want %v", b.Merged.Logs, want)
	}
	return err
}

func (logs Logs) appendTo(b []byte) []byte {
	for _, head := range logs {
		b = append(codec.AppendUvarints(b, uint64(head.Size)), head.Root[:]...)
	}
	return b
}

func (logs Logs) inRange() bool {
	return !slices.ContainsFunc(logs[:], func(head LogHead) bool { return head.Size < 0 || head.Size > merklelog.MaxSize })
}

func readLogs(r *codec.Reader) (logs Logs) {
	for i := range logs {
		logs[i] = LogHead{int64(r.Uvarint(merklelog.MaxSize)), r.Hash()}
	}
	return logs
}

// An Opening shows what one place of a log holds.
type Opening struct {
	Log   Log
	Place int64 // counted from 0
	Coin  Coin  // in the SpentLog, only its outpoint
	Path  []chainhash.Hash
}

// Opens reports whether o is true of these logs.
func (o Opening) Opens(logs Logs) bool {
	if o.Log < 0 || o.Log >= logCount {
		return false
	}
	head := logs[o.Log]
	return merklelog.Proves(o.Path, merklelog.Leaf(o.Log.Entry(o.Coin)), o.Place, head.Size, head.Root)
}

func (o Opening) appendTo(b []byte) []byte {
	b = append(codec.AppendUvarints(b, uint64(o.Log), uint64(o.Place)), o.Log.Entry(o.Coin)...)
	return codec.AppendHashes(b, o.Path)
}

func readOpening(r *codec.Reader, version byte) (o Opening) {
	o.Log, o.Place = Log(r.Uvarint(uint64(logCount-1))), int64(r.Uvarint(merklelog.MaxSize))
	o.Coin, o.Path = o.Log.readEntry(r, version), r.Hashes(merklelog.MaxDepth)
	return o
}

// Package store has a chain's records: their keys, their checksums, and the changes that
// write them whole or not at all.
//
// The records use the encodings of docs/spec/formats.md. In keys, a log is one byte, and
// numbers, pages, depths and places are 8 bytes, big-endian. In values, numbers are varints.
// Tips are not stored, since fork choice gives them again.
//
// # Blocks
//
//	v              version 2, genesis hash, mode, hold, and any shards left out, in order
//	h number       a bool for a plain block, if so its totals, and the header
//	b number       the block's encoding after its header
//	t txid         number and index, for each block that has it
//	s outpoint     the same, for each block that spends it
//	c outpoint     value, home, form and script. The form is 0; 1 for a coinbase; 2 and its
//	               shard's index; or 3, that index and the toll of a departing coin.
//	p              the hash of the root block that won a tie other than by arrival
//	l number       the first 256 hashes that a block adds to each log in turn: each leaf,
//	               and then the subtrees that it completes
//	l number page  of P > 1 pages, 1 to P-1 are further hashes, and P to 2P-1 are buckets.
//	               A leaf is in bucket P + (its first 4 bytes, little-endian, mod P), as its
//	               next 4 bytes and its place.
//	g number       the entry of the block's reward, under the home-shard rule
//	d number       a dispute, from 0: its state (0 ended, 1 withheld, 2 invalid, 3 pardoned);
//	               unless ended, shard and hash; once pruned, the covering root block's depth
//	e hash         a dossier, or a doubt's note: a list of entries as in an alert, and
//	               perhaps its time in seconds and the covering root block's height
//
// # Pruning
//
//	z                   the horizon's depth, the next block's number, and the first number
//	                    and length of each range of blocks that were kept
//	r depth             a root header up to the horizon
//	f shard             the numbers of spends and of coins, the last depth with an outline,
//	                    the rewards' peaks, and below the root the header at the boundary
//	u shard             the first place and the end of the rewards that k and m have
//	o shard depth       the outline of the last block that this root block covers
//	k shard log number  up to 64 entries: 0 and the sized entry or, for one of over 256
//	                    bytes, 1 and its sized outpoint and leaf hash
//	w shard log place   such a long entry
//	m shard log number  the hash of a subtree of 64 entries or more, numbered as a log's
//	                    hashes come about; also the peaks before the first reward
//	x outpoint          the shard and place of its spend
//	y txid              the shard and place of its first coin in each chunk
//
// # Joining
//
//	j         1 and the scope to be joined, or in early releases the 1 alone. The scope
//	          in v is meanwhile that of a light chain.
//	J key     a record of a join beside a chain, as it would be under that key alone
//	S number  a step that ends a join: a list of an action, a sized key and a sized value.
//	          Action 0 deletes the key, 1 stores the value, and 2 moves the record from J.
//	S         the next step, and how many there are. Steps count only while this is there.
//	a number  a spare: 1 and a block, or 0 and a header
//	a         a bound on the numbers of spares
//
// # Checksums and versions
//
// All records but v, h, b and r are sealed: the bytes 80 00, the value, and the CRC-32C of
// key and value in 4 bytes, little-endian. Keys that start with ff are the ledger's.
//
// Storage of version 1 has only the first six kinds, and no seals. It opens as it is, and the
// first write marks it as version 2. A later version, another network or another scope gives
// [ErrMismatch].
package store

package sha256x

import (
	"crypto/sha256"
	"encoding/binary"
)

// batchSize is a multiple of every kernel's number of lanes.
const batchSize = 48

// A kernel's compress updates the first n states, each with its own block, and
// may do so to the rest. States are big-endian, so the last one is the digest.
type (
	stateBatch [batchSize][sha256.Size]byte
	blockBatch [batchSize][blockSize]byte
)

var (
	initialStates = func() (states stateBatch) {
		for lane := range states {
			for i, word := range initial {
				binary.BigEndian.PutUint32(states[lane][4*i:], word)
			}
		}
		return states
	}()
	pairPadding   = paddingBatch(blockSize, blockSize)
	digestPadding = paddingBatch(sha256.Size, 0)
)

// paddingBlock returns the block at offset of a padded message of size bytes,
// with zeros in place of the message.
func paddingBlock(size, offset int) (block [blockSize]byte) {
	left := size - offset
	if 0 <= left && left < blockSize {
		block[left] = 0x80
	}
	if left < blockSize-8 {
		binary.BigEndian.PutUint64(block[blockSize-8:], 8*uint64(size))
	}
	return block
}

func paddingBatch(size, offset int) (blocks blockBatch) {
	for lane := range blocks {
		blocks[lane] = paddingBlock(size, offset)
	}
	return blocks
}

// nextBatch returns how many of the messages left should go to the lanes next.
// Zero means that they are better hashed one by one.
func (k Kernel) nextBatch(left int) int {
	if n := min(left, batchSize); n >= traits[k].worthwhile {
		return n
	}
	return 0
}

// SumEach sets each of sums to the SHA-256 of the next size bytes of messages.
func (k Kernel) SumEach(sums [][sha256.Size]byte, messages []byte, size int) {
	for n := k.nextBatch(len(sums)); n > 0; n = k.nextBatch(len(sums)) {
		states := initialStates
		var blocks blockBatch
		for offset := 0; offset <= size+8; offset += blockSize {
			template := paddingBlock(size, offset)
			for lane := range n {
				blocks[lane] = template
				copy(blocks[lane][:], messages[lane*size:][min(offset, size):size])
			}
			k.compress(&states, &blocks, n)
		}
		copy(sums, states[:n])
		sums, messages = sums[n:], messages[n*size:]
	}
	for i := range sums {
		sums[i] = sha256.Sum256(messages[i*size:][:size])
	}
}

// Parents computes a row of a merkle tree: it sets each of parents to the double
// SHA-256 of the next two children. An odd child at the end is paired with
// itself. The two slices may begin at the same place.
func Parents[H ~[sha256.Size]byte](k Kernel, parents, children []H) {
	for n := k.nextBatch(len(parents)); n > 0; n = k.nextBatch(len(parents)) {
		var blocks blockBatch
		for lane := range n {
			join(&blocks[lane], children, lane)
		}
		states := initialStates
		k.compress(&states, &blocks, n)
		k.compress(&states, &pairPadding, n)

		blocks = digestPadding
		for lane := range n {
			*(*[sha256.Size]byte)(blocks[lane][:]) = states[lane]
		}
		states = initialStates
		k.compress(&states, &blocks, n)
		for lane := range n {
			parents[lane] = states[lane]
		}
		parents, children = parents[n:], children[min(2*n, len(children)):]
	}
	for i := range parents {
		var block [blockSize]byte
		join(&block, children, i)
		digest := sha256.Sum256(block[:])
		parents[i] = sha256.Sum256(digest[:])
	}
}

// join writes pair i of children to block.
func join[H ~[sha256.Size]byte](block *[blockSize]byte, children []H, i int) {
	*(*[sha256.Size]byte)(block[:]) = children[2*i]
	*(*[sha256.Size]byte)(block[sha256.Size:]) = children[min(2*i+1, len(children)-1)]
}

package txfile

import (
	"errors"
	"fmt"
)

// splitRaw reads serialized blocks, or else transactions, that follow each
// other with nothing between them.
func (s *source) splitRaw(w *window, blocks bool) error {
	for want := headSize; ; {
		data, end, err := w.look(want)
		if err != nil || len(data) == 0 {
			return err
		}
		c := cursor{data: data}
		if blocks {
			c.skipBlock()
		} else {
			c.tx()
		}
		start := w.offset
		locate := func(i int) place { return place{offset: start + int64(i)} }
		if errors.Is(c.err, errCutOff) && !end {
			if want == maxBlockSize {
				return locate(0).errorf("the data that starts here runs past the limit of %d bytes for a block", maxBlockSize)
			}
			want = min(4*want, maxBlockSize)
			continue
		}
		if start > 0 && (blocks && !startsBlock(data) || !blocks && c.err != nil) {
			return locate(0).errorf("what follows the last whole %s is not another one: %s", rawKind(blocks), quote(data[:min(len(data), 8)]))
		}
		if c.err != nil {
			return locate(c.pos).errorf("%s at byte %d: %w", rawKind(blocks), start, c.err)
		}
		err = s.decode(data[:c.pos], func(d *decoder, run []byte) error {
			if pos, err := d.addRaw(run, blocks, locate); err != nil {
				return locate(pos).errorf("%w", err)
			}
			return nil
		})
		if err != nil {
			return err
		}
		w.skip(c.pos)
		want = min(2*c.pos+headSize, maxBlockSize)
	}
}

func rawKind(block bool) string {
	if block {
		return "block"
	}
	return "transaction"
}

// addRaw adds the block or loose transaction that fills data. An error comes
// with its offset in data.
func (d *decoder) addRaw(data []byte, block bool, locate func(int) place) (int, error) {
	c := cursor{data: data}
	if block {
		d.addBlock(&c, locate)
		return c.pos, c.err
	}
	tx := c.tx()
	if c.end("transaction"); c.err != nil {
		return c.pos, fmt.Errorf("not a whole transaction or block: %w", c.err)
	}
	if tx.mayLackWitnesses() {
		d.warn(locate(0), noWitnessWarning)
	}
	d.addTx(&tx, origin{}, locate(0))
	return 0, nil
}

package txfile

import "github.com/hbslib/go-hbs/segment"

// maxBitcoins is the largest whole number that may count either unit.
const maxBitcoins = segment.MaxValue / segment.BTC

// A unitWatch gives one unit to the records of a file whose unit shows only in
// their spelling. 0.5 must be bitcoins and 50000000 satoshis, but 50 is whatever
// the rest of the file is. So records wait here until one of them settles it.
type unitWatch struct {
	unit  unit
	proof place // of the record that settled it; until then, of the first that waits
	held  []record
}

// settle returns the records whose values are final, in order.
func (w *unitWatch) settle(records []record) ([]record, error) {
	wait := len(w.held) > 0
	for i := range records {
		r := &records[i]
		switch {
		case r.spelled == noUnit:
		case r.spelled == integral && r.sample.Value <= maxBitcoins:
			if wait = true; w.proof == (place{}) {
				w.proof = r.at
			}
		case w.unit == noUnit:
			w.unit, w.proof = r.spelled, r.at
		case w.unit != r.spelled:
			return nil, r.at.errorf("the file mixes two units: this value can only be %s, and that of %v only %s", r.spelled.name(), w.proof, w.unit.name())
		}
	}
	if !wait {
		return records, nil
	}
	if w.held = append(w.held, records...); w.unit == noUnit {
		return nil, nil
	}
	return w.release(), nil
}

// release returns the records that wait. Whole numbers stay satoshis unless the
// file has shown bitcoins.
func (w *unitWatch) release() []record {
	records := w.held
	w.held = w.held[:0]
	for i := range records {
		if r := &records[i]; r.spelled == integral && w.unit == bitcoins {
			r.spelled, r.sample.Value = bitcoins, r.sample.Value*segment.BTC
			if r.key != 0 {
				r.key = txKey(r.row, r.sample.Value)
			}
		}
	}
	return records
}

// satoshisFrom reports, at the end of a file, whether its spelling was taken for satoshis.
func (w *unitWatch) satoshisFrom() (place, bool) {
	return w.proof, w.proof != place{} && w.unit != bitcoins
}

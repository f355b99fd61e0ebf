package main

import "github.com/mmcloughlin/avo/reg"

func (v vector) emitCompress(kernel string) {
	const stateRow = 64 // the incoming states follow the schedule
	f := beginCompress(kernel)
	rows := v.allocRows(stateRow + 8)
	eachVariable := func(do func(i, group int, variable vec)) {
		for group := range v.groups() {
			for i, variable := range v.variables(group, 0) {
				do(stateRow+i, group, variable)
			}
		}
	}
	f.loop(v.width(), func() {
		v.eachQuad("load_blocks", f.blocks, blockSize, rows, 0, v.toRows)
		v.eachQuad("load_states", f.states, digestSize, rows, stateRow, v.toRows)
		eachVariable(func(t, group int, variable vec) { v.move(v.row(rows, t, group), variable) })

		c := cursor{pointer(global("roundConstants")), pointer(at(rows)), pointer(v.row(rows, 16, 0))}
		v.rounds(c, constant(48/period), constant(16/period))

		eachVariable(func(t, group int, variable vec) {
			asm.VPADDD(v.row(rows, t, group), variable, variable)
			v.move(variable, v.row(rows, t, group))
		})
		v.eachQuad("store_states", f.states, digestSize, rows, stateRow, v.fromRows)
	})
	asm.VZEROUPPER()
	asm.RET()
}

// quad is four consecutive words of each of a group's records, which are size
// bytes apart, and the four rows that they correspond to.
type quad struct {
	records, rows reg.Register
	size          int
	word, row     int
}

// eachQuad runs convert over all the words of all the records, with the byte
// swap pattern in y.
func (v vector) eachQuad(label string, records reg.Register, size int, rows reg.Register, row int, convert func(quad)) {
	v.loadByteSwap(v.y)
	records = pointer(at(records))
	v.eachGroup(label, at(rows), func(rows reg.Register) {
		for w := 0; w < size/4; w += 4 {
			convert(quad{records, rows, size, w, row + w})
		}
		asm.ADDQ(imm(size*v.lanes()), records)
	})
}

func (v vector) toRows(q quad) {
	for i := range 4 {
		for part := range v.lanes() / 4 {
			v.loadQuad(word(at(q.records).Offset((4*part+i)*q.size), q.word), part, v.register(i))
		}
	}
	v.transpose()
	for i := range 4 {
		v.move(v.register(i), v.row(q.rows, q.row+i, 0))
	}
}

func (v vector) fromRows(q quad) {
	for i := range 4 {
		v.move(v.row(q.rows, q.row+i, 0), v.register(i))
	}
	v.transpose()
	for i := range 4 {
		for part := range v.lanes() / 4 {
			v.storeQuad(v.register(i), part, word(at(q.records).Offset((4*part+i)*q.size), q.word))
		}
	}
}

// transpose swaps the bytes of each word in registers 0 to 3, and transposes the
// square of words in each of their 128-bit parts.
func (v vector) transpose() {
	r := v.register
	for i := 0; i < 4; i += 2 {
		asm.VPUNPCKLDQ(r(i+1), r(i), r(4+i))
		asm.VPUNPCKHDQ(r(i+1), r(i), r(5+i))
	}
	for i := range 2 {
		asm.VPUNPCKLQDQ(r(6+i), r(4+i), r(2*i))
		asm.VPUNPCKHQDQ(r(6+i), r(4+i), r(2*i+1))
	}
	for i := range 4 {
		asm.VPSHUFB(v.y, r(i), r(i))
	}
}

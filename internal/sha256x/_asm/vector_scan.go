package main

import (
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// stage describes one of the two compressions of a header's hash. The Go side has
// done the rounds up to entry, save for adding the word of that round.
type stage struct {
	name  string
	shape *shape
	// The first round with a varying word. The loops start after it.
	entry int
	// The loops expand words from this one on. Those before it have terms that
	// fold away, and are expanded by straight code.
	looped int
	// The last full round, and the last word that is needed.
	lastRound, lastWord int
}

var (
	firstStage = stage{name: "first", shape: &firstShape, entry: 3, looped: 32, lastRound: 63, lastWord: 63}
	// The last word of the digest is the e of round 60, and that depends on no
	// a after round 56.
	secondStage = stage{name: "second", shape: &secondShape, entry: 0, looped: 33, lastRound: 56, lastWord: 60}
)

func (p stage) expandingPeriods() int { return (p.lastWord + 1 - p.looped) / period }
func (p stage) periods() int          { return (p.lastRound - p.entry) / period }

func (v vector) emitScan(kernel string) {
	f := beginScan(kernel)
	first := v.allocRows(2 * 64)
	second := func(t int) operand.Mem { return v.row(first, 64+t, 0) }
	firstFixed, secondFixed := field(f.job, "Job_fixed"), global("secondFixed")
	v.fillFixed(firstStage, firstFixed, at(first))
	v.fillFixed(secondStage, secondFixed, second(0))

	f.loop(v.width(), func() {
		v.storeNonces(f.nonce, first)
		v.expandFolded(firstStage, firstFixed, at(first))
	}, func() reg.Register {
		// Both stages jump to one copy of the loops, to keep the code small.
		c := cursor{asm.GP64(), asm.GP64(), asm.GP64()}
		expanding, plain, inSecond := asm.GP64(), asm.GP64(), constant(0)
		enter := func(p stage, state, rows operand.Mem) {
			v.enter(p, state, rows, c)
			asm.MOVQ(operand.U32(p.expandingPeriods()), expanding)
			asm.MOVQ(operand.U32(p.periods()-p.expandingPeriods()), plain)
		}
		enter(firstStage, field(f.origin, "origin_entry"), at(first))
		asm.Comment("Later versions find the first schedule ready.")
		asm.TESTQ(f.version, f.version)
		asm.JZ(operand.LabelRef("rounds"))
		asm.ADDQ(expanding, plain)
		asm.XORL(expanding.As32(), expanding.As32())

		asm.Label("rounds")
		v.rounds(c, expanding, plain)
		asm.TESTQ(inSecond, inSecond)
		asm.JNZ(operand.LabelRef("finish"))

		asm.Comment("The first digest is the second message.")
		for group := range v.groups() {
			for i, variable := range v.variables(group, 0) {
				v.addWord(word(field(f.origin, "origin_midstate"), i), variable, variable)
				v.move(variable, v.row(first, 64+i, group))
			}
		}
		v.expandFolded(secondStage, secondFixed, second(0))
		enter(secondStage, global("secondEntry"), second(0))
		asm.INCQ(inSecond)
		asm.JMP(operand.LabelRef("rounds"))

		asm.Label("finish")
		return v.finish(c, field(f.job, "Job_limit"))
	})
	asm.VZEROUPPER()
	asm.RET()
}

// fillFixed writes the rows that are the same for every nonce.
func (v vector) fillFixed(p stage, values, rows operand.Mem) {
	for t := p.entry; t < p.looped; t++ {
		if p.shape[t] == varying {
			continue
		}
		asm.VPBROADCASTD(word(values, t), v.x)
		for group := range v.groups() {
			v.move(v.x, word(rows, t*v.width()+group*v.lanes()))
		}
	}
}

// storeNonces writes the row of consecutive nonces. The header holds them
// little-endian, and SHA-256 reads big-endian words.
func (v vector) storeNonces(nonce, rows reg.Register) {
	asm.VMOVD(nonce, reg.X0)
	asm.VPBROADCASTD(reg.X0, v.sum)
	v.loadByteSwap(v.y)
	for group := range v.groups() {
		asm.VPADDD(word(global("laneNumbers"), group*v.lanes()), v.sum, v.x)
		asm.VPSHUFB(v.y, v.x, v.x)
		v.move(v.x, v.row(rows, firstStage.entry, group))
	}
}

// expandFolded expands the words before p.looped, computing only their varying
// terms. The working variables are not live, so their registers keep the newest
// words, for which a trip through memory would take too long.
func (v vector) expandFolded(p stage, fixedParts, rows operand.Mem) {
	const kept = 8
	v.eachGroup("fold_"+p.name, rows, func(rows reg.Register) {
		for t := 16; t < p.looped; t++ {
			if p.shape[t] != varying {
				continue
			}
			w := v.register(t % kept)
			v.addTerms(p.shape.termsOf(t, varying), t, func(u int) operand.Op {
				if u >= 16 && t-u < kept {
					return v.register(u % kept)
				}
				return v.row(rows, u, 0)
			}, w)
			if len(p.shape.termsOf(t, fixed)) > 0 {
				v.addWord(word(fixedParts, t), w, w)
			}
			v.move(w, v.row(rows, t, 0))
		}
	})
}

// enter loads the state after round p.entry, whose word is still to be added to
// a and e, and points c at the round after it.
func (v vector) enter(p stage, state, rows operand.Mem, c cursor) {
	asm.LEAQ(word(global("roundConstants"), p.entry+1), c.k)
	asm.LEAQ(word(rows, (p.entry+1)*v.width()), c.w)
	asm.LEAQ(word(rows, p.looped*v.width()), c.next)
	for group := range v.groups() {
		for i, variable := range v.variables(group, 0) {
			asm.VPBROADCASTD(word(state, i), variable)
			if i%4 == 0 {
				asm.VPADDD(v.row(c.w, -1, group), variable, variable)
			}
		}
	}
}

// finish runs the last half rounds, and returns a bit for each lane in which
// the most significant word of the hash is at most limit.
func (v vector) finish(c cursor, limit operand.Mem) reg.Register {
	halves := secondStage.lastWord - secondStage.lastRound
	for i := range halves {
		for group := range v.groups() {
			v.halfRound(c, i, group)
		}
	}
	v.loadByteSwap(v.y)
	asm.VPBROADCASTD(limit, v.x)
	hits := constant(0)
	for group := range v.groups() {
		top, mask := v.variables(group, halves)[4], asm.GP64()
		v.addWord(word(global("initial"), 7), top, top)
		asm.VPSHUFB(v.y, top, top)
		v.atMost(top, v.x, mask.As32())
		if group > 0 {
			asm.SHLQ(imm(group*v.lanes()), mask)
		}
		asm.ORQ(mask, hits)
	}
	return hits
}

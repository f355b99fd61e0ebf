package main

import (
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

type vec = reg.VecPhysical

// isa is what differs between the vector instruction sets. As in Go assembly,
// the destination comes last. Methods may overwrite scratch registers 0 to 2.
type isa interface {
	// lanes is the number of words in a register.
	lanes() int
	// groups is the number of registers' worth of hashes that run interleaved.
	groups() int
	// register returns register i. The working variables take the first eight
	// for each group, and the eight after those are scratch.
	register(i int) vec

	move(src, dst operand.Op)
	// addWord adds one word in memory to every lane.
	addWord(w operand.Mem, src, dst vec)
	sigma(s sigma, src, dst vec)
	choose(e, f, g, dst vec)
	// beginMajority precedes a run of rounds, which majority counts from zero.
	beginMajority(b, c vec)
	majority(round int, a, b, c, dst vec)
	// atMost sets a bit of mask for each lane of x that is at most limit.
	atMost(x, limit vec, mask reg.Register)

	// loadQuad and storeQuad move 128 bits, part i of a register. Loading part
	// zero may overwrite the other parts.
	loadQuad(src operand.Mem, i int, dst vec)
	storeQuad(src vec, i int, dst operand.Mem)
}

func scratch(set isa, i int) vec { return set.register(8*set.groups() + i) }

func vectorRegister(size reg.Spec, i int) vec {
	return reg.Vector.Lookup(reg.Index(i), size).(vec)
}

// avx512 has rotations and three-input logic: a round takes 17 operations and a
// schedule word 11.
type avx512 struct{ interleave int }

// Truth tables for VPTERNLOGD, whose inputs are the destination, then the
// sources from last to first.
const (
	xor3Table     = operand.U8(0x96)
	chooseTable   = operand.U8(0xca)
	majorityTable = operand.U8(0xe8)
)

func (avx512) lanes() int                          { return 16 }
func (set avx512) groups() int                     { return set.interleave }
func (avx512) register(i int) vec                  { return vectorRegister(reg.S512, i) }
func (avx512) move(src, dst operand.Op)            { asm.VMOVDQU32(src, dst) }
func (avx512) addWord(w operand.Mem, src, dst vec) { asm.VPADDD_BCST(w, src, dst) }
func (avx512) beginMajority(_, _ vec)              {}

func (set avx512) sigma(s sigma, src, dst vec) {
	x, y := scratch(set, 0), scratch(set, 1)
	asm.VPRORD(imm(s.by[0]), src, x)
	asm.VPRORD(imm(s.by[1]), src, y)
	if s.shift {
		asm.VPSRLD(imm(s.by[2]), src, dst)
	} else {
		asm.VPRORD(imm(s.by[2]), src, dst)
	}
	asm.VPTERNLOGD(xor3Table, x, y, dst)
}

func (avx512) choose(e, f, g, dst vec) {
	asm.VMOVDQA32(e, dst)
	asm.VPTERNLOGD(chooseTable, g, f, dst)
}

func (avx512) majority(_ int, a, b, c, dst vec) {
	asm.VMOVDQA32(c, dst)
	asm.VPTERNLOGD(majorityTable, a, b, dst)
}

func (avx512) atMost(x, limit vec, mask reg.Register) {
	const lessOrEqual = 2
	asm.VPCMPUD(imm(lessOrEqual), limit, x, reg.K1)
	asm.KMOVW(reg.K1, mask)
}

func (avx512) loadQuad(src operand.Mem, i int, dst vec) {
	if i == 0 {
		asm.VBROADCASTI32X4(src, dst)
	} else {
		asm.VINSERTI32X4(imm(i), src, dst, dst)
	}
}

func (avx512) storeQuad(src vec, i int, dst operand.Mem) { asm.VEXTRACTI32X4(imm(i), src, dst) }

// avx2 builds each rotation from two shifts: a round takes 35 operations and a
// schedule word 21. That is enough independent work for a single group.
type avx2 struct{}

func (avx2) lanes() int               { return 8 }
func (avx2) groups() int              { return 1 }
func (avx2) register(i int) vec       { return vectorRegister(reg.S256, i) }
func (avx2) move(src, dst operand.Op) { asm.VMOVDQU(src, dst) }

func (set avx2) addWord(w operand.Mem, src, dst vec) {
	asm.VPBROADCASTD(w, scratch(set, 0))
	asm.VPADDD(scratch(set, 0), src, dst)
}

func (set avx2) sigma(s sigma, src, dst vec) {
	sum, x, left := scratch(set, 0), scratch(set, 1), scratch(set, 2)
	rotate := func(by int, out vec) {
		asm.VPSRLD(imm(by), src, out)
		asm.VPSLLD(imm(32-by), src, left)
		asm.VPXOR(left, out, out)
	}
	rotate(s.by[0], sum)
	rotate(s.by[1], x)
	asm.VPXOR(x, sum, sum)
	if s.shift {
		asm.VPSRLD(imm(s.by[2]), src, x)
	} else {
		rotate(s.by[2], x)
	}
	asm.VPXOR(x, sum, dst)
}

func (avx2) choose(e, f, g, dst vec) {
	asm.VPXOR(f, g, dst)
	asm.VPAND(e, dst, dst)
	asm.VPXOR(g, dst, dst)
}

// The majority is (a^b)&(b^c) ^ b, and one round's a^b is the next one's b^c.
// Scratch registers 6 and 7 take turns to carry it.
func (set avx2) beginMajority(b, c vec) { asm.VPXOR(b, c, scratch(set, 6)) }

func (set avx2) majority(round int, a, b, _, dst vec) {
	bc, ab := scratch(set, 6+round%2), scratch(set, 7-round%2)
	asm.VPXOR(a, b, ab)
	asm.VPAND(ab, bc, dst)
	asm.VPXOR(b, dst, dst)
}

func (set avx2) atMost(x, limit vec, mask reg.Register) {
	least := scratch(set, 0)
	asm.VPMINUD(x, limit, least)
	asm.VPCMPEQD(x, least, least)
	asm.VMOVMSKPS(least, mask)
}

func (avx2) loadQuad(src operand.Mem, i int, dst vec) {
	if i == 0 {
		asm.VBROADCASTI128(src, dst)
	} else {
		asm.VINSERTI128(imm(i), src, dst, dst)
	}
}

func (avx2) storeQuad(src vec, i int, dst operand.Mem) { asm.VEXTRACTI128(imm(i), src, dst) }

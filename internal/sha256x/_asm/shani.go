package main

import (
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// The SHA extensions do two rounds of one hash in an instruction, whose latency
// is about twice its issue interval. So two hashes run interleaved. The code is
// SSE throughout, since some CPUs have these extensions and no AVX.

// stream holds the registers of one hash.
type stream struct {
	abef, cdgh vec    // the working variables, the first letter in the top word
	w          [4]vec // the last 16 schedule words: quad q is in w[q%4]
}

var (
	streams = [...]stream{
		{reg.X1, reg.X2, [4]vec{reg.X3, reg.X4, reg.X5, reg.X6}},
		{reg.X7, reg.X8, [4]vec{reg.X9, reg.X10, reg.X11, reg.X12}},
	}
	roundInput   = reg.X0 // the implicit operand of SHA256RNDS2
	tempA, tempB = reg.X13, reg.X14
)

// Patterns for PSHUFD, which name the source of each word from the top down.
const (
	swapPairs  = operand.U8(0b10_11_00_01)
	upperHalf  = operand.U8(0b00_00_11_10)
	topToAAndE = operand.U8(0b11_00_11_00)
)

func emitSHANI() {
	emitSHANIScan()
	emitSHANICompress()
}

// pack turns the words a to d and e to h into the working variables.
func (s stream) pack(abcd, efgh vec) {
	asm.MOVO(efgh, s.abef)
	asm.MOVO(efgh, s.cdgh)
	asm.PUNPCKLQDQ(abcd, s.abef)
	asm.PUNPCKHQDQ(abcd, s.cdgh)
	asm.PSHUFD(swapPairs, s.abef, s.abef)
	asm.PSHUFD(swapPairs, s.cdgh, s.cdgh)
}

// unpack is the inverse of pack.
func (s stream) unpack(abcd, efgh vec) {
	asm.PSHUFD(swapPairs, s.abef, abcd)
	asm.PSHUFD(swapPairs, s.cdgh, s.cdgh)
	asm.MOVO(abcd, efgh)
	asm.PUNPCKHQDQ(s.cdgh, abcd)
	asm.PUNPCKLQDQ(s.cdgh, efgh)
}

// loadState gives every stream the state in memory.
func loadState(state operand.Mem) {
	asm.MOVOU(state, tempA)
	asm.MOVOU(word(state, 4), tempB)
	streams[0].pack(tempA, tempB)
	for _, s := range streams[1:] {
		asm.MOVO(streams[0].abef, s.abef)
		asm.MOVO(streams[0].cdgh, s.cdgh)
	}
}

// expand replaces quad q-4 by quad q, leaving out the terms known to be zero.
func (s stream) expand(q int, known *shape) {
	w := func(back int) vec { return s.w[(q-back)%4] }
	if !known.zeroQuad(4*q - 15) {
		asm.SHA256MSG1(w(3), w(4))
	}
	if !known.zeroQuad(4*q - 7) {
		asm.MOVO(w(1), tempA)
		asm.PALIGNR(imm(4), w(2), tempA)
		asm.PADDD(tempA, w(4))
	}
	asm.SHA256MSG2(w(1), w(4))
}

// shaRounds emits the rounds from, a multiple of four, up to the even number to.
// If that is no multiple of four, abef and cdgh end up in each other's register.
func shaRounds(k reg.Register, from, to int, known *shape) {
	for t := from; t < to; t += 4 {
		q := t / 4
		for _, s := range streams {
			asm.MOVOU(word(at(k), t), roundInput)
			if !known.zeroQuad(t) {
				asm.PADDD(s.w[q%4], roundInput)
			}
			asm.SHA256RNDS2(roundInput, s.abef, s.cdgh)
			if t+2 < to {
				asm.PSHUFD(upperHalf, roundInput, roundInput)
				asm.SHA256RNDS2(roundInput, s.cdgh, s.abef)
			}
			if q >= 3 && t+4 < to {
				s.expand(q+1, known)
			}
		}
	}
}

func emitSHANIScan() {
	f := beginScan("SHANI")
	k := pointer(global("roundConstants"))
	f.loop(len(streams), func() {}, func() reg.Register {
		loadState(field(f.origin, "origin_entry"))
		for lane, s := range streams {
			for q, w := range s.w {
				asm.MOVOU(word(field(f.job, "Job_fixed"), 4*q), w)
			}
			asm.Comment("The nonce is word 3, and completes round 3 in a and e.")
			nonce := asm.GP32()
			asm.LEAL(at(f.nonce.As64()).Offset(lane), nonce)
			asm.BSWAPL(nonce)
			asm.MOVD(nonce, tempA)
			asm.PSLLDQ(imm(12), tempA)
			asm.POR(tempA, s.w[0])
			asm.PSHUFD(topToAAndE, tempA, tempA)
			asm.PADDD(tempA, s.abef)
		}
		shaRounds(k, 4, 64, &firstShape)

		asm.Comment("The first digest is the second message.")
		for _, s := range streams {
			s.unpack(s.w[0], s.w[1])
			for q := range 2 {
				asm.MOVOU(word(field(f.origin, "origin_midstate"), 4*q), tempA)
				asm.PADDD(tempA, s.w[q])
				asm.MOVOU(word(global("secondFixed"), 8+4*q), s.w[2+q])
			}
		}
		loadState(global("initial"))
		shaRounds(k, 0, 62, &secondShape)

		asm.Comment("After round 61, f is what will become h.")
		hits := constant(0)
		for lane := len(streams) - 1; lane >= 0; lane-- {
			top := asm.GP32()
			asm.MOVD(streams[lane].cdgh, top)
			asm.ADDL(word(global("initial"), 7), top)
			asm.BSWAPL(top)
			asm.CMPL(field(f.job, "Job_limit"), top)
			asm.CMC()
			asm.ADCQ(hits, hits)
		}
		return hits
	})
	asm.RET()
}

func emitSHANICompress() {
	f := beginCompress("SHANI")
	k, byteSwap := pointer(global("roundConstants")), reg.X15
	asm.MOVOU(global("byteSwap"), byteSwap)
	load := func(src operand.Mem, dst vec) {
		asm.MOVOU(src, dst)
		asm.PSHUFB(byteSwap, dst)
	}
	state := func(lane, q int) operand.Mem { return at(f.states).Offset(lane*digestSize + 16*q) }
	var unknown shape
	for t := range unknown {
		unknown[t] = varying
	}

	f.loop(len(streams), func() {
		for lane, s := range streams {
			load(state(lane, 0), tempA)
			load(state(lane, 1), tempB)
			s.pack(tempA, tempB)
			for q, w := range s.w {
				load(at(f.blocks).Offset(lane*blockSize+16*q), w)
			}
		}
		shaRounds(k, 0, 64, &unknown)
		for lane, s := range streams {
			s.unpack(s.w[0], s.w[1])
			for q, w := range s.w[:2] {
				load(state(lane, q), tempA)
				asm.PADDD(tempA, w)
				asm.PSHUFB(byteSwap, w)
				asm.MOVOU(w, state(lane, q))
			}
		}
	})
	asm.RET()
}

package sha256x

import (
	"encoding/binary"
	"math/bits"
)

// This file is SHA-256 as FIPS 180-4 gives it, in pieces that can be stopped
// and resumed between rounds.

const blockSize = 64

type (
	// state holds the working variables a to h.
	state [8]uint32
	// schedule holds the message schedule W, whose first 16 words are the block.
	schedule [64]uint32
)

var initial = state{0x6a09e667, 0xbb67ae85, 0x3c6ef372, 0xa54ff53a, 0x510e527f, 0x9b05688c, 0x1f83d9ab, 0x5be0cd19}

var roundConstants = [64]uint32{
	0x428a2f98, 0x71374491, 0xb5c0fbcf, 0xe9b5dba5, 0x3956c25b, 0x59f111f1, 0x923f82a4, 0xab1c5ed5,
	0xd807aa98, 0x12835b01, 0x243185be, 0x550c7dc3, 0x72be5d74, 0x80deb1fe, 0x9bdc06a7, 0xc19bf174,
	0xe49b69c1, 0xefbe4786, 0x0fc19dc6, 0x240ca1cc, 0x2de92c6f, 0x4a7484aa, 0x5cb0a9dc, 0x76f988da,
	0x983e5152, 0xa831c66d, 0xb00327c8, 0xbf597fc7, 0xc6e00bf3, 0xd5a79147, 0x06ca6351, 0x14292967,
	0x27b70a85, 0x2e1b2138, 0x4d2c6dfc, 0x53380d13, 0x650a7354, 0x766a0abb, 0x81c2c92e, 0x92722c85,
	0xa2bfe8a1, 0xa81a664b, 0xc24b8b70, 0xc76c51a3, 0xd192e819, 0xd6990624, 0xf40e3585, 0x106aa070,
	0x19a4c116, 0x1e376c08, 0x2748774c, 0x34b0bcb5, 0x391c0cb3, 0x4ed8aa4a, 0x5b9cca4f, 0x682e6ff3,
	0x748f82ee, 0x78a5636f, 0x84c87814, 0x8cc70208, 0x90befffa, 0xa4506ceb, 0xbef9a3f7, 0xc67178f2,
}

func rotr(x uint32, n int) uint32 { return bits.RotateLeft32(x, -n) }

// The rotations are nested, which spares copies on two-operand machines.
func bigSigma0(x uint32) uint32   { return rotr(rotr(rotr(x, 9)^x, 11)^x, 2) }
func bigSigma1(x uint32) uint32   { return rotr(rotr(rotr(x, 14)^x, 5)^x, 6) }
func smallSigma0(x uint32) uint32 { return rotr(rotr(x, 11)^x, 7) ^ x>>3 }
func smallSigma1(x uint32) uint32 { return rotr(rotr(x, 2)^x, 17) ^ x>>10 }

func choose(e, f, g uint32) uint32   { return (f^g)&e ^ g }
func majority(a, b, c uint32) uint32 { return (a^b)&(b^c) ^ b }

// load reads big-endian words into the start of w.
func (w *schedule) load(block []byte) {
	for i := range len(block) / 4 {
		w[i] = binary.BigEndian.Uint32(block[4*i:])
	}
}

// expand computes the words from 16 on.
func (w *schedule) expand() {
	for t := 16; t < len(w); t++ {
		w[t] = w[t-16] + smallSigma0(w[t-15]) + w[t-7] + smallSigma1(w[t-2])
	}
}

// round runs round t with the given schedule word.
func (s *state) round(t int, word uint32) {
	t1 := s[7] + roundConstants[t] + word + choose(s[4], s[5], s[6]) + bigSigma1(s[4])
	t2 := majority(s[0], s[1], s[2]) + bigSigma0(s[0])
	*s = state{t1 + t2, s[0], s[1], s[2], s[3] + t1, s[4], s[5], s[6]}
}

// rounds runs the rounds from up to to, whose number is a multiple of four.
// After four, each variable is back under its own name.
func (s *state) rounds(w *schedule, from, to int) {
	a, b, c, d, e, f, g, h := s[0], s[1], s[2], s[3], s[4], s[5], s[6], s[7]
	for t := from; t < to; t += 4 {
		k, w := (*[4]uint32)(roundConstants[t:t+4]), (*[4]uint32)(w[t:t+4])
		h += k[0] + w[0] + choose(e, f, g) + bigSigma1(e)
		d, h = h+majority(a, b, c)+bigSigma0(a), h+d
		g += k[1] + w[1] + choose(h, e, f) + bigSigma1(h)
		c, g = g+majority(d, a, b)+bigSigma0(d), g+c
		f += k[2] + w[2] + choose(g, h, e) + bigSigma1(g)
		b, f = f+majority(c, d, a)+bigSigma0(c), f+b
		e += k[3] + w[3] + choose(f, g, h) + bigSigma1(f)
		a, e = e+majority(b, c, d)+bigSigma0(b), e+a
	}
	*s = state{a, b, c, d, e, f, g, h}
}

// add ends a compression by adding the state that it began with.
func (s *state) add(start *state) {
	for i := range s {
		s[i] += start[i]
	}
}

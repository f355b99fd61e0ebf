//go:build !purego

#include "go_asm.h"
#include "textflag.h"

// Two hashes run interleaved, to hide the latency of the SHA2 instructions.
//
//	                 lane 0     lane 1
//	a-d, e-h         V0, V1     V2, V3
//	schedule quads   V4-V7      V8-V11
//	scratch          V12, V13   V14, V15
//
// V16 holds the constants of four rounds, and R8 points to the next ones.

// ROUNDS runs four rounds of both lanes, with the schedule quads x and y.
#define ROUNDS(x, y) \
	VLD1.P   16(R8), [V16.S4]     \
	VADD     V16.S4, x.S4, V12.S4 \
	VADD     V16.S4, y.S4, V14.S4 \
	VMOV     V0.B16, V13.B16      \
	VMOV     V2.B16, V15.B16      \
	SHA256H  V12.S4, V1, V0       \
	SHA256H  V14.S4, V3, V2       \
	SHA256H2 V12.S4, V13, V1      \
	SHA256H2 V14.S4, V15, V3

// EXPAND replaces the oldest quad of each lane, x0 and y0, by the next one.
#define EXPAND(x0, x1, x2, x3, y0, y1, y2, y3) \
	SHA256SU0 x1.S4, x0.S4        \
	SHA256SU0 y1.S4, y0.S4        \
	SHA256SU1 x3.S4, x2.S4, x0.S4 \
	SHA256SU1 y3.S4, y2.S4, y0.S4

#define EXPAND0 EXPAND(V4, V5, V6, V7, V8, V9, V10, V11)
#define EXPAND1 EXPAND(V5, V6, V7, V4, V9, V10, V11, V8)
#define EXPAND2 EXPAND(V6, V7, V4, V5, V10, V11, V8, V9)
#define EXPAND3 EXPAND(V7, V4, V5, V6, V11, V8, V9, V10)

// SIXTEEN runs 16 rounds from a round 16n+4 on, and expands 16 words.
#define SIXTEEN \
	EXPAND0; ROUNDS(V5, V9)  \
	EXPAND1; ROUNDS(V6, V10) \
	EXPAND2; ROUNDS(V7, V11) \
	EXPAND3; ROUNDS(V4, V8)

#define ROUNDS_4_TO_63 \
	SIXTEEN; SIXTEEN; SIXTEEN \
	ROUNDS(V5, V9); ROUNDS(V6, V10); ROUNDS(V7, V11)

// NONCE makes the nonce in R9 word 3 of the quad w, and completes round 3 by
// adding it to a and e.
#define NONCE(w, abcd, efgh) \
	REVW  R9, R9                   \
	VMOV  R9, w.S[3]               \
	FMOVS R9, F12                  \
	VADD  V12.S4, abcd.S4, abcd.S4 \
	VADD  V12.S4, efgh.S4, efgh.S4

// HIT sets r to 1 if the most significant word of the hash is within the limit.
#define HIT(efgh, r) \
	VADD V21.S4, efgh.S4, efgh.S4 \
	VMOV efgh.S[3], r             \
	REVW r, r                     \
	CMPW R7, r                    \
	CSET LS, r

#define SWAP_BYTES(a, b, c, d) \
	VREV32 a.B16, a.B16 \
	VREV32 b.B16, b.B16 \
	VREV32 c.B16, c.B16 \
	VREV32 d.B16, d.B16

// func scanARM64(job *Job, hits *hits, nonce uint32, steps int) (clean int)
TEXT ·scanARM64(SB), NOSPLIT, $0-40
	MOVD  job+0(FP), R0
	MOVD  hits+8(FP), R1
	MOVWU nonce+16(FP), R2
	MOVD  steps+24(FP), R3
	MOVD  Job_versions(R0), R6
	MOVWU Job_limit(R0), R7
	ADD   $Job_fixed, R0, R11
	MOVD  $·secondFixed+32(SB), R12
	MOVD  $·roundConstants(SB), R15
	MOVD  $·initial(SB), R9
	VLD1  (R9), [V20.S4, V21.S4]
	MOVD  ZR, R4                    // clean steps
	MOVD  ZR, R14                   // any hit

step:
	MOVD ZR, R5                // version
	ADD  $Job_origins, R0, R13

version:
	ADD  $origin_entry, R13, R9
	VLD1 (R9), [V0.S4, V1.S4]
	VLD1 (R9), [V2.S4, V3.S4]
	VLD1 (R11), [V4.S4, V5.S4, V6.S4, V7.S4]
	VLD1 (R11), [V8.S4, V9.S4, V10.S4, V11.S4]
	MOVW R2, R9
	NONCE(V4, V0, V1)
	ADDW $1, R2, R9
	NONCE(V8, V2, V3)
	ADD  $16, R15, R8
	ROUNDS_4_TO_63

	// The first digest is the second message.
	ADD  $origin_midstate, R13, R9
	VLD1 (R9), [V12.S4, V13.S4]
	VADD V12.S4, V0.S4, V4.S4
	VADD V13.S4, V1.S4, V5.S4
	VADD V12.S4, V2.S4, V8.S4
	VADD V13.S4, V3.S4, V9.S4
	VLD1 (R12), [V6.S4, V7.S4]
	VLD1 (R12), [V10.S4, V11.S4]
	VMOV V20.B16, V0.B16
	VMOV V21.B16, V1.B16
	VMOV V20.B16, V2.B16
	VMOV V21.B16, V3.B16
	MOVD R15, R8
	ROUNDS(V4, V8)
	ROUNDS_4_TO_63

	HIT(V1, R9)
	HIT(V3, R10)
	ORR  R10<<1, R9, R9
	MOVD R9, (R1)(R5<<3)
	ORR  R9, R14
	ADD  $origin__size, R13
	ADD  $1, R5
	CMP  R6, R5
	BLT  version

	CBNZ R14, done
	ADDW $2, R2
	ADD  $1, R4
	CMP  R3, R4
	BLT  step

done:
	MOVD R4, clean+32(FP)
	RET

// func compressARM64(states *stateBatch, blocks *blockBatch, n int)
TEXT ·compressARM64(SB), NOSPLIT, $0-24
	MOVD states+0(FP), R0
	MOVD blocks+8(FP), R1
	MOVD n+16(FP), R2

batch:
	VLD1   (R0), [V0.B16, V1.B16, V2.B16, V3.B16]
	VLD1.P 64(R1), [V4.B16, V5.B16, V6.B16, V7.B16]
	VLD1.P 64(R1), [V8.B16, V9.B16, V10.B16, V11.B16]
	SWAP_BYTES(V0, V1, V2, V3)
	SWAP_BYTES(V4, V5, V6, V7)
	SWAP_BYTES(V8, V9, V10, V11)
	VMOV   V0.B16, V20.B16
	VMOV   V1.B16, V21.B16
	VMOV   V2.B16, V22.B16
	VMOV   V3.B16, V23.B16

	MOVD $·roundConstants(SB), R8
	ROUNDS(V4, V8)
	ROUNDS_4_TO_63

	VADD   V20.S4, V0.S4, V0.S4
	VADD   V21.S4, V1.S4, V1.S4
	VADD   V22.S4, V2.S4, V2.S4
	VADD   V23.S4, V3.S4, V3.S4
	SWAP_BYTES(V0, V1, V2, V3)
	VST1.P [V0.B16, V1.B16, V2.B16, V3.B16], 64(R0)
	SUBS   $2, R2
	BGT    batch
	RET

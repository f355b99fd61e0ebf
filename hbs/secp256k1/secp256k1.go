// Package secp256k1 verifies signatures with libsecp256k1, the C library of
// Bitcoin Core:
//
//	c, err := chain.Open(rules, chain.Config{Verifier: secp256k1.Verifier{}})
//
// It needs cgo, pkg-config and version 0.2.0 or later of the library, with its
// Schnorr module: on Debian, the package libsecp256k1-dev. The program links the shared
// library, so a machine that runs it needs that too.
//
// # What it speeds up
//
// It gets the signatures of P2PKH, P2WPKH, a Taproot key path without an annex and plain
// multisig scripts, also inside P2SH or P2WSH, and the first of any script that starts with
// a key and CHECKSIG or CHECKSIGVERIFY. That reaches 99% of the inputs in the tests' mainnet
// samples. The rest are verified in Go, and so are the inputs without SegWit of a transaction
// over 50 kB, where hashing it a second time would cost more than it saves.
//
// # Why no verdict changes
//
// Only this package's successes count: a signature that is refused here is verified again in
// Go. A well-formed spend of P2WPKH or of a Taproot key needs nothing but its signature. The
// script engine still runs every other script, and learns of the successes through its
// signature cache. The tests compare verdicts with and without this package, on real inputs,
// spoiled copies and Bitcoin Core's vectors.
package secp256k1

/*
#cgo pkg-config: libsecp256k1
#cgo noescape verify_ecdsa
#cgo nocallback verify_ecdsa
#cgo noescape verify_schnorr
#cgo nocallback verify_schnorr

#include <secp256k1.h>
#include <secp256k1_schnorrsig.h>

typedef const unsigned char *bytes;

static int verify_ecdsa(bytes digest, bytes der, size_t der_size, bytes sec, size_t sec_size) {
	const secp256k1_context *context = secp256k1_context_static;
	secp256k1_ecdsa_signature signature;
	secp256k1_pubkey key;
	if (!secp256k1_ecdsa_signature_parse_der(context, &signature, der, der_size) ||
		!secp256k1_ec_pubkey_parse(context, &key, sec, sec_size)) {
		return 0;
	}
	// Consensus allows a high s, which the library refuses.
	secp256k1_ecdsa_signature_normalize(context, &signature, &signature);
	return secp256k1_ecdsa_verify(context, &signature, digest, &key);
}

static int verify_schnorr(bytes digest, bytes signature, bytes x) {
	const secp256k1_context *context = secp256k1_context_static;
	secp256k1_xonly_pubkey key;
	return secp256k1_xonly_pubkey_parse(context, &key, x) &&
		secp256k1_schnorrsig_verify(context, signature, digest, 32, &key);
}
*/
import "C"

// The static context is to be used only after this, which ends a program whose
// library was built for another machine.
func init() { C.secp256k1_selftest() }

// Verifier is a [github.com/hbslib/go-hbs/hbs/chain.Verifier]. It has no state,
// and is safe for concurrent use.
type Verifier struct{}

// VerifyECDSA reports whether a DER signature of the digest is valid for a
// compressed, uncompressed or hybrid key. Its s may be high.
func (Verifier) VerifyECDSA(digest [32]byte, signature, key []byte) bool {
	return len(signature) > 0 && len(key) > 0 &&
		C.verify_ecdsa(first(digest[:]), first(signature), C.size_t(len(signature)), first(key), C.size_t(len(key))) == 1
}

// VerifySchnorr reports whether a BIP 340 signature of the digest is valid for
// an x-only key.
func (Verifier) VerifySchnorr(digest [32]byte, signature, key []byte) bool {
	return len(signature) == 64 && len(key) == 32 && C.verify_schnorr(first(digest[:]), first(signature), first(key)) == 1
}

func first(data []byte) C.bytes { return (*C.uchar)(&data[0]) }

//go:build !secp256k1

package ledger

import "github.com/hbslib/go-hbs/hbs/chain"

// Verifier is nil without the build tag secp256k1, which needs cgo.
var Verifier chain.Verifier

// VerifierName is the library that checks signatures.
const VerifierName = "btcec"

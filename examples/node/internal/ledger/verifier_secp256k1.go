//go:build secp256k1

package ledger

import (
	"github.com/hbslib/go-hbs/hbs/chain"
	"github.com/hbslib/go-hbs/hbs/secp256k1"
)

// Verifier checks signatures with libsecp256k1.
var Verifier chain.Verifier = secp256k1.Verifier{}

// VerifierName is the library that checks signatures.
const VerifierName = "libsecp256k1"

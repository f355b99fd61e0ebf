package message

import (
	"github.com/hbslib/go-hbs/routing"
)

// MaxRoutedFrame fits a payload of [MaxRouted] bytes in base64.
const MaxRoutedFrame = MaxRouted*4/3 + 4096

// Routed is one frame of JSON on a routing stream. Its payload is an encoded
// transaction, and its origin a libp2p peer ID as text.
type Routed struct {
	routing.Message[string]
	// Refusal, in an acknowledgement, says that the holder did not take it.
	Refusal *RefusalError `json:"refusal,omitempty"`
}

// A RefusalError is the reason why a shard does not take a transaction.
type RefusalError struct {
	Reason string `json:"reason"`
	// Early is set if the same transaction may pass after more blocks.
	Early bool `json:"early,omitempty"`
}

func (r *RefusalError) Error() string { return r.Reason }

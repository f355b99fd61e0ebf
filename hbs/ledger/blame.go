package ledger

import (
	"errors"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain"
	"github.com/hbslib/go-hbs/hbs/peer"
)

// SendersFault reports whether an error proves that the sender of something is
// broken or dishonest: no sound node would have passed it on, whatever its clock,
// its best blocks or its mempool. It takes the errors of decoding, and of a
// ledger, a chain or a mempool. Otherwise do not punish the sender, and do not
// remember the hash as bad.
//
// Only the type of what was sent matters, so it may be nil. For an orphan that
// was refused later, pass its [chain.Refusal].
//
// [peer.SendersFault] has the reasons.
func SendersFault[Sent *hbs.Block | *hbs.Header | chain.Refusal | *hbs.Tx | *hbs.Proof](sent Sent, err error) bool {
	return !errors.Is(err, ErrDropped) && peer.SendersFault(sent, err)
}

package chain

import (
	"cmp"
	"fmt"
	"time"

	"github.com/btcsuite/btcd/chaincfg/chainhash"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain/internal/index"
	"github.com/hbslib/go-hbs/pow"
)

// try runs the checks of a header below the root. It leaves out those of
// its links unless it has every header that they need.
func (c *Chain) try(h *hbs.Header, latest *index.Node, headers func(chainhash.Hash) *hbs.Header) (*index.Node, hbs.Lineage, error) {
	var none hbs.Lineage
	if err := pow.Check(h.Merged.Work, pow.Compact(h.Base.Bits)); err != nil && !c.config.AssumeWork {
		return nil, none, fmt.Errorf("%w: %w", hbs.ErrWork, err)
	}
	// Genesis is known to all, but is in no shard and has no header to show.
	if genesis := c.rules.Genesis(); h.Base.PrevBlock == genesis {
		return nil, none, fmt.Errorf("%w: genesis is not in shard %v", hbs.ErrPrevious, h.Position)
	} else if buildsOn(h, genesis) {
		return nil, none, fmt.Errorf("%w: genesis is in no child shard", hbs.ErrLink)
	}
	n, err := c.index.StandIn(h, latest, headers)
	if n == nil {
		return nil, none, cmp.Or(err, fmt.Errorf("%w: it lacks the previous header", ErrUnusable))
	}
	lineage := c.index.Lineage(n)
	return n, lineage, n.Anchor.Round.CheckHeader(h, lineage, time.Time{}) // no clock counts below the root
}

// Package trust words the warning that the ledger and the engine give without disputes.
package trust

import (
	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain"
)

// Warning is empty unless disputes would guard a chain, and are off.
func Warning(c *chain.Chain, disputes bool) string {
	scope, params := c.Scope(), c.Rules().Params()
	whole := params.Tree.Width(scope.Hold.Level) == 1 && scope.Without.Len() == 0
	if disputes || whole || params.Structure != hbs.Merged || scope.Mode == chain.Light {
		return ""
	}
	return "this node holds only a part of a merged network and runs no disputes, so it follows invalid and withheld blocks of other shards"
}

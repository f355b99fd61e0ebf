package node

import (
	"errors"
	"fmt"
	"strconv"
	"strings"

	"github.com/hbslib/go-hbs/examples/node/internal/store"
	"github.com/hbslib/go-hbs/hbs"
	engine "github.com/hbslib/go-hbs/hbs/peer"
	"github.com/hbslib/go-hbs/routing"
)

// A Size is a number of bytes.
type Size int64

var units = []struct {
	name  string
	bytes Size
}{{"TB", 1e12}, {"GB", 1e9}, {"MB", 1e6}, {"kB", 1e3}}

// MarshalText writes it in the largest unit that it fills.
func (s Size) MarshalText() ([]byte, error) {
	for _, unit := range units {
		if s >= unit.bytes {
			return fmt.Append(nil, float64(s)/float64(unit.bytes), unit.name), nil
		}
	}
	return fmt.Append(nil, int64(s)), nil
}

// UnmarshalText wants a unit for all but 0, since a bare 500 is more likely meant as MB than as bytes.
func (s *Size) UnmarshalText(text []byte) error {
	if *s = 0; string(text) == "0" {
		return nil
	}
	for _, unit := range units {
		digits, ok := strings.CutSuffix(strings.ToUpper(string(text)), strings.ToUpper(unit.name))
		number, err := strconv.ParseFloat(strings.TrimSpace(digits), 64)
		if bytes := number * float64(unit.bytes); ok && err == nil && bytes >= 1e3 && bytes <= 1e18 {
			*s = Size(bytes)
			return nil
		}
	}
	return errors.New("want 0, or a size of at least 1kB in kB, MB, GB or TB, such as 500MB or 1.5GB")
}

// budget is around the branch of the folder's wallet. If the hold lacks that, the node's identity picks one.
func (n *Node) budget(rules *hbs.Rules) engine.Budget {
	c, tree := n.config, rules.Tree()
	b := engine.Budget{BytesPerDay: int64(c.Budget), Small: int64(c.SmallBudget), Holders: enoughHolders}
	if rules.Params().Spend != hbs.HomeShard {
		return b
	}
	if b.Branch = n.own[0].Branch(tree); !tree.Contains(c.Hold, b.Branch) {
		b.Branch = routing.DefaultHold(tree, []byte(n.Network.ID()))
		leaves := tree.Width(b.Branch.Level - c.Hold.Level)
		b.Branch.Index = c.Hold.Index*leaves + b.Branch.Index%leaves
	}
	return b
}

// load is nil but under the home-shard rule.
func (n *Node) load() *engine.Load {
	if n.Ledger.Rules().Params().Spend != hbs.HomeShard {
		return nil
	}
	load := n.Ledger.Load()
	return &load
}

// recordHold keeps the manifest in step with the chain, which knows its hold for itself.
func (n *Node) recordHold() {
	if scope := n.Ledger.Scope(); scope != n.recorded {
		if err := store.Move(n.config.Dir, n.config.Network, scope); err != nil {
			n.config.Log.Warn("cannot record its hold", "reason", err.Error())
		}
		n.recorded = scope
	}
}

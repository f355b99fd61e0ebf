package view

import (
	"slices"

	"github.com/hbslib/go-hbs/hbs/chain"
)

// Join returns the net effect of two updates in a row.
func Join(a, b chain.Update) chain.Update {
	return chain.Update{
		Accepted:     append(a.Accepted, b.Accepted...),
		Disconnected: append(without(a.Disconnected, b.Connected), without(b.Disconnected, a.Connected)...),
		Connected:    append(without(a.Connected, b.Disconnected), without(b.Connected, a.Disconnected)...),
		Missing:      append(without(a.Missing, b.Accepted), without(b.Missing, a.Missing)...),
		Refused:      append(a.Refused, b.Refused...),
		Overruled:    append(a.Overruled, b.Overruled...),
	}
}

func without(refs, others []chain.Ref) []chain.Ref {
	if len(refs) == 0 || len(others) == 0 {
		return slices.Clip(refs)
	}
	excluded := make(map[chain.Ref]bool, len(others))
	for _, ref := range others {
		excluded[ref] = true
	}
	return slices.DeleteFunc(slices.Clone(refs), func(ref chain.Ref) bool { return excluded[ref] })
}

package apitest

import (
	"testing"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/mempool"
	ct "github.com/hbslib/go-hbs/internal/chaintest"
)

func init() {
	functions = append(functions, mempool.LeastRaise)
	moreValues = append(moreValues, func(t *testing.T) []any {
		n := ct.New(t, hbs.Merged, 2)
		return []any{ct.Must(ct.Must(mempool.New(n.Chain, mempool.Config{})).Screen(ct.Spend(n.CoinAt(ct.Root), ct.Paying(1))))}
	})
}

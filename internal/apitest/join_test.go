package apitest

import (
	"reflect"
	"testing"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain"
	ct "github.com/hbslib/go-hbs/internal/chaintest"
)

func init() {
	functions = append(functions, chain.Join, chain.StoredScope, chain.DecodeRequest)
	madeByConstructor[reflect.TypeFor[*chain.Joiner]()] = true
	moreValues = append(moreValues, func(t *testing.T) []any {
		n := ct.New(t, hbs.Merged, 2)
		j := ct.Must(chain.Join(n.Rules(), chain.Config{}))
		for range 10 {
			ct.Must(j.AddHeader(&n.Mine(ct.Root).Header, n.Now))
		}
		return []any{ct.Must(j, j.Aim()), j.Requests()[0]}
	})
}

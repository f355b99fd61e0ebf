package apitest

import (
	"testing"

	"github.com/hbslib/go-hbs/hbs/address"
	ct "github.com/hbslib/go-hbs/internal/chaintest"
)

func init() {
	packages = append(packages, "hbs/address")
	functions = append(functions, address.New, address.Parse, address.ParseRequest)
	moreValues = append(moreValues, func(t *testing.T) []any {
		n := ct.NewHome(t, 2)
		to := ct.Must(address.New(n.Rules(), append([]byte{0, 20}, make([]byte, 20)...), n.Leaf()))
		return []any{to, &to, address.Request{Address: to, Amount: 1}}
	})
}

package apitest

import (
	"testing"
	"time"

	"github.com/hbslib/go-hbs/hbs/netfile"
)

func init() {
	packages = append(packages, "hbs/netfile")
	functions = append(functions, netfile.New, netfile.Decode)
	moreValues = append(moreValues, func(*testing.T) []any {
		return []any{netfile.New("test", 2, 3, time.Unix(1<<30, 0), time.Minute)}
	})
}

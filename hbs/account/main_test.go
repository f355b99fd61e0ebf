package account_test

import (
	"testing"

	"github.com/hbslib/go-hbs/internal/testenv"
)

func TestMain(m *testing.M) { testenv.Main(m) }

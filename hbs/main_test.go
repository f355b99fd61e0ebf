package hbs_test

import (
	"testing"

	"github.com/hbslib/go-hbs/internal/testenv"
)

// The rules that need a history are tested with it, in package chain.
func TestMain(m *testing.M) { testenv.Main(m) }

func errorOf[T any](_ T, err error) error { return err }

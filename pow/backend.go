package pow

import (
	"errors"
	"fmt"
)

// ErrBackend reports a backend that is unknown, or that this machine or build
// cannot run.
var ErrBackend = errors.New("pow: backend not available")

// Backend names a hashing kernel. The zero Backend stands for [Best].
type Backend string

// Portable runs everywhere.
const Portable Backend = "portable"

// Backends returns the backends that this machine can run, the fastest first.
func Backends() []Backend { return []Backend{Portable} }

// Best returns the fastest backend that this machine can run.
func Best() Backend { return Portable }

// ParseBackend returns the backend of that name.
func ParseBackend(name string) (Backend, error) {
	if name != "" && name != "auto" && name != string(Portable) {
		return "", fmt.Errorf("%w: %q, want one of %v", ErrBackend, name, Backends())
	}
	return Portable, nil
}

// String returns the name of b.
func (b Backend) String() string { return string(b) }

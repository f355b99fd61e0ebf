package routing

import (
	"cmp"
	"errors"
	"fmt"
	"time"

	"github.com/hbslib/go-hbs/shard"
)

// Errors of this package. They come wrapped with the details.
var (
	ErrArgument   = errors.New("routing: invalid argument")
	ErrMessage    = errors.New("routing: invalid message")
	ErrBucketFull = errors.New("routing: bucket is full")
	ErrRangeFull  = errors.New("routing: too many peers in one address range")
	ErrNoPeers    = errors.New("routing: no peers")
	ErrBusy       = errors.New("routing: too many messages pending")
	ErrTimeout    = errors.New("routing: too few acknowledgements")
)

// A TableConfig sets up a [Table]. Only Tree is required; a zero in any other
// field selects its default.
type TableConfig struct {
	Tree shard.Tree

	// BucketSize is the number of peers kept for one subtree. Default 16.
	BucketSize int

	// MaxPerRange is the number of peers that one address range may have in
	// the whole table. Default 2.
	MaxPerRange int

	// IPv4Bits and IPv6Bits are the prefix lengths of a range. Default 24 and 48.
	IPv4Bits, IPv6Bits int

	// AllowLocal exempts loopback, private and link-local addresses from
	// MaxPerRange and admits peers with no address, for test networks.
	AllowLocal bool
}

func (c TableConfig) withDefaults() (TableConfig, error) {
	if c.Tree.Levels() == 0 {
		return c, fmt.Errorf("%w: zero Tree, want one from shard.NewTree", ErrArgument)
	}
	err := cmp.Or(
		settle("BucketSize", &c.BucketSize, 16, 1024),
		settle("MaxPerRange", &c.MaxPerRange, 2, 1<<30),
		settle("IPv4Bits", &c.IPv4Bits, 24, 32),
		settle("IPv6Bits", &c.IPv6Bits, 48, 128),
	)
	return c, err
}

// A Config sets up a [Router]. A zero field selects its default.
type Config struct {
	// Redundancy is the number of paths that one attempt takes. Default 3.
	Redundancy int

	// Attempts is the number of times a payload is sent before it fails. Default 4.
	Attempts int

	// HopTimeout is how long a peer has for its [Receipt] before another is
	// tried. It should exceed a round trip with the payload. Default 1 s.
	HopTimeout time.Duration

	// AckTimeout is how long one attempt lasts. Default 5 times HopTimeout.
	AckTimeout time.Duration

	// MaxPayload is the largest payload in bytes. It should be the same on all
	// nodes. Default 1 MiB.
	MaxPayload int

	// PendingBytes bounds the memory held for unanswered messages: once for the
	// node's own and once for those it relays. Default 32 MiB.
	PendingBytes int

	// SeenSize is the number of records kept to recognise duplicates. A message
	// takes one per attempt, and one more where it is delivered. Default 8192.
	SeenSize int
}

func (c Config) withDefaults() (Config, error) {
	err := cmp.Or(
		settle("Redundancy", &c.Redundancy, 3, 64),
		settle("Attempts", &c.Attempts, 4, 64),
		settle("HopTimeout", &c.HopTimeout, time.Second, time.Hour),
		settle("AckTimeout", &c.AckTimeout, 5*c.HopTimeout, 24*time.Hour),
		settle("MaxPayload", &c.MaxPayload, 1<<20, 1<<30),
		settle("PendingBytes", &c.PendingBytes, 32<<20, 1<<30),
		settle("SeenSize", &c.SeenSize, 8192, 1<<30),
	)
	return c, err
}

// settle checks a setting and replaces zero by its default.
func settle[T int | time.Duration](name string, value *T, standard, most T) error {
	if *value < 0 || *value > most {
		return fmt.Errorf("%w: %s is %v, want 0 to %v", ErrArgument, name, *value, most)
	}
	*value = cmp.Or(*value, standard)
	return nil
}

// checkShard returns an error of the given kind unless p is in the tree.
func checkShard(kind error, name string, tree shard.Tree, p shard.Position) error {
	if !tree.Has(p) {
		return fmt.Errorf("%w: %s %v, want a shard of a tree of arity %d with %d levels", kind, name, p, tree.Arity(), tree.Levels())
	}
	return nil
}

// Package wallets has the wallets that a node watches under the home-shard rule. It knows only
// their public keys. It keeps those in a folder, to go on watching after a restart, and the
// library keeps each wallet's history and invoices beside the chain.
package wallets

import (
	"context"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"log/slog"
	"os"
	"path/filepath"
	"sync"

	"github.com/hbslib/go-hbs/examples/node/internal/keyfile"
	"github.com/hbslib/go-hbs/hbs/account"
	"github.com/hbslib/go-hbs/hbs/chain"
	"github.com/hbslib/go-hbs/hbs/keys"
	"github.com/hbslib/go-hbs/hbs/ledger"
)

const maxWallets, maxDescriptors = 256, 4

// ErrRefused reports a wallet that this node cannot watch.
var ErrRefused = errors.New("this node cannot watch the wallet")

// A Wallet is the library's, with what the API calls it.
type Wallet struct {
	*ledger.Wallet
	ID string
}

// A Set is safe for concurrent use. Make one with [Open].
type Set struct {
	ctx  context.Context
	dir  string
	node *ledger.Node
	log  *slog.Logger

	resumed chan struct{} // closed once it has the folder's wallets
	mu      sync.Mutex
	open    map[string]Wallet
	running sync.WaitGroup
}

// Open watches the wallets of a folder until ctx ends, so that pruning takes nothing from their histories.
func Open(ctx context.Context, dir string, node *ledger.Node, log *slog.Logger) *Set {
	s := &Set{ctx: ctx, dir: dir, node: node, log: log, open: make(map[string]Wallet), resumed: make(chan struct{})}
	s.running.Go(func() { // deriving a wallet's thousands of scripts should not hold the node up
		defer close(s.resumed)
		names, _ := fs.Glob(os.DirFS(dir), "*.json") // the pattern is sound
		for _, name := range names {
			if err := s.resume(filepath.Join(dir, name)); err != nil && ctx.Err() == nil {
				log.Warn("cannot watch a wallet", "file", name, "reason", err.Error())
			}
		}
	})
	return s
}

func (s *Set) resume(path string) error {
	var descriptors []keys.Descriptor
	text, err := os.ReadFile(path)
	if err == nil {
		err = json.Unmarshal(text, &descriptors)
	}
	if err == nil {
		_, err = s.Watch(descriptors)
	}
	return err
}

// Watch returns the wallet of some descriptors, and starts to watch it if it is new.
func (s *Set) Watch(descriptors []keys.Descriptor) (Wallet, error) {
	if len(descriptors) < 1 || len(descriptors) > maxDescriptors {
		return Wallet{}, fmt.Errorf("%w: it has %d descriptors, want 1 to %d", ErrRefused, len(descriptors), maxDescriptors)
	}
	text, err := json.Marshal(descriptors)
	if err != nil {
		return Wallet{}, err
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	w := Wallet{ID: fmt.Sprintf("%.16x", sha256.Sum256(text))}
	if known, ok := s.open[w.ID]; ok {
		return known, nil
	}
	if err := s.admits(descriptors[0]); err != nil {
		return Wallet{}, err
	}
	if w.Wallet, err = s.node.OpenWallet(account.Config{Descriptors: descriptors, Interrupt: s.ctx.Err}); errors.Is(err, keys.ErrDescriptor) {
		return Wallet{}, fmt.Errorf("%w: %w", ErrRefused, err)
	} else if err != nil {
		return Wallet{}, err
	}
	if err := keyfile.Replace(filepath.Join(s.dir, w.ID+".json"), append(text, '\n')); err != nil {
		return Wallet{}, err
	}
	s.open[w.ID] = w
	s.running.Go(func() {
		if err := w.Run(s.ctx, nil); s.ctx.Err() == nil {
			s.log.Warn("a wallet cannot follow the chain", "wallet", w.ID, "reason", err.Error())
		}
	})
	return w, nil
}

func (s *Set) admits(first keys.Descriptor) error {
	tree := s.node.Rules().Tree()
	branch := first.Branch(tree)
	switch last, _ := tree.Ancestor(branch, s.node.Round().Levels()-1); {
	case s.ctx.Err() != nil:
		return context.Cause(s.ctx)
	case len(s.open) >= maxWallets:
		return fmt.Errorf("%w: it has %d already, in %s", ErrRefused, maxWallets, s.dir)
	case !s.node.Holds(last):
		return fmt.Errorf("%w: its coins live on the branch of shard %v; ask a node that holds it, such as one with -hold %v", ErrRefused, last, branch)
	}
	return nil
}

// Get returns a wallet that the node watches, or [chain.ErrNotFound].
func (s *Set) Get(id string) (Wallet, error) {
	<-s.resumed
	s.mu.Lock()
	defer s.mu.Unlock()
	w, ok := s.open[id]
	if !ok {
		return w, fmt.Errorf("%w: wallet %.40q", chain.ErrNotFound, id)
	}
	return w, nil
}

// Wait returns once the context has ended, and no wallet is at work.
func (s *Set) Wait() {
	<-s.ctx.Done()
	<-s.resumed
	s.mu.Lock()
	defer s.mu.Unlock()
	s.running.Wait()
}

// Package store opens a node's folder.
//
//	node.json      the format version, the network and the hold
//	network.json   the network's file, unless it is the built-in one
//	wallets/       the public keys of the wallets that it watches
//	chain/         the database, with the records of the chain and the ledger
//
// Beside them lie peer.key and wallet.key, which package keyfile reads. Each block is one
// synced write, and only after it does the node log the block, show it or pass it on.
package store

import (
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"log/slog"
	"os"
	"path/filepath"

	"github.com/hbslib/go-hbs/examples/node/internal/keyfile"
	"github.com/hbslib/go-hbs/examples/node/internal/testnet"
	"github.com/hbslib/go-hbs/hbs/chain"
	"github.com/hbslib/go-hbs/hbs/pebble"
	"github.com/hbslib/go-hbs/shard"
)

// Format is the version of the folder's layout.
const Format = 1

const manifestFile, networkFile = "node.json", "network.json"

// A Manifest says what a folder is for.
type Manifest struct {
	Format  int            `json:"format"`
	Network testnet.Spec   `json:"network"`
	Hold    shard.Position `json:"hold"`
	Without shard.Set      `json:"without,omitzero"`
}

// Scope returns the shards that the folder keeps.
func (m Manifest) Scope() chain.Scope { return chain.Scope{Hold: m.Hold, Without: m.Without} }

// Open opens the folder of a node, or sets it up. It refuses one that is in
// use, or of another format, network or hold, and then changes nothing.
func Open(dir string, network testnet.Spec, scope chain.Scope, log *slog.Logger) (*pebble.Storage, error) {
	if err := claim(dir, Manifest{Format, network, scope.Hold, scope.Without}); err != nil {
		return nil, err
	}
	storage, err := pebble.Open(filepath.Join(dir, "chain"), pebble.Config{Log: log})
	if errors.Is(err, pebble.ErrInUse) {
		return nil, fmt.Errorf("folder %s is in use by another process", dir)
	}
	if err != nil {
		return nil, err
	}
	// The same network's file may have new seeds.
	if err := keepFile(dir, network); err != nil {
		return nil, errors.Join(err, storage.Close())
	}
	return storage, nil
}

func keepFile(dir string, network testnet.Spec) error {
	path := filepath.Join(dir, networkFile)
	if kept, _ := os.ReadFile(path); !network.Launched() || string(kept) == network.File {
		return nil
	}
	return keyfile.Replace(path, []byte(network.File))
}

// claim runs before Pebble sees the folder, which a newer release may have
// filled with anything.
func claim(dir string, want Manifest) error {
	switch found, err := readManifest(dir); {
	case errors.Is(err, fs.ErrNotExist):
		return write(dir, want, keyfile.Create)
	case err != nil:
		return err
	case !found.Network.Same(want.Network):
		return fmt.Errorf("folder %s has other chain parameters: %v, not %v", dir, found.Network, want.Network)
	case found.Scope() != want.Scope():
		return OtherHold(dir, found.Scope(), want.Scope())
	}
	return nil
}

// OtherHold is the error for a folder that is started with a hold which it does not have.
func OtherHold(dir string, found, want chain.Scope) error {
	return fmt.Errorf("folder %s was made with -hold %s, not %s; on a merged network, -snapshot moves it", dir, testnet.HoldFlags(found), testnet.HoldFlags(want))
}

// Move gives an open folder another hold.
func Move(dir string, network testnet.Spec, scope chain.Scope) error {
	return write(dir, Manifest{Format, network, scope.Hold, scope.Without}, keyfile.Replace)
}

func write(dir string, m Manifest, put func(path string, data []byte) error) error {
	text, err := json.Marshal(m)
	if err != nil {
		return err
	}
	return put(filepath.Join(dir, manifestFile), append(text, '\n'))
}

// Read returns the manifest of a folder that exists, with its network's file.
func Read(dir string) (Manifest, error) {
	found, err := readManifest(dir)
	if err != nil || !found.Network.Launched() {
		return found, err
	}
	kept, err := testnet.ReadFile(filepath.Join(dir, networkFile))
	if err == nil && !kept.Same(found.Network) {
		err = fmt.Errorf("its %s has %v", networkFile, kept)
	}
	if err != nil {
		return found, fmt.Errorf("folder %s is of the network %v, and needs -params with its file: %w", dir, found.Network, err)
	}
	found.Network = kept
	return found, nil
}

func readManifest(dir string) (found Manifest, err error) {
	path := filepath.Join(dir, manifestFile)
	text, err := os.ReadFile(path)
	if err != nil {
		return found, fmt.Errorf("%s is no node's folder: %w", dir, err)
	}
	if json.Unmarshal(text, &struct{ Format *int }{&found.Format}) == nil && found.Format != Format {
		return found, fmt.Errorf("folder %s has format %d, and this release reads only format %d", dir, found.Format, Format)
	}
	if err := json.Unmarshal(text, &found); err != nil {
		return found, fmt.Errorf("%s is damaged: %w", path, err)
	}
	return found, nil
}

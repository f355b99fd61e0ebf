package ledger

import (
	"crypto/sha256"
	"encoding/binary"
	"fmt"
	"slices"

	"github.com/hbslib/go-hbs/hbs/chain"
	"github.com/hbslib/go-hbs/hbs/keys"
)

// keyWallet and the hash of a wallet's descriptors name its whole account. With "n" after that
// they name the number of its later changes, and with a number below that one such change. Numbers
// have four bytes, big-endian. Changes past the count are stale, and are overwritten in time.
const keyWallet = "\xffwallet"

// A walletStore keeps what [account.Account.SaveChanges] writes.
type walletStore struct {
	ledger  *Ledger
	key     []byte
	changes uint32
}

func newWalletStore(l *Ledger, descriptors []keys.Descriptor) walletStore {
	name := sha256.Sum256(fmt.Append(nil, descriptors))
	return walletStore{ledger: l, key: slices.Clip(append([]byte(keyWallet), name[:]...))}
}

func (s *walletStore) countKey() []byte { return append(s.key, 'n') }

func (s *walletStore) changeKey(number uint32) []byte {
	return binary.BigEndian.AppendUint32(s.key, number)
}

func (s *walletStore) read() ([]byte, error) {
	count, err := s.get(s.countKey(), false)
	if len(count) > 0 && len(count) != countSize {
		return nil, errWalletDamaged
	}
	if len(count) > 0 {
		s.changes = binary.BigEndian.Uint32(count)
	}
	parts := make([][]byte, 1)
	if err == nil {
		parts[0], err = s.get(s.key, len(count) > 0)
	}
	for number := uint32(0); number < s.changes && err == nil; number++ {
		var change []byte
		change, err = s.get(s.changeKey(number), true)
		parts = append(parts, change)
	}
	return slices.Concat(parts...), err
}

var errWalletDamaged = fmt.Errorf("%w: a record of a wallet is damaged or missing", chain.ErrStorage)

func (s *walletStore) get(key []byte, needed bool) ([]byte, error) {
	s.ledger.mu.Lock()
	defer s.ledger.mu.Unlock()
	switch value, err := s.ledger.config.Chain.Storage.Get(key); {
	case err != nil:
		return nil, fmt.Errorf("%w: reading a wallet: %w", chain.ErrStorage, err)
	case needed && len(value) == 0:
		return nil, errWalletDamaged
	default:
		return value, nil
	}
}

func (s *walletStore) write(data []byte, whole bool) error {
	key, changes := s.changeKey(s.changes), s.changes+1
	if whole {
		key, changes = s.key, 0
	}
	s.ledger.mu.Lock()
	defer s.ledger.mu.Unlock()
	batch := []chain.Pair{{Key: key, Value: data}, {Key: s.countKey(), Value: binary.BigEndian.AppendUint32(nil, changes)}}
	if err := s.ledger.config.Chain.Storage.Write(batch); err != nil {
		return fmt.Errorf("%w: saving a wallet: %w", chain.ErrStorage, err)
	}
	s.changes = changes
	return nil
}

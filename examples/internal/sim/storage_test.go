package sim

import (
	"bytes"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/hbslib/go-hbs/hbs/chain"
	"github.com/hbslib/go-hbs/hbs/chain/storagetest"
)

func TestStorageIsSound(t *testing.T) {
	require.NoError(t, storagetest.TestStorage(newShelf().newStorage(), nil))
}

func TestStoragesShareValuesButNotKeys(t *testing.T) {
	shelf, key, long := newShelf(), []byte("key"), bytes.Repeat([]byte{7}, 1000)
	a, b := shelf.newStorage(), shelf.newStorage()
	require.NoError(t, a.Write([]chain.Pair{{Key: key, Value: long}}))
	require.NoError(t, b.Write([]chain.Pair{{Key: key, Value: long}, {Key: key, Value: []byte("short")}}))

	value, err := a.Get(key)
	require.NoError(t, err)
	assert.Equal(t, long, value)
	assert.Equal(t, []int64{1003, 8}, []int64{a.Size(), b.Size()})
	assert.Len(t, bytes.Join(shelf.pages, nil), 1005)

	require.NoError(t, a.Replace([][]byte{key}, nil))
	assert.Equal(t, []int64{0, 8}, []int64{a.Size(), b.Size()})
}

func TestAHeaderRecordIsCountedAndNeverPassesForMissing(t *testing.T) {
	s, key := newShelf().newStorage(), []byte("h12345678")
	require.NoError(t, s.Write([]chain.Pair{{Key: key, Value: make([]byte, 1000)}}))
	assert.EqualValues(t, 1009, s.Size())
	assert.Empty(t, bytes.Join(s.shelf.pages, nil))
	_, err := s.Get(key)
	assert.Error(t, err)
}

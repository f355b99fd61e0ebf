package store

import (
	"testing"

	"github.com/stretchr/testify/require"
)

type records map[string][]byte

func (r records) Get(key []byte) ([]byte, error) { return r[string(key)], nil }
func (r records) Write(batch []Pair) error       { return r.Replace(nil, batch) }

func (r records) Replace(deleted [][]byte, batch []Pair) error {
	for _, key := range deleted {
		delete(r, string(key))
	}
	for _, pair := range batch {
		r[string(pair.Key)] = pair.Value
	}
	return nil
}

func TestASwapMayEndJustWhereAStepDoes(t *testing.T) {
	for _, size := range []int{1, stepBytes} {
		stored, value := records{}, make([]byte, size)
		swap := New(stored, nil).NewSwap()
		swap.EndStep()
		swap.Put(Pair{[]byte("key"), value})
		require.NoError(t, swap.Commit())
		require.Equal(t, records{"key": value}, stored)
	}
}

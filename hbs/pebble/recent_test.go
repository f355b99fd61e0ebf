package pebble

import (
	"testing"

	"github.com/cockroachdb/pebble/v2/vfs"
	"github.com/stretchr/testify/require"

	"github.com/hbslib/go-hbs/hbs/chain"
)

func TestAKeyThatWasReadFollowsEachWrite(t *testing.T) {
	s, key := must(open(vfs.NewMem(), "chain", Config{})), []byte("key")
	require.Nil(t, must(s.Get(key)))
	require.NoError(t, s.Write([]chain.Pair{pair("key", "one")}))
	for range 2 {
		clear(must(s.Get(key))) // the caller's own copy
	}
	for i := range recentKeys { // which makes it one of the older
		must(s.Get([]byte{byte(i), byte(i >> 8)}))
	}
	require.Equal(t, "one", string(must(s.Get(key))))
	require.NoError(t, s.Replace([][]byte{key}, nil))
	require.Nil(t, must(s.Get(key)))
	require.NoError(t, s.Close())
}

func TestAReadThatAWriteOverlapsIsNotKept(t *testing.T) {
	var r recent
	key := []byte("key")
	_, before, _ := r.get(key)
	require.NoError(t, r.write([][]byte{key}, func() error {
		_, during, _ := r.get(key)
		r.add(key, []byte("stale"), during)
		return nil
	}))
	r.add(key, []byte("stale"), before)
	_, _, kept := r.get(key)
	require.False(t, kept)
}

package shard_test

import (
	"encoding/json"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/hbslib/go-hbs/shard"
)

func TestSetsWithTheSameMembersAreEqual(t *testing.T) {
	a, b := shard.Position{Level: 2, Index: 3}, shard.Position{Level: -1}
	set := shard.NewSet(a, b, a)
	require.Equal(t, shard.NewSet(b, a), set)
	require.Equal(t, shard.Set{}, shard.NewSet())
	require.Equal(t, 2, set.Len())
	require.Equal(t, "-1/0,2/3", set.String())

	text, err := json.Marshal(set)
	require.NoError(t, err)
	require.JSONEq(t, `[{"level":-1,"index":0},{"level":2,"index":3}]`, string(text))
	var read shard.Set
	require.NoError(t, json.Unmarshal(text, &read))
	require.Error(t, json.Unmarshal([]byte(`["2/3"]`), &read))
	require.Equal(t, set, read)
}

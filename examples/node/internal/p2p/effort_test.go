package p2p

import (
	"context"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// lasting returns the work of a request that takes a second before each of its replies.
func lasting(replies int) func(func([]byte) error) error {
	return func(reply func([]byte) error) error {
		for range replies {
			time.Sleep(time.Second)
			if err := reply(nil); err != nil {
				return err
			}
		}
		return nil
	}
}

func discard([]byte) error { return nil }

func TestRequestsGetAQuarterOfTheTimeHoweverTheyAreSent(t *testing.T) {
	for _, streams := range []int{1, 4, 100} {
		synctest.Test(t, func(t *testing.T) {
			const seconds = 100
			var e efforts
			var all sync.WaitGroup
			start := time.Now()
			for range streams {
				all.Go(func() { assert.NoError(t, e.serve(t.Context(), "greedy", lasting(seconds/streams), discard)) })
			}
			time.Sleep(time.Minute)
			require.NoError(t, e.serve(t.Context(), "modest", lasting(1), discard))
			assert.Equal(t, time.Minute+time.Second, time.Since(start), "another origin does not wait")
			all.Wait()
			assert.InDelta(t, 4*(seconds-5), time.Since(start).Seconds(), 4)
		})
	}
}

func TestASlowReaderIsNotChargedAndHoldsUpNoOtherRequest(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var e efforts
		var all sync.WaitGroup
		start := time.Now()
		for range 2 {
			all.Go(func() {
				assert.NoError(t, e.serve(t.Context(), "slow", lasting(2), func([]byte) error { time.Sleep(time.Minute); return nil }))
			})
		}
		all.Wait()
		assert.Equal(t, 2*time.Minute+3*time.Second, time.Since(start))
	})
}

func TestADebtOutlastsItsRequestAndThenIsForgotten(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var e efforts
		require.NoError(t, e.serve(t.Context(), "greedy", func(func([]byte) error) error { time.Sleep(time.Minute); return nil }, discard))
		require.NoError(t, e.serve(t.Context(), "other", lasting(0), discard))
		ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
		defer cancel()
		require.ErrorIs(t, e.serve(ctx, "greedy", lasting(0), discard), context.DeadlineExceeded)

		time.Sleep(time.Hour)
		require.NoError(t, e.serve(t.Context(), "new", lasting(0), discard))
		assert.Len(t, e.accounts, 1)
	})
}

package pow_test

import (
	"context"
	"fmt"
	"math/big"
	"testing"
	"time"

	"github.com/btcsuite/btcd/chaincfg/chainhash"
	simd "github.com/minio/sha256-simd"
	"github.com/stretchr/testify/require"

	"github.com/hbslib/go-hbs/pow"
)

// impossible is a target that no search will meet.
var impossible, _ = pow.NewTarget(big.NewInt(1))

func reportRate(b *testing.B, hashes uint64) {
	b.ReportMetric(float64(hashes)/1e6/b.Elapsed().Seconds(), "MH/s")
}

// benchmarkSearch takes one nonce as an operation.
func benchmarkSearch(b *testing.B, opts pow.Options) {
	opts.Count = uint64(b.N)
	result, err := pow.Search(context.Background(), pow.Header{}, impossible, opts)
	require.ErrorIs(b, err, pow.ErrExhausted)
	reportRate(b, result.Hashes)
}

func BenchmarkSearch(b *testing.B) {
	for _, backend := range pow.Backends() {
		b.Run(backend.String(), func(b *testing.B) {
			benchmarkSearch(b, pow.Options{Workers: 1, Backend: backend})
		})
	}
}

// BenchmarkBaseline is the loop that one would write with sha256-simd.
func BenchmarkBaseline(b *testing.B) {
	var header pow.Header
	for nonce := range b.N {
		header.SetNonce(uint32(nonce))
		digest := simd.Sum256(header[:])
		if impossible.Met(simd.Sum256(digest[:])) {
			b.Fatal("met the impossible target")
		}
	}
	reportRate(b, uint64(b.N))
}

func BenchmarkVersionRolling(b *testing.B) {
	for _, versions := range []int{4, pow.MaxVersions} {
		b.Run(fmt.Sprint(versions), func(b *testing.B) {
			benchmarkSearch(b, pow.Options{Workers: 1, Versions: make([]int32, versions)})
		})
	}
}

func BenchmarkWorkers(b *testing.B) {
	for _, workers := range []int{1, 2} {
		b.Run(fmt.Sprint(workers), func(b *testing.B) { benchmarkSearch(b, pow.Options{Workers: workers}) })
	}
}

// BenchmarkEasyTarget takes a whole search as an operation.
func BenchmarkEasyTarget(b *testing.B) {
	for _, hashes := range []uint64{1, 100, 1000} {
		b.Run(fmt.Sprint(hashes), func(b *testing.B) {
			b.ReportAllocs()
			var header pow.Header
			target := pow.NewWork(hashes).Target()
			for i := range b.N {
				header.SetTime(uint32(i))
				if _, err := pow.Search(context.Background(), header, target, pow.Options{}); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}

// BenchmarkCancel reports how long a search on all cores outlasts its deadline.
func BenchmarkCancel(b *testing.B) {
	var late time.Duration
	for range b.N {
		deadline := time.Now().Add(2 * time.Millisecond)
		ctx, cancel := context.WithDeadline(context.Background(), deadline)
		_, err := pow.Search(ctx, pow.Header{}, impossible, pow.Options{})
		late += time.Since(deadline)
		cancel()
		require.ErrorIs(b, err, context.DeadlineExceeded)
	}
	b.ReportMetric(late.Seconds()*1e3/float64(b.N), "ms-late")
}

func BenchmarkMerkleRoot(b *testing.B) {
	for _, n := range []int{3, 4096} {
		leaves := someLeaves(n)
		b.Run(fmt.Sprint(n, "/pow"), func(b *testing.B) {
			b.ReportAllocs()
			for range b.N {
				pow.MerkleRoot(leaves)
			}
		})
		b.Run(fmt.Sprint(n, "/chainhash"), func(b *testing.B) {
			b.ReportAllocs()
			for range b.N {
				plainRoot(leaves)
			}
		})
	}
}

func BenchmarkSumEach(b *testing.B) {
	const outpoint = chainhash.HashSize + 4
	messages := make([]byte, 4096*outpoint)
	b.Run("pow", func(b *testing.B) {
		for range b.N {
			if _, err := pow.SumEach(messages, outpoint); err != nil {
				b.Fatal(err)
			}
		}
	})
	b.Run("sha256-simd", func(b *testing.B) {
		for range b.N {
			sums := make([][32]byte, len(messages)/outpoint)
			for i := range sums {
				sums[i] = simd.Sum256(messages[i*outpoint:][:outpoint])
			}
		}
	})
}

package txfile

import (
	"bufio"
	"errors"
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"runtime/debug"
	"strings"
	"syscall"
	"testing"

	"github.com/btcsuite/btcd/wire"
	"github.com/stretchr/testify/require"
)

var transactions = flag.Int("transactions", 200_000, "size of BenchmarkReadSamples; it also runs a tenth of this")

// BenchmarkReadSamples shows how time and peak memory grow with the input. Every
// transaction has an id, so the search for duplicates is at full cost.
func BenchmarkReadSamples(b *testing.B) {
	const perBlock = 2000
	for _, f := range []struct {
		name, header string
		encode       func(*wire.MsgBlock, int) string
	}{
		{"blk", "", func(b *wire.MsgBlock, _ int) string { return framed(wire.MainNet, b) }},
		{"etl", "", func(b *wire.MsgBlock, height int) string { return lines(b, height, etl) }},
		{"csv", paperHeader, func(b *wire.MsgBlock, height int) string { return lines(b, height, paperRow) }},
	} {
		for _, blocks := range []int{*transactions / perBlock / 10, *transactions / perBlock} {
			b.Run(fmt.Sprintf("%s/%d", f.name, blocks*perBlock), func(b *testing.B) {
				path := filepath.Join(b.TempDir(), "input")
				file, err := os.Create(path)
				require.NoError(b, err)
				w := bufio.NewWriter(file)
				fmt.Fprint(w, f.header)
				for height := range blocks {
					fmt.Fprint(w, f.encode(block(height, perBlock), height))
				}
				require.NoError(b, errors.Join(w.Flush(), file.Sync(), file.Close()))
				info, err := os.Stat(path)
				require.NoError(b, err)
				b.SetBytes(info.Size())

				var peak, cpu int64
				b.ResetTimer()
				for range b.N {
					b.StopTimer()
					resetPeakMemory(b)
					b.StartTimer()
					start := cpuTime(b)
					got := readPaths(Options{}, path)
					cpu, peak = cpu+cpuTime(b)-start, max(peak, peakMemory(b))
					require.NoError(b, got.err)
					require.Equal(b, blocks*perBlock, len(got.Samples.Samples))
				}
				b.ReportMetric(float64(cpu)/float64(b.N*blocks*perBlock), "cpu-ns/tx")
				b.ReportMetric(float64(peak)/1e6, "peak-MB")
			})
		}
	}
}

// cpuTime returns the nanoseconds that the process has run, on all cores.
func cpuTime(b *testing.B) int64 {
	var usage syscall.Rusage
	require.NoError(b, syscall.Getrusage(syscall.RUSAGE_SELF, &usage))
	return usage.Utime.Nano() + usage.Stime.Nano()
}

// resetPeakMemory starts a new measurement of the resident set.
func resetPeakMemory(b *testing.B) {
	debug.FreeOSMemory()
	require.NoError(b, os.WriteFile("/proc/self/clear_refs", []byte("5"), 0))
}

// peakMemory returns the largest resident set since the reset, in bytes.
func peakMemory(b *testing.B) int64 {
	status, err := os.ReadFile("/proc/self/status")
	require.NoError(b, err)
	_, field, _ := strings.Cut(string(status), "VmHWM:")
	var kibibytes int64
	_, err = fmt.Sscan(field, &kibibytes)
	require.NoError(b, err)
	return kibibytes * 1024
}

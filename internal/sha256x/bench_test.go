package sha256x

import "testing"

// BenchmarkParents compares the kernels on a row of a merkle tree. Package pow
// has the benchmarks of the search.
func BenchmarkParents(b *testing.B) {
	children, parents := make([][32]byte, 20*batchSize), make([][32]byte, 10*batchSize)
	for _, k := range Kernels() {
		b.Run(k.String(), func(b *testing.B) {
			for range b.N {
				Parents(k, parents, children)
			}
			b.ReportMetric(float64(b.Elapsed())/float64(b.N)/float64(len(parents)), "ns/parent")
		})
	}
}

package sim

import "testing"

func BenchmarkDefault(b *testing.B) {
	for range b.N {
		if _, err := Run(Default(), nil); err != nil {
			b.Fatal(err)
		}
	}
}

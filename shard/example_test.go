package shard_test

import (
	"fmt"
	"log"

	"github.com/hbslib/go-hbs/shard"
)

func Example() {
	tree, err := shard.NewTree(2, 5)
	if err != nil {
		log.Fatal(err)
	}
	leaf := tree.Leaf(shard.KeyOf([]byte("shard_me")))
	fmt.Println("a node holds", tree.Branch(leaf), "of", tree.Size(), "shards")
	// Output: a node holds [0/0 1/0 2/1 3/3 4/6] of 31 shards
}

// Each miner adds a seed on the way up, and the result moves every miner.
func ExampleBeacon_Shuffle() {
	tree, err := shard.NewTree(2, 2)
	if err != nil {
		log.Fatal(err)
	}
	left, right := shard.NewBeacon([32]byte{1}), shard.NewBeacon([32]byte{2})
	root := shard.NewBeacon([32]byte{3}, left, right)

	shuffle := root.Shuffle([32]byte{4}) // the hash of the mined root block
	for _, miner := range []string{"192.0.2.1", "192.0.2.3"} {
		fmt.Println(miner, "mines", tree.Leaf(shuffle.KeyOf([]byte(miner))))
	}
	// Output:
	// 192.0.2.1 mines 1/0
	// 192.0.2.3 mines 1/1
}

func ExampleBestLevels() {
	const megabytesPerDay = 86400 * 250.0 / (1 << 20) // at one transaction per second
	best := shard.BestLevels(50_000)
	fmt.Printf("%d levels: download %.0f MB and keep %.1f MB a day\n",
		best.Levels, best.Download*megabytesPerDay, best.Storage*megabytesPerDay)
	// Output: 24 levels: download 530 MB and keep 1.4 MB a day
}

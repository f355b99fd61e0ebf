package pow_test

import (
	"context"
	"errors"
	"fmt"
	"log"

	"github.com/btcsuite/btcd/chaincfg/chainhash"

	"github.com/hbslib/go-hbs/pow"
)

// Mine a header that takes about 65,000 hashes, and check it as a node would.
func Example() {
	const bits pow.Compact = 0x1f00ffff
	target, err := bits.Target()
	if err != nil {
		log.Fatal(err)
	}
	var header pow.Header
	header.SetBits(bits)

	result, err := pow.Search(context.Background(), header, target, pow.Options{Lowest: true})
	if err != nil {
		log.Fatal(err)
	}
	header.SetNonce(result.Nonce)

	fmt.Println("expected hashes:", target.Work())
	fmt.Println("nonce:", header.Nonce())
	fmt.Println("hash:", header.Hash())
	fmt.Println("valid:", pow.Check(header.Hash(), header.Bits()) == nil)
	// Output:
	// expected hashes: 65537
	// nonce: 49167
	// hash: 0000b77c3f200d4640da1dfbb71fd121192895a4a783725f539904fa40bc916d
	// valid: true
}

// When a range runs out, a miner changes the time and searches it again.
func ExampleSearch_rollTime() {
	var header pow.Header
	target := pow.NewWork(10_000).Target()
	for {
		result, err := pow.Search(context.Background(), header, target, pow.Options{Count: 1000, Lowest: true})
		if errors.Is(err, pow.ErrExhausted) {
			header.SetTime(header.Time() + 1)
			continue
		}
		if err != nil {
			log.Fatal(err)
		}
		fmt.Println("time", header.Time(), "nonce", result.Nonce)
		return
	}
	// Output: time 16 nonce 466
}

// Where the chain leaves some bits of the version to miners, as BIP 320 does with
// bits 13 to 28, trying several versions at once is faster.
func ExampleSearch_rollVersion() {
	opts := pow.Options{Lowest: true}
	for i := range int32(pow.MaxVersions) {
		opts.Versions = append(opts.Versions, 0x20000000|i<<13)
	}
	result, err := pow.Search(context.Background(), pow.Header{}, pow.NewWork(10_000).Target(), opts)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("version %#x nonce %d\n", result.Version, result.Nonce)
	// Output: version 0x2000a000 nonce 1184
}

// A difficulty is set in hashes, and stored in compact form.
func ExampleWork_Target() {
	bits := pow.NewWork(1 << 32).Target().Compact()
	fmt.Printf("%#x\n", bits)
	// Output: 0x1d00ffff
}

func ExampleMerkleBranch() {
	var leaves []pow.Hash
	for _, transaction := range []string{"a", "b", "c", "d", "e"} {
		leaves = append(leaves, chainhash.DoubleHashH([]byte(transaction)))
	}
	root, _ := pow.MerkleRoot(leaves)

	branch := pow.MerkleBranch(leaves, 2)
	fmt.Println(len(branch), "hashes prove the leaf:", pow.MerkleFold(leaves[2], 2, branch) == root)
	// Output: 3 hashes prove the leaf: true
}

func ExampleSumEach() {
	sums, err := pow.SumEach([]byte("abcxyz"), 3)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%d sums, the first %x\n", len(sums), sums[0])
	// Output: 2 sums, the first ba7816bf8f01cfea414140de5dae2223b00361a396177a9cb410ff61f20015ad
}

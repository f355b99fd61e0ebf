// Package sha256x runs many SHA-256 computations side by side.
//
// Every [Kernel] has two primitives. scan tries consecutive nonces of a header,
// one in each lane, and reports the lanes whose hash begins low enough. compress
// runs the compression function on a batch of independent blocks. Padding,
// ranges and the order of results are the business of the Go code, and the same
// for all kernels.
//
// A scan leaves out what it can of the three compressions in a header's hash:
//
//   - The first block holds no nonce, and is compressed once (the midstate).
//   - So are the rounds before the nonce enters, and the terms of the message
//     schedule that it does not reach.
//   - The most significant word of the hash is known after round 60 of the last
//     compression. The caller checks the rest of the few hashes that pass.
//   - Headers that differ in their version alone have the same second block,
//     and the x86 kernels expand its schedule once for all of them.
//
// The x86 assembly is generated: read the program in _asm instead. The build tag
// purego leaves out all assembly.
//
// The tests compare every kernel that the CPU can run with crypto/sha256, and -kernel makes
// them fail if the named one is not among those. After a change to a kernel:
//
//	go generate ./internal/sha256x
//	go test ./internal/sha256x
//	GOARCH=arm64 go test -exec qemu-aarch64 ./internal/sha256x -kernel arm64-sha2
//	go test -exec 'qemu-x86_64 -cpu max' ./internal/sha256x -kernel sha-ni
//
// The last needs a recent QEMU: 10.0 emulates SHA-NI, and 7.2 does not.
package sha256x

//go:generate go run -C _asm .

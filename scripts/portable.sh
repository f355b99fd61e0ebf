#!/usr/bin/env bash
# Tests the kernels and the consensus goldens on the machines that this one is
# not. It needs linux/amd64, and a qemu-user that emulates SHA-NI (10.0 does).
set -euo pipefail
cd "$(dirname "$0")/.."
export GOFLAGS="$(go env GOFLAGS) -vet=off -timeout=30m"
set -x

go test -tags purego ./pow ./internal/sha256x
go test -exec 'qemu-x86_64 -cpu max' ./internal/sha256x -kernel sha-ni

# Each target compiles every dependency anew, and nobody debugs the result.
export CGO_ENABLED=0 GOFLAGS="$GOFLAGS -gcflags=all=-dwarf=false"

# Some kernels run no 32-bit programs.
emulator=()
GOARCH=386 go test -run '^$' ./reward >/dev/null || emulator=(-exec qemu-i386)
GOARCH=386 go test "${emulator[@]}" -short ./shard ./segment ./pow ./difficulty ./reward ./routing ./hbs/... ./internal/sha256x ./internal/script ./internal/apitest

GOARCH=arm64 go test -exec qemu-aarch64 ./internal/sha256x -kernel arm64-sha2
GOARCH=arm64 go test -exec qemu-aarch64 -short ./shard ./pow ./difficulty ./reward
GOARCH=arm64 go test -exec qemu-aarch64 -run Golden ./hbs ./hbs/chain

GOARCH=386 go build ./...
# These programs are never run, so they need not be optimised either.
for target in windows/amd64 darwin/arm64 js/wasm; do
  GOOS=${target%/*} GOARCH=${target#*/} go build -gcflags='all=-N -l -dwarf=false' ./...
done

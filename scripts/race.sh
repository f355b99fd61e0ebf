#!/usr/bin/env bash
# Runs the race detector on the packages of the current module whose code or tests
# start a goroutine, or guard something against the goroutines of others. t.Parallel
# alone does not count: the tests that it runs side by side each build their own world.
set -euo pipefail

starts='^[[:space:]]*go [[:alpha:]_(]|\.Go\(|\.AfterFunc\(|httptest\.New[[:alpha:]]*Server\('
guards='sync\.(RW)?Mutex|"sync/atomic"'

folders=$(go list -f '{{.Dir}}' ./...)
packages=()
while read -r folder; do
  if grep -Eq "$starts|$guards" "$folder"/*.go; then packages+=("$folder"); fi
done <<<"$folders"
((${#packages[@]} > 0)) || exit 0

# Every dependency is compiled anew for the detector, so spare what it has no use
# for: debug information, and the optimisation of Pebble's C code.
export CGO_CFLAGS=-O0
# By default each process sleeps for a second as it ends, and the node's tests start many.
export GORACE="atexit_sleep_ms=0 ${GORACE:-}"
go test -race -short -vet=off -gcflags=all=-dwarf=false -timeout 30m "${packages[@]}"

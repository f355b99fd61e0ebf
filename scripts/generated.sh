#!/usr/bin/env bash
# Fails if the assembly differs from what its generator writes, or a module is not tidy.
set -euo pipefail
cd "$(dirname "$0")/.."

# Other checks may be compiling the checkout's files, so the new ones go elsewhere.
fresh=$(mktemp -d)
trap 'rm -rf "$fresh"' EXIT
go run -C internal/sha256x/_asm . -dir "$fresh"
for kernel in "$fresh"/*; do
  cmp "$kernel" "internal/sha256x/${kernel##*/}" || {
    echo "a kernel is out of date; run go generate ./internal/sha256x" >&2
    exit 1
  }
done

for module in "$@"; do
  go -C "$module" mod tidy -diff
done

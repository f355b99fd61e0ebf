#!/usr/bin/env bash
# Fails if the assembly differs from what its generator writes, or a module is not tidy.
set -euo pipefail
cd "$(dirname "$0")/.."

before=$(cksum internal/sha256x/*.*)
go generate ./internal/sha256x
diff <(echo "$before") <(cksum internal/sha256x/*.*) || {
  echo "the kernels were out of date, and have been written again" >&2
  exit 1
}

for module in "$@"; do
  go -C "$module" mod tidy -diff
done

#!/usr/bin/env bash
# Lists the folder of each Go module that this machine can build.
set -euo pipefail
cd "$(dirname "$0")/.."

find . \( -name testdata -o -path ./bin \) -prune -o -name go.mod -print | sed -e 's|/go.mod$||' -e 's|^\./||' | sort | while read -r module; do
  if [[ $module == hbs/secp256k1 ]] && ! { [[ $(go env CGO_ENABLED) == 1 ]] && pkg-config --exists libsecp256k1 2>/dev/null; }; then
    echo "leaving out $module, which needs cgo, pkg-config and libsecp256k1-dev" >&2
  else
    echo "$module"
  fi
done

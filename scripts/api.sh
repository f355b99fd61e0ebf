#!/usr/bin/env bash
# Holds the exported API against its record in api/, and fails on any difference.
# With the argument "record" it accepts compatible changes, and records them.
set -euo pipefail
cd "$(dirname "$0")/.."

version=v0.0.0-20261121134650-e1094eeca1b5
apidiff=$PWD/bin/$version/apidiff
[[ -x $apidiff ]] || GOBIN=$(dirname "$apidiff") go install "golang.org/x/exp/cmd/apidiff@$version"

# The record names source files, which must not depend on where the checkout is.
export GOFLAGS="$(go env GOFLAGS) -trimpath"
module=$(go list -m)
record_of() { echo "api/$(tr / - <<<"${1#"$module/"}").export"; }

status=0
for record in api/*.export; do
  [[ -e $record ]] || continue
  package=$(head -n 1 "$record")
  broken=$("$apidiff" -incompatible "$record" "$package")
  if [[ -n $broken ]]; then
    printf '%s breaks its promise:\n%s\n' "$package" "$broken"
    status=1
  fi
done
((status == 0)) || exit 1

for package in $(go list ./... | grep -v -e /internal/ -e /examples/); do
  record=$(record_of "$package")
  if [[ -e $record ]]; then changes=$("$apidiff" "$record" "$package"); else changes="a new package"; fi
  if [[ -z $changes ]]; then
    echo "ok  $package"
  elif [[ ${1:-} == record ]]; then
    mkdir -p api
    "$apidiff" -w "$record" "$package"
    echo "recorded $package"
  else
    printf '%s has grown; run make record-api:\n%s\n' "$package" "$changes"
    status=1
  fi
done
exit $status

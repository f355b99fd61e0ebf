#!/usr/bin/env bash
# Usage: api.sh check|record MODULE...
# Holds the exported API against its record in api/, and fails on any difference.
# With "record" it accepts compatible changes, and records them.
set -euo pipefail
cd "$(dirname "$0")/.."
mode=$1
shift

version=v0.0.0-20261121134650-e1094eeca1b5
apidiff=$PWD/bin/$version/apidiff
[[ -x $apidiff ]] || GOBIN=$(dirname "$apidiff") go install "golang.org/x/exp/cmd/apidiff@$version"

module=$(go list -m)
record_of() { echo "$PWD/api/$(tr / - <<<"${1#"$module/"}").export"; }
# apidiff_of ARGUMENT... PACKAGE runs in the package's folder, and so in its module.
apidiff_of() (
  package=${*: -1}
  cd "${package#"$module/"}" && "$apidiff" "$@"
)
packages=$(for folder in "$@"; do go -C "$folder" list ./...; done | grep -v -e /internal/ -e /examples/)

status=0
for record in "$PWD"/api/*.export; do
  [[ -e $record ]] || continue
  package=$(head -n 1 "$record")
  broken=$(apidiff_of -incompatible "$record" "$package")
  if [[ -n $broken ]]; then
    printf '%s breaks its promise:\n%s\n' "$package" "$broken"
    status=1
  fi
done
((status == 0)) || exit 1

for package in $packages; do
  record=$(record_of "$package")
  if [[ -e $record ]]; then changes=$(apidiff_of "$record" "$package"); else changes="a new package"; fi
  if [[ -z $changes ]]; then
    echo "ok  $package"
  elif [[ $mode == record ]]; then
    mkdir -p api
    # The record names source files, which must not depend on where the checkout is.
    GOFLAGS="$(go env GOFLAGS) -trimpath" apidiff_of -w "$record" "$package"
    echo "recorded $package"
  else
    printf '%s has grown; run make record-api:\n%s\n' "$package" "$changes"
    status=1
  fi
done
exit $status

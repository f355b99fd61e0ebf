#!/usr/bin/env bash
# Usage: linter.sh VERSION PREFIX
# Installs golangci-lint in PREFIX/bin: prebuilt from conda-forge where micromamba
# can get it, and otherwise from source, which takes minutes.
set -euo pipefail
version=$1 prefix=$2

if command -v micromamba >/dev/null &&
  micromamba create --quiet --yes --prefix "$prefix" --override-channels --channel conda-forge "golangci-lint==$version"; then
  exit
fi
GOBIN=$prefix/bin go install "github.com/golangci/golangci-lint/v2/cmd/golangci-lint@v$version"

#!/usr/bin/env bash
# Uses the last commit as a stranger would: from empty modules, away from the
# checkout, and with a module cache of its own.
set -euo pipefail
cd "$(dirname "$0")/.."

module=github.com/hbslib/go-hbs
version=v0.0.1
checkout=$PWD
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

# Dependencies come from the usual cache where it has them.
go mod download
upstream="file://$(go env GOMODCACHE)/cache/download,$(go env GOPROXY)"
export GOFLAGS="-modcacherw -trimpath" GONOSUMDB=$module GOWORK=off
export GOMODCACHE=$scratch/cache GOBIN=$scratch/bin GOPROXY=$upstream

git init --quiet --bare "$scratch/origin.git"
git -C "$scratch/origin.git" fetch --quiet --depth 1 "file://$checkout" "HEAD:refs/tags/$version"

# new_module NAME starts an empty module, and enters it.
new_module() {
  mkdir "$scratch/$1" && cd "$scratch/$1"
  go mod init "example.com/$1" 2>/dev/null
}

# run_readme builds and runs the README's program in the current module.
run_readme() {
  sed -n '/^```go$/,/^```$/{/^```/!p}' "$checkout/README.md" >main.go
  go get "$module@$version"
  go mod tidy
  diff <(go run .) <(sed -n '/^```text$/,/^```$/{/^```/!p;/^```$/q}' "$checkout/README.md")
}

echo "== from a git URL"
new_module git
(
  export GONOPROXY=$module GIT_CONFIG_COUNT=1
  export GIT_CONFIG_KEY_0="url.file://$scratch/origin.git.insteadOf" GIT_CONFIG_VALUE_0="https://$module"
  export GIT_ALLOW_PROTOCOL=file
  run_readme
)

echo "== from a module zip"
# Go made the zip by its own rules just now. Serve it as a proxy would, and forget the rest.
mkdir -p "$scratch/proxy/$module/@v"
cp "$GOMODCACHE/cache/download/$module/@v/$version".{info,mod,zip} "$scratch/proxy/$module/@v/"
echo $version >"$scratch/proxy/$module/@v/list"
rm -rf "$GOMODCACHE/cache/vcs" "$GOMODCACHE/cache/download/$module" "${GOMODCACHE:?}/$module@$version"
export GOPROXY="file://$scratch/proxy,$upstream"
new_module zip
run_readme

echo "== go install"
cd "$scratch"
go install "$module/examples/replay@$version"
bin/replay -json -work 100000 >replay.json
grep '"verified": true' replay.json

echo "== the six small packages beside btcd v0.26.2"
new_module beside
{
  echo 'package main'
  echo 'import _ "github.com/btcsuite/btcd/blockchain"'
  for package in shard segment pow difficulty reward routing; do
    echo "import _ \"$module/$package\""
  done
  echo 'func main() {}'
} >main.go
go get github.com/btcsuite/btcd@v0.26.2 "$module@$version"
go mod tidy
go build -o /dev/null .
go list -m github.com/btcsuite/btcd | grep -F v0.26.2

#!/usr/bin/env bash
# Uses the last commit as a stranger would: from empty modules, away from the
# checkout, and with a module cache of its own.
set -euo pipefail
cd "$(dirname "$0")/.."

module=github.com/hbslib/go-hbs
nested=hbs/pebble
# Outside the checkout a replace line is ignored, so the nested module must ask for
# the version that is tagged with it.
version=$(sed -n "s|^\t$module \(v[^ ]*\).*|\1|p" $nested/go.mod)
checkout=$PWD
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

# Dependencies come from the usual cache where it has them.
go mod download
go -C $nested mod download
upstream="file://$(go env GOMODCACHE)/cache/download,$(go env GOPROXY)"
# With -trimpath the build cache serves each new module cache, and with one setting
# of cgo, which nothing here may need, it serves all the programs.
export GOFLAGS="-modcacherw -trimpath -gcflags=all=-dwarf=false" CGO_ENABLED=0 GONOSUMDB=$module GOWORK=off
export GOMODCACHE=$scratch/cache GOBIN=$scratch/bin GOPROXY=$upstream

git init --quiet --bare "$scratch/origin.git"
git -C "$scratch/origin.git" fetch --quiet --depth 1 "file://$checkout" "HEAD:refs/tags/$version" "HEAD:refs/tags/$nested/$version"

# new_module NAME starts an empty module, and enters it.
new_module() {
  mkdir "$scratch/$1" && cd "$scratch/$1"
  go mod init "example.com/$1" 2>/dev/null
}

# block LANGUAGE PAGE [N] prints the first or the Nth block of code in that language.
block() {
  awk -v fence='```'"$1" -v wanted="${3:-1}" '/^```/ { inside = $0 == fence && ++seen == wanted; next } inside' "$checkout/$2"
}

# run_page NAME PAGE MODULE RUN builds a page's program in a new module that gets
# only MODULE, and compares what the command RUN prints with the page.
run_page() {
  new_module "$1"
  block go "$2" >main.go
  go get "$3@$version"
  go mod tidy
  go build -o program .
  "$4" >output
  diff output <(block text "$2")
}

run_founder() { timeout 120 ./program 127.0.0.1:0 </dev/null; }

run_pages() {
  run_page "$1-readme" README.md $module ./program
  if grep pebble go.mod go.sum; then exit 1; fi
  run_page "$1-guide" docs/guide/first-network.md $module/$nested run_founder
}

echo "== from a git URL"
(
  export GONOPROXY=$module GIT_CONFIG_COUNT=1
  export GIT_CONFIG_KEY_0="url.file://$scratch/origin.git.insteadOf" GIT_CONFIG_VALUE_0="https://$module"
  export GIT_ALLOW_PROTOCOL=file
  run_pages git
)

echo "== from a module zip"
# Go made the zips by its own rules just now. Serve them as a proxy would, and forget the rest.
for path in $module $module/$nested; do
  mkdir -p "$scratch/proxy/$path/@v"
  cp "$GOMODCACHE/cache/download/$path/@v/$version".{info,mod,zip} "$scratch/proxy/$path/@v/"
  echo "$version" >"$scratch/proxy/$path/@v/list"
done
rm -rf "$GOMODCACHE/cache/vcs" "$GOMODCACHE/cache/download/$module" "${GOMODCACHE:?}/$module"{,"@$version"}
export GOPROXY="file://$scratch/proxy,$upstream"
run_pages zip

echo "== from a clone, by the guide's commands"
(
  mkdir "$scratch/clone" && cd "$scratch/clone"
  git -C "$checkout" archive HEAD | tar -x
  eval "$(block sh docs/guide/first-network.md 1)"
  block go docs/guide/first-network.md >founder/main.go
  eval "$(block sh docs/guide/first-network.md 2)"
  block go docs/guide/shop.md >shop/main.go
  eval "$(block sh docs/guide/shop.md 1)"
  test -x founder/founder
  test -x shop/shop
)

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

#!/usr/bin/env bash
# Usage: check.sh [long | NAME]
# Runs the searches of searches.txt, one at a time, and fails unless each ends as that file says.
# "long" adds the long ones. A name runs that search alone, and prints the run that breaks a promise.
set -euo pipefail
model=$(cd "$(dirname "$0")" && pwd)
wanted=${1:-}

fail() {
  echo "model: $*" >&2
  exit 1
}
command -v spin >/dev/null || fail "install spin, the model checker"

scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"
cp "$model"/*.pml .
known=$(awk '$2 == "switch" { print $3 }' harness.pml)

# define MUST SWITCH... sets the preprocessor's flags.
define() {
  local must=$1 switch
  shift
  defines=("${@/#/-D}")
  for switch in $known; do
    [[ " $* " == *" $switch "* ]] || defines+=("-D$switch=0")
  done
  for switch; do
    grep -Eq "(switch|#ifndef) ${switch%=*}\b" harness.pml || fail "$name: there is no switch $switch"
  done
  [[ $must == hold || $must == comesToRest ]] || defines+=("-DBREAKS=$must")
}

# search leaves the verifier's report in the file "report". The short searches would take
# longer to optimise than to run. With -b, a run that passes the depth limit is an error.
search() {
  local compile=(-O0 -DSAFETY) run=(-b -n -w22 -m100000)
  [[ " ${defines[*]} " != *" -DWINDS_DOWN "* ]] || compile=(-O0) run+=(-a)
  [[ $name != long-* ]] || compile[0]=-O2
  rm -f dispute.pml.trail
  spin "${defines[@]}" -a dispute.pml
  nice gcc -w "${compile[@]}" -DNOREDUCE -DPRINTF -DMEMLIM=4096 -o pan pan.c
  nice ./pan "${run[@]}" >report || true
}

# outcome prints "hold" only after a search of every state, and otherwise what went wrong.
outcome() {
  if grep -q '^pan:1: acceptance cycle' report; then
    echo comesToRest
  elif grep -q '^pan:1: ' report; then
    sed -nE 's/^pan:1: (assertion violated )?(.*) \(at depth.*/\2/p' report
  elif grep -q '^Full statespace search' report && grep -q 'errors: 0$' report &&
    ! grep -Eq 'not completed|too small|out of memory|MEMLIM' report; then
    echo hold
  else
    echo "an incomplete search"
  fi
}

replay() {
  [[ ! -f dispute.pml.trail ]] || spin "${defines[@]}" -DREPLAY -T -t dispute.pml | grep -E '^(node [0-9]|fork [0-9]| *<<<)' || true
}

searched=0
touch reached
while read -r name must switches; do
  case $wanted in
  "") [[ $name != long-* ]] || continue ;;
  long | "$name") ;;
  *) continue ;;
  esac
  read -ra switches <<<"$switches"
  define "$must" "${switches[@]}"
  search
  got=$(outcome)
  if [[ $got != "$must" ]]; then
    grep -v '^reached' report >&2
    replay >&2
    fail "$name: got $got, want $must"
  elif [[ $got == hold ]]; then
    printf '%-16s holds in all %d states\n' "$name" "$(awk '/states, stored/ { print $1 }' report)"
    grep '^reached' report >>reached
  else
    printf '%-16s breaks %s, as it must\n' "$name" "$got"
    [[ $wanted != "$name" ]] || replay
  fi
  searched=$((searched + 1))
done < <(grep -Ev '^(#|$)' "$model/searches.txt")
((searched > 0)) || fail "there is no search named $wanted"
[[ -z $wanted || $wanted == long ]] || exit 0

lines=$(grep -nE '^\s*(row|promise|reach)\(' dispute.pml | cut -d: -f1)
for line in $lines; do
  grep -qx "reached $line" reached || fail "no search reaches dispute.pml:$line:$(sed -n "${line}p" dispute.pml)"
done
echo "The searches that hold reach all $(wc -w <<<"$lines") rows, premises and situations."

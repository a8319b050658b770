#!/usr/bin/env bash
# Compiles the register engines' handlers with lists of superinstructions of several lengths, and
# prints a table of the processor time that each build took and the machine code that it made.
#
# usage: scripts/superinstruction-builds.sh [LENGTH...]      (default: 0 300 1000 3000 and all)
set -euo pipefail
cd "$(dirname "$0")/.."

refuse() {
    echo "superinstruction-builds: $1" >&2
    exit 2
}

command -v size >/dev/null || refuse "size is missing: install binutils"
all=$(grep -cv -e '^//' -e '^$' crates/steps/superinstructions.txt)
(($#)) || set -- 0 300 1000 3000 "$all"
for length in "$@"; do
    [[ $length =~ ^(0|[1-9][0-9]*)$ && $length -le $all ]] || refuse "a length is from 0 to $all"
done

# A folder of its own, so that no short list is left in a build that is used.
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
build() {
    cargo build --quiet --release --locked --target-dir "$work" --package "$1"
}
# With another length than the first, so that no row pays for the dependencies or the build script.
VMLAB_SUPERINSTRUCTIONS=$(($1 == 0)) build vmlab-steps

echo "| superinstructions | time to compile | machine code |"
echo "| --: | --: | --: |"
TIMEFORMAT='%U %S'
for length in "$@"; do
    { time VMLAB_SUPERINSTRUCTIONS=$length build vmlab-steps 2>&3; } 3>&2 2>"$work/time"
    seconds=$(awk '{ printf "%.0f", $1 + $2 }' "$work/time")
    kibibytes=$(size -A "$work/release/libvmlab_steps.rlib" |
        awk '$1 ~ /^\.text/ { bytes += $2 } END { printf "%.0f", bytes / 1024 }')
    echo "| $length | $seconds s | $kibibytes KiB |"
done
echo
echo "Processor time for one optimised build of the crate of handlers, generating them included, with $(rustc -V | cut -d' ' -f1-2)."

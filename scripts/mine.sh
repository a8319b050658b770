#!/usr/bin/env bash
# Mines the register engines' superinstructions, and rewrites their lists.
#
# usage: scripts/mine.sh [COUNT]      (default: 13000)
#
# It runs the tuning guests, the training programs and the kernels, and never a held-out guest. Build
# the first two beforehand, with `guests/build.sh` and `guests/build.sh --training`. The same modules
# give the same list.
set -euo pipefail
cd "$(dirname "$0")/.."

count=${1:-13000}
guests=${VMLAB_GUESTS:-guests/build}
tuning=(curves deflate jpeg json lua markdown quickjs sqlite yaml zstd)
programs=()
for name in "${tuning[@]}"; do programs+=("$guests/$name.wasm"); done
programs+=("$guests"/training/*.wasm programs/training/*.vl programs/workloads/*.vl)
for program in "${programs[@]}"; do
    [[ -f $program ]] || { echo "error: there is no $program; see guests/build.sh --help" >&2 && exit 2; }
done

# The miner runs each cell on its own, so it builds faster with no superinstructions.
VMLAB_SUPERINSTRUCTIONS=0 cargo run --release --locked --package vmlab-cells --example mine \
    -- "$count" crates/steps "${programs[@]}"

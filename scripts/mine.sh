#!/usr/bin/env bash
# Mines the register engines' superinstructions, and rewrites their lists.
#
# usage: scripts/mine.sh [COUNT]          for WebAssembly and .vl (default: 13000)
#        scripts/mine.sh lua [COUNT]      for Lua (default: 2000)
#
# The first runs the tuning guests, the training programs and the kernels. Build the first two
# beforehand, with `guests/build.sh` and `guests/build.sh --training`.
#
# The second runs the Lua suite's tuning set and the training scripts. VMLAB_AWFY names a checkout of
# Are-We-Fast-Yet, and VMLAB_LUA_LIBRARIES may replace /usr/share/lua/5.1.
#
# Neither runs a held-out program. The same programs give the same list.
set -euo pipefail

fail() {
    echo "error: $*" >&2
    exit 2
}

# A miner runs each cell on its own, so it builds faster with no superinstructions.
export VMLAB_SUPERINSTRUCTIONS=0

if [[ ${1:-} == lua ]]; then
    [[ -d ${VMLAB_AWFY:-}/benchmarks/Lua ]] || fail "VMLAB_AWFY must name a checkout of are-we-fast-yet"
    awfy=$(realpath "$VMLAB_AWFY/benchmarks/Lua")
    libraries=$(realpath -m "${VMLAB_LUA_LIBRARIES:-/usr/share/lua/5.1}")
    for file in "$libraries"/{dkjson,luacheck/init,pl/init}.lua; do
        [[ -f $file ]] || fail "there is no $file; install lua-dkjson, lua-check and lua-penlight, or set VMLAB_LUA_LIBRARIES"
    done
    cd "$(dirname "$0")/.."
    runs=()
    for program in bounce:60 deltablue:1000 json:10 list:100 mandelbrot:500 nbody:250000 queens:100 richards:3 sieve:100; do
        runs+=(--run "$awfy" benches/src/awfy.lua "${program%:*}" "${program#*:}")
    done
    for script in benches/libraries/tuning/*.lua programs/training/*.lua; do
        runs+=(--run "$libraries" "$script")
    done
    exec cargo run --release --locked --package vmlab-dynamic-cells --example mine-dynamic \
        -- "${2:-2000}" crates/engines/dynamic-cells/superinstructions.txt "${runs[@]}"
fi

cd "$(dirname "$0")/.."
count=${1:-13000}
guests=${VMLAB_GUESTS:-guests/build}
tuning=(curves deflate jpeg json lua markdown quickjs sqlite yaml zstd)
programs=()
for name in "${tuning[@]}"; do programs+=("$guests/$name.wasm"); done
programs+=("$guests"/training/*.wasm programs/training/*.vl programs/workloads/*.vl)
for program in "${programs[@]}"; do
    [[ -f $program ]] || fail "there is no $program; see guests/build.sh --help"
done

cargo run --release --locked --package vmlab-cells --example mine \
    -- "$count" crates/steps "${programs[@]}"

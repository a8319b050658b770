#!/usr/bin/env bash
# Fuzzes the readers and the engines, one target at a time, and stops at the first failure.
#
# usage: scripts/fuzz.sh [SECONDS [TARGET...]]
#
# SECONDS is the time for each target (default 300). The targets are vbc, bin, vasm, asm, vl,
# wasm, wat, lua, results, engines, patterns, format and pack (default: all). Needs cargo-fuzz and
# a C++ compiler; stable Rust will do.
# A failing input is left in fuzz/artifacts/TARGET. Once it is fixed, move it to
# fuzz/regressions/TARGET, where `cargo test` replays it.
set -euo pipefail

seconds=${1:-300}
if [[ ! $seconds =~ ^[1-9][0-9]*$ ]]; then
    echo "usage: $0 [SECONDS [TARGET...]], where SECONDS is a whole number above 0" >&2
    exit 2
fi
if ! cargo fuzz --version >/dev/null 2>&1; then
    echo "cargo-fuzz is missing: install it with \`cargo install --locked cargo-fuzz\`" >&2
    exit 2
fi
cd "$(dirname "$0")/.."

targets=("${@:2}")
if [[ ${#targets[@]} -eq 0 ]]; then
    targets=(vbc bin vasm asm vl wasm wat lua results engines patterns format pack)
fi

# Fuzz the same versions of dependencies as the workspace builds with.
cp Cargo.lock fuzz/Cargo.lock

for target in "${targets[@]}"; do
    options=(--sanitizer none --codegen-units 16)
    if [[ $target == engines ]]; then
        options+=(--features jit)
    fi
    corpus=$PWD/fuzz/corpus/$target
    mkdir -p "$corpus"
    VMLAB_FUZZ_CORPUS=$corpus cargo fuzz run "${options[@]}" "$target" "$corpus" -- \
        -max_total_time="$seconds" -timeout=20 -rss_limit_mb=4096 -print_final_stats=1
done

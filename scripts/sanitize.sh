#!/usr/bin/env bash
# Runs the conformance suite and the random programs under AddressSanitizer.
#
# usage: scripts/sanitize.sh [CARGO_TEST_OPTION...]
#
# Needs a nightly toolchain. For instance, `-- random::` picks tests. VMLAB_CASES (default 2000)
# and VMLAB_SEED choose the random programs.
set -euo pipefail
cd "$(dirname "$0")/.."

if ! host=$(rustup run nightly rustc --print host-tuple); then
    echo "AddressSanitizer needs nightly Rust: \`rustup toolchain install nightly\`" >&2
    exit 2
fi

# A debug build asserts every bound, and would catch a fault before the sanitizer could. So the
# assertions are off, and the sanitizer sees the same unchecked accesses as a release build makes.
export CARGO_PROFILE_TEST_DEBUG_ASSERTIONS=false
export CARGO_TARGET_DIR=target/sanitize
export RUSTFLAGS="-Zsanitizer=address ${RUSTFLAGS:-}"
# This check keeps frames in memory of its own, which it never frees for a JIT run that halts.
export ASAN_OPTIONS=detect_stack_use_after_return=0:${ASAN_OPTIONS:-}
export VMLAB_CASES=${VMLAB_CASES:-2000}

# Naming the target keeps the sanitizer out of build scripts and procedural macros. The JIT
# switches stacks, which the sanitizer must be told of, or it trips on what a halted run left there.
exec rustup run nightly cargo test --locked --target "$host" --package vmlab \
    --package vmlab-cranelift --features corosensei/sanitizer \
    --test conformance --test operand_forms "$@"

#!/usr/bin/env bash
# Plants small faults one at a time, and lists those that the tests of their own crate miss.
#
# usage: scripts/mutants.sh bytecode|passes [CARGO_MUTANTS_OPTION...]
#
#   bytecode   the operations, the verifier and its flow analysis
#   passes     the passes on the register code
#
# Needs cargo-mutants. `--list` shows the faults, and `--shard 0/4` tries a quarter of them. The
# logs go to target/mutants.out. The status is 2 if a fault was missed, or 3 if one only hung.
set -euo pipefail

case ${1:-} in
bytecode) package=vmlab-bytecode tester=$package tests=--tests files='crates/bytecode/src/{ops.rs,numerics.rs,verify/**}' ;;
passes) package=vmlab-ir tester=vmlab-engines tests=--test=register files='crates/ir/src/passes/**' ;;
*)
    echo "usage: $0 bytecode|passes [CARGO_MUTANTS_OPTION...]" >&2
    exit 1
    ;;
esac
shift
if ! cargo mutants --version >/dev/null 2>&1; then
    echo "cargo-mutants is missing: install it with \`cargo install --locked cargo-mutants\`" >&2
    exit 1
fi
cd "$(dirname "$0")/.."
mkdir -p target

# A fault can make a loop allocate for ever. Not every system lets this be set.
ulimit -v $((6 << 20)) 2>/dev/null || true
# Naming the tests leaves out the examples in the docs, which are slow to build.
exec cargo mutants --package "$package" --test-package "$tester" --file "$files" --output target \
    --gitignore true --cargo-arg="$tests" "$@"

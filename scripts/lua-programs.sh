#!/usr/bin/env bash
# Verifies the 14 Lua programs of Are-We-Fast-Yet, through their own harness, on every engine.
#
# usage: scripts/lua-programs.sh CHECKOUT [VMLAB [ENGINE...]]
#
# CHECKOUT is a copy of github.com/smarr/are-we-fast-yet. VMLAB is the binary to test; without it,
# a release build is made, since Havlak takes seconds even at its smallest size.
set -euo pipefail

harness=${1:-}/benchmarks/Lua/harness.lua
if [[ $# -lt 1 || ! -f $harness ]]; then
    echo "usage: $0 CHECKOUT [VMLAB [ENGINE...]], where CHECKOUT holds benchmarks/Lua/harness.lua" >&2
    exit 2
fi
# shellcheck source=scripts/lua-common.sh
source "$(dirname "$0")/lua-common.sh"
choose_engines "${@:2}"

# Each with a size at which it knows its answer.
programs=(Bounce:5 CD:10 DeltaBlue:100 Havlak:1 Json:2 List:5 Mandelbrot:500 NBody:250000 Permute:5
    Queens:5 Richards:1 Sieve:5 Storage:2 Towers:5)
failures=0
for engine in "${engines[@]}"; do
    verified=0
    for program in "${programs[@]}"; do
        name=${program%:*}
        # The harness raises an error if the result is wrong, and otherwise ends with its total.
        if output=$("$vmlab" run "$harness" --engine "$engine" -- "$name" 1 "${program#*:}" 2>&1 </dev/null) &&
            [[ $output == *"Total Runtime:"* ]]; then
            verified=$((verified + 1))
        else
            failures=$((failures + 1))
            printf 'FAILED: %s on %s\n%s\n' "$name" "$engine" "$output"
        fi
    done
    echo "$engine: $verified of ${#programs[@]} verified"
done

echo "lua-programs: ${#programs[@]} programs on ${#engines[@]} engines, $failures failed"
((failures == 0))

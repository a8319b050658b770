#!/usr/bin/env bash
# Runs 21 files of Lua's official test suite on every engine, with `_port` and `_soft` set.
#
# usage: scripts/lua-suite.sh CHECKOUT [VMLAB [ENGINE...]]
#
# CHECKOUT is a copy of github.com/lua/lua at v5.4.8. VMLAB is the binary to test; without it, a
# release build is made. The files run unchanged, but for the lines in lua-suite-omissions.txt.
set -euo pipefail

suite=${1:-}/testes
if [[ $# -lt 1 || ! -f $suite/all.lua ]]; then
    echo "usage: $0 CHECKOUT [VMLAB [ENGINE...]], where CHECKOUT holds testes/all.lua" >&2
    exit 2
fi
if ! grep -Eq '^#define LUA_VERSION_RELEASE[[:space:]]+"8"' "$1/lua.h"; then
    echo "$0: $1 is not at v5.4.8, so its lines are not those that lua-suite-omissions.txt counts" >&2
    exit 2
fi
# shellcheck source=scripts/lua-common.sh
source "$(dirname "$0")/lua-common.sh"
choose_engines "${@:2}"

files=(attrib bitwise calls closure constructs coroutine errors events files gc goto literals locals
    math nextvar pm sort strings tpack utf8 vararg)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
for name in "${files[@]}" bwcoercion tracegc; do
    # Blank lines keep the numbers of the rest, which some tests check.
    blanking=$(awk -v file="$name.lua" '$1 == file { print $2 "," $3 "s/.*//" }' "$root/scripts/lua-suite-omissions.txt")
    LC_ALL=C sed "$blanking" "$suite/$name.lua" >"$work/$name.lua"
done
echo '_port, _soft = true, true; dofile(...); print("the file has ended")' >"$work/start.lua"

cd "$work"
failures=0
for engine in "${engines[@]}"; do
    passed=0
    for name in "${files[@]}"; do
        # files.lua expects a PATH.
        if "$vmlab" run start.lua --engine "$engine" --env PATH=/bin -- "$name.lua" >output 2>&1 </dev/null &&
            grep -aq 'the file has ended' output; then
            passed=$((passed + 1))
        else
            failures=$((failures + 1))
            echo "FAILED: $name.lua on $engine"
            tail -n 20 output
        fi
    done
    echo "$engine: $passed of ${#files[@]} passed"
done

echo "lua-suite: ${#files[@]} files on ${#engines[@]} engines, $failures failed"
((failures == 0))

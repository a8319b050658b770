#!/usr/bin/env bash
# Checks that dkjson, Penlight and luacheck print on every engine what they print on Lua 5.4.
#
# usage: scripts/lua-libraries.sh [VMLAB [ENGINE...]]
#
# It needs Debian's lua5.4, lua-dkjson, lua-penlight and lua-check. LUA names another interpreter,
# and LIBRARIES another folder that holds dkjson.lua, pl/ and luacheck/. VMLAB is the binary to test;
# without it, a release build is made. The input is this repository's results and manual, and the
# libraries' own source.
set -euo pipefail

lua=${LUA:-lua5.4}
libraries=${LIBRARIES:-/usr/share/lua/5.1}
if ! command -v "$lua" >/dev/null; then
    echo "$0: there is no $lua; install lua5.4, or set LUA" >&2
    exit 2
fi
for part in dkjson.lua pl/init.lua luacheck/init.lua; do
    if [[ ! -f $libraries/$part ]]; then
        echo "$0: there is no $libraries/$part; install lua-dkjson, lua-penlight and lua-check, or set LIBRARIES" >&2
        exit 2
    fi
done
libraries=$(cd "$libraries" && pwd)
# shellcheck source=scripts/lua-common.sh
source "$(dirname "$0")/lua-common.sh"
choose_engines "$@"

work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$root"
path="$libraries/?.lua;$libraries/?/init.lua"
failures=0

# check DRIVER INPUT...
check() {
    local driver=scripts/lua-libraries/$1.lua engine agreeing=0
    LUA_PATH_5_4=$path TZ=UTC "$lua" "$driver" "${@:2}" >"$work/expected"
    for engine in "${engines[@]}"; do
        if "$vmlab" run "$driver" --engine "$engine" --dir . --dir "$libraries" --env "LUA_PATH=$path" \
            -- "${@:2}" >"$work/actual" </dev/null && cmp -s "$work/expected" "$work/actual"; then
            agreeing=$((agreeing + 1))
        else
            failures=$((failures + 1))
            echo "FAILED: $1 on $engine"
            diff -a "$work/expected" "$work/actual" | head -n 20 || true
        fi
    done
    echo "$1: $agreeing of ${#engines[@]} engines print the same $(wc -l <"$work/expected") lines"
}

check json results/{compilers,interpreters,layout,ladder}.json
check toolkit docs/*.md results/{interpreters,statistics}.csv results/*.svg "$libraries"/pl/{lexer,xml,Date}.lua
check lint "$libraries"/dkjson.lua "$libraries"/pl/*.lua

echo "lua-libraries: $failures failed"
((failures == 0))

#!/usr/bin/env bash
# Prints a table of the most that `vmlab run` and Lua each hold from the allocator, on the Lua suite.
#
# usage: scripts/lua-heap.sh CHECKOUT [VMLAB]
#
# CHECKOUT is a copy of github.com/smarr/are-we-fast-yet, and VMLAB_LUA names Lua 5.4.8. VMLAB is the
# binary to measure; without it, a release build is made. It needs glibc and `cc`, and no quiet machine.
set -euo pipefail

if [[ $# -lt 1 || ! -f $1/benchmarks/Lua/harness.lua ]]; then
    echo "usage: $0 CHECKOUT [VMLAB], where CHECKOUT holds benchmarks/Lua/harness.lua" >&2
    exit 2
fi
# shellcheck source=scripts/lua-common.sh
source "$(dirname "$0")/lua-common.sh"
choose_engines "${2:-}" fast
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cc -O2 -shared -fPIC "$root/scripts/peak-heap.c" -o "$work/peak-heap.so"

peak() {
    if ! LD_PRELOAD=$work/peak-heap.so "$@" >/dev/null 2>"$work/errors" </dev/null; then
        cat "$work/errors" >&2
        return 1
    fi
    sed -n 's/^peak heap: //p' "$work/errors"
}

# Takes a name, a driver, the folder of its modules and its arguments.
measure() {
    local path="$3/?.lua;$3/?/init.lua" theirs ours
    # Under its own name, a driver would be found in place of its library.
    cp "$2" "$work/driver.lua"
    theirs=$(LUA_PATH=$path peak "${VMLAB_LUA:-lua5.4}" \
        -e 'package.loaded.bench = { start = os.clock, stop = os.clock }' "$work/driver.lua" "${@:4}")
    ours=$(peak "$vmlab" run "$work/driver.lua" --engine "${engines[0]}" --dir "$3" --env "LUA_PATH=$path" -- "${@:4}")
    echo "$1 $theirs $ours" >>"$work/peaks"
}

while read -r name size; do
    measure "$name" "$root/benches/src/awfy.lua" "$1/benchmarks/Lua" "${name,,}" "${size//_/}"
done < <(sed -En 's/^ *(tuning|held_out)\("(\w+)", \w+, (\w+)\),$/\2 \3/p' "$root/benches/src/awfy.rs")
for driver in "$root"/benches/libraries/*/*.lua; do
    measure "$(basename "$driver" .lua)" "$driver" "${VMLAB_LUA_LIBRARIES:-/usr/share/lua/5.1}"
done

awk 'function add(group) {
        count[group]++; theirs[group] += log($2); ours[group] += log($3)
        if ($3 / $2 > worst[group]) { worst[group] = $3 / $2; name[group] = $1 }
    }
    { add(0); add($2 < 2^20 ? 1 : $2 < 2^22 ? 2 : 3) }
    END {
        split("under 1 MiB,1 to 4 MiB,over 4 MiB", label, ","); label[0] = "any"
        print "| where lua holds | programs | lua | fast | ratio | largest ratio |\n| --- | --: | --: | --: | --: | --- |"
        for (row = 1; row <= 4; row++) {
            if (!(n = count[group = row % 4])) continue
            printf "| %s | %d | %.2f MiB | %.2f MiB | %.2f× | %.2f×, %s |\n", label[group], n,
                exp(theirs[group] / n) / 2^20, exp(ours[group] / n) / 2^20,
                exp((ours[group] - theirs[group]) / n), worst[group], name[group]
        }
    }' "$work/peaks"

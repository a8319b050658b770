#!/usr/bin/env bash
# Checks that no held-out guest spends its time in a library that the engines were tuned on.
#
# usage: guests/hot-libraries.sh      (after guests/build.sh; needs valgrind)
#
# Callgrind counts the instructions of each guest's native build by function, and a function's name
# tells its library. A library is shared if any tuning guest runs it, or if it is a standard one,
# which the training programs use. Prints a Markdown table, and exits with 1 if a guest is over the limit.
set -euo pipefail

here=$(dirname "$0")
guests=${VMLAB_GUESTS:-$here/build}
limit_percent=10

fail() {
    echo "error: $*" >&2
    exit 2
}

work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
command -v valgrind >/dev/null || fail "valgrind is not on PATH"

# Takes `tuning` or `held_out`.
names() {
    sed -n "/fn guests/,/^}/s/^ *$1(\"\([a-z0-9]*\)\".*/\1/p" "$here/../programs/src/guests.rs"
}

# Takes a guest and its set. Prints lines of the guest, a library, and its instructions in the span
# and in all.
count_by_library() {
    [[ -x $guests/$1.native ]] || fail "there is no $guests/$1.native; run guests/build.sh"
    # The marks read the clock, so the second of the three dumps is the timed span.
    valgrind --quiet --tool=callgrind --compress-strings=no --dump-before='clock_gettime*' \
        --callgrind-out-file="$work/$1" "$guests/$1.native" >/dev/null
    [[ $2 == tuning || (-f $work/$1.2 && ! -f $work/$1.3) ]] ||
        fail "cannot find the span of $1, which does not read the clock exactly twice"
    awk -v guest="$1" -v span="$work/$1.2" '
        function library(name,    crate) {
            if (name ~ /^_*(int_|libc_)?(malloc|calloc|realloc|free)|^(unlink_chunk|__rustc::)/) return "malloc"
            if (name ~ /^_*(mem|bcmp)/ && !is_own) return "memcpy"
            if (!is_own) return object ~ /libm\.so/ ? "libm" : "libc"
            if (name ~ /^(random_|write_sentence|write_log_line|checksum)/) return "guests"
            if (!match(name, /[a-z0-9_]+::/)) return guest
            crate = substr(name, RSTART, RLENGTH - 2)
            return crate ~ /^(std|core|alloc|compiler_builtins)$/ ? "std" : crate
        }
        /^ob=/ { object = $0; is_own = object ~ /\.native$/ }
        /^fn=/ { current = library(substr($0, 4)) }
        /^calls=/ { getline; next } # The line after it is the cost of the callee.
        /^[0-9+*-]/ { all[current] += $2; if (FILENAME == span) timed[current] += $2 }
        END { for (it in all) printf "%s %s %.0f %.0f\n", guest, it, timed[it], all[it] }
    ' "$work/$1" "$work/$1".*
}

for set in tuning held_out; do
    for name in $(names "$set"); do count_by_library "$name" "$set"; done >"$work/$set.counts"
done

sort -k1,1 -k3,3nr "$work/held_out.counts" | awk -v limit="$limit_percent" '
    function percent(part, whole) { return sprintf("%.1f%%", 100 * part / whole) }
    NR == FNR { is_shared[$2] = 1; next }
    !($1 in all) { order[++guests] = $1 }
    { timed[$1] += $3; all[$1] += $4; counts[$1, $2] = $3; libraries[$1] = libraries[$1] " " $2 }
    $2 in is_shared || $2 ~ /^(std|libc|libm|malloc|memcpy)$/ { shared_timed[$1] += $3; shared[$1] += $4 }
    END {
        print "| guest | libraries with 1% of the timed span | shared, in the span | shared, in the whole run |"
        print "|---|---|--:|--:|"
        for (i = 1; i <= guests; i++) {
            guest = order[i]; hot = ""
            count = split(libraries[guest], names, " ")
            for (j = 1; j <= count; j++) {
                part = counts[guest, names[j]]
                if (part >= timed[guest] / 100) hot = hot ", " names[j] " " percent(part, timed[guest])
            }
            printf "| `%s` | %s | %s | %s |\n", guest, substr(hot, 3),
                percent(shared_timed[guest], timed[guest]), percent(shared[guest], all[guest])
            if (100 * shared_timed[guest] > limit * timed[guest] || 100 * shared[guest] > limit * all[guest]) {
                print "error: over " limit "% of " guest " is in shared libraries" >"/dev/stderr"
                status = 1
            }
        }
        exit status
    }' "$work/tuning.counts" -

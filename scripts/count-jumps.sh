#!/usr/bin/env bash
# Counts the indirect jumps in each engine of an optimised x86-64 binary.
#
# usage: scripts/count-jumps.sh [BINARY]      (default: target/release/vmlab)
#
# Threaded code is fast because each handler dispatches with a jump of its own. A compiler may
# merge those jumps, or leave a call in place of one, and the program is still correct. This exits
# 1 if it did either, or if an engine's symbols are missing, and 2 if it cannot read the binary.
set -euo pipefail

# kind   switch:   loops that dispatch through a table
#        threaded: handlers that jump to the next, and call nothing through a pointer
#        nested:   the same, but they call their operands
# exits  how many handlers may have no jump, because they end the run or return to a loop, or on Lua
#        because they always go on to a slow path
#
# An engine is compiled once for each mode (typed, tagged and dynamic), and the counts
# cover them all. `tail` includes `+cache` and `+fuse`. The closures of `closure-tree` that look
# their operation up end in a call. The last column is a regular expression for the demangled symbols.
engines='
match,predecoded switch    0   ^vmlab_stack::switch::run$
token            threaded  9   ^vmlab_stack::token::threading::handler
closure          threaded  32  ^vmlab_stack::closure::close::.*closure
tail             threaded  15  ^vmlab_stack::tail::threading::handler
closure-tree     nested    48  ^<?vmlab_tree::statements::(effect|(Set|Branch).as.*adopt)::.*closure
closure-tree/lua nested    0   ^<?vmlab_tree::dynamic::statements::(effect|turn|Branch.as.*adopt)::.*closure
register         switch    0   ^vmlab_steps::switched::run$
register-tail    threaded  20  ^vmlab_steps::threaded::dispatch::handler
register/lua     switch    0   ^vmlab_dynamic_cells::dispatch::switched$
register-tail/lua threaded 200 ^vmlab_dynamic_cells::dispatch::handler
slow-paths/lua   nested    0   ^vmlab_dynamic_cells::dispatch::second
'

refuse() {
    echo "count-jumps: $1" >&2
    exit 2
}

[[ $# -le 1 ]] || refuse "usage: $0 [BINARY]"
binary=${1:-$(dirname "$0")/../target/release/vmlab}
command -v objdump >/dev/null || refuse "objdump is missing: install binutils"
[[ -f $binary ]] || refuse "there is no $binary: run \`cargo build --release -p vmlab\`"
header=$(objdump --file-headers -- "$binary") || refuse "$binary is not a program"
[[ $header == *x86-64* ]] || refuse "only x86-64 code can be read"

objdump --disassemble --demangle --no-show-raw-insn -- "$binary" | ENGINES=$engines awk '
    BEGIN {
        lines = split(ENVIRON["ENGINES"], line, "\n")
        for (i = 1; i <= lines; i++) {
            if (split(line[i], column, " ") != 4) continue
            name[++engines] = column[1]; kind[engines] = column[2]
            exits[engines] = column[3]; symbols[engines] = column[4]
        }
    }

    /^[0-9a-f]+ <.*>:$/ {
        symbol = substr($0, length($1) + 3, length($0) - length($1) - 4)
        engine = has_jump = has_call = 0
        for (i = 1; i <= engines; i++) if (symbol ~ symbols[i]) engine = i
        functions[engine]++
        next
    }

    !engine { next }

    # A table holds 32-bit distances from its own start.
    $2 == "movslq" && $3 ~ /,4\),/ { from_table = $3; sub(/.*,/, "*", from_table) }

    # An operand relative to %rip is a fixed function, reached through the global offset table.
    $3 ~ /^\*/ && $3 !~ /%rip/ {
        if ($2 ~ /^call/ && !has_call++) calling[engine]++
        if ($2 ~ /^jmp/) {
            is_switch = $3 == from_table || $3 ~ /\(,%r[a-z0-9]+,8\)/
            if (is_switch == (kind[engine] == "switch")) {
                jumps[engine]++
                if (!has_jump++) jumping[engine]++
            }
        }
    }

    $2 ~ /^(jmp|ret)/ { from_table = "" }

    function fault(engine, message) { faults = faults name[engine] ": " message "\n" }

    END {
        row = "%-17s %14s %9s %15s\n"
        printf row, "engine", "indirect jumps", "handlers", "without a jump"
        for (i = 1; i <= engines; i++) {
            without = functions[i] - jumping[i]
            if (kind[i] == "switch") printf row, name[i], jumps[i] + 0, "-", "-"
            else printf row, name[i], jumps[i] + 0, functions[i] + 0, without

            if (!functions[i]) fault(i, "no symbol matches: is the binary stripped, or unoptimised?")
            else if (!jumps[i]) fault(i, "there is no dispatch by an indirect jump")
            else if (kind[i] != "switch" && without > exits[i])
                fault(i, without " handlers have no jump of their own, and only " exits[i] " may")
            if (kind[i] == "threaded" && calling[i])
                fault(i, calling[i] " handlers call through a pointer: a tail call was dropped")
        }
        fflush()
        printf "%s", faults > "/dev/stderr"
        exit faults != ""
    }
'

#!/usr/bin/env bash
# Regenerates results/, and every figure in README.md and docs/.
set -euo pipefail

usage() {
    cat <<'END'
usage: publish.sh [--orders N] [--peers FOLDER] [--dry-run FOLDER] [STEP...]

Steps (default: the first six). Most measure the file of their name in benches/suites, which says
what it compares. Each saves its results, and figures are rendered at the end.
  interpreters, compilers, ladder, techniques, kernels, superinstructions
  features      The guests that use SIMD, tail calls and exceptions
  throwing      What a call that may throw costs
  lua, lua-switches, lua-ladder
                These need no guests. VMLAB_AWFY names a checkout of Are-We-Fast-Yet, and
                VMLAB_LUA Lua 5.4.8
  lua-heap      The peak heap of the same programs. It needs no quiet machine
  experiments   The counts behind docs/explain.md, and the check of the plain predictor. These
                need valgrind, and no quiet machine
  list-builds   What shorter lists of superinstructions cost to compile
  layout        How far link order moves a few pairs
  statistics    Check the significance test on this machine
  versus        The same for `vmlab versus`
  scaling       Time and memory on large programs
  build         Measure nothing: only compile, so that a later run starts at once
  render        Measure nothing: only rewrite the figures from what results/ holds

  --orders N         How many link orders to measure (default: 6). With fewer, even large
                     differences may not be significant
  --peers FOLDER     Relink the WebAssembly peers that an earlier run left in FOLDER (its
                     target/peers), rather than build them from this checkout
  --dry-run FOLDER   Try it all in a debug build, on a few tiny programs and copies of the pages

Run it on a quiet x86-64 Linux machine, from a clean checkout, after guests/build.sh, and with
lua5.4 and luajit on PATH. A figure is whatever stands between `<!-- figure: NAME -->` and
`<!-- end -->`; the names are those of `figure`.
END
}

fail() {
    echo "error: $*" >&2
    exit 2
}

orders=6
peers=
dry_run=
steps=()
while (($#)); do
    case $1 in
    -h | --help) usage && exit ;;
    --orders) orders=${2:?--orders needs a number} && shift ;;
    --peers) peers=$(cd "${2:?--peers needs a folder}" && pwd) && shift ;;
    --dry-run) mkdir -p "${2:?--dry-run needs a folder}" && dry_run=$(cd "$2" && pwd) && shift ;;
    lua-heap | experiments | list-builds | statistics | versus | scaling | build | render) steps+=("$1") ;;
    *)
        [[ -f $(dirname "$0")/../benches/suites/$1.toml ]] || fail "unknown argument $1; see --help"
        steps+=("$1")
        ;;
    esac
    shift
done
((${#steps[@]})) || steps=(interpreters compilers ladder techniques kernels superinstructions)
[[ $orders =~ ^([2-9]|[1-9][0-9]+)$ ]] || fail "--orders must be 2 or more"
if [[ " ${steps[*]} " == *" lua"* ]]; then
    [[ -d ${VMLAB_AWFY:-} ]] || fail "the Lua steps need VMLAB_AWFY to name a checkout of are-we-fast-yet"
    VMLAB_AWFY=$(realpath "$VMLAB_AWFY")
    VMLAB_LUA=$(realpath "$(command -v "${VMLAB_LUA:-lua5.4}")") || fail "VMLAB_LUA names no executable"
    [[ $dry_run || $("$VMLAB_LUA" -v) == "Lua 5.4.8 "* ]] || fail "the Lua steps need VMLAB_LUA to name Lua 5.4.8"
    command -v "${VMLAB_LUAJIT:-luajit}" >/dev/null || fail "the Lua steps need luajit on PATH"
    [[ -z ${VMLAB_LUA_LIBRARIES:-} ]] || VMLAB_LUA_LIBRARIES=$(realpath "$VMLAB_LUA_LIBRARIES")
    export VMLAB_AWFY VMLAB_LUA
fi

cd "$(dirname "$0")/.."
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
mkdir -p "${CARGO_TARGET_DIR:-target}"
target=$(cd "${CARGO_TARGET_DIR:-target}" && pwd)

# The two packages' default features differ, which would compile vmlab once for each.
build=(--no-default-features --features "vmlab-benches/all-peers,vmlab-benches/wasmtime")
if [[ $dry_run ]]; then
    [[ $dry_run != "$PWD" ]] || fail "a dry run needs a folder of its own"
    cp -R README.md docs "$dry_run"
    site=$dry_run binaries=$target/debug orders=2
else
    site=$PWD binaries=$target/release build+=(--release --features vmlab-benches/jit)
fi
results=$site/results
mkdir -p "$results"

# Takes a file, and options that select one executable. Keeps its objects, and puts in the file the
# command that links them.
compile_to_relink() {
    cargo rustc --target-dir "$target" "${@:2}" -- -Csave-temps --print "link-args=$1"
}

needs_webassembly_peers() {
    [[ ! "${steps[*]} " =~ ^((lua[a-z-]*|render)\ )+$ ]]
}

compile() {
    # One selection of packages and features, so that the libraries compile once.
    cargo build --package vmlab-benches --package vmlab "${build[@]}" --bin vmlab --bin scaling
    cp "$binaries/vmlab" "$binaries/scaling" "$work"
    export VMLAB=$work/vmlab
    [[ ${steps[*]} != render ]] || return 0
    compile_to_relink "$binaries/peers.link" --package vmlab-benches --bin peers "${build[@]}"
    [[ -z $peers ]] && needs_webassembly_peers || return 0
    peers=$target/peers
    compile_to_relink "$peers/peer.link" --profile peers \
        --package vmlab-wasm-peers --bin peer --features all
    compile_to_relink "$peers/peer-wasmtime.link" --profile peers \
        --manifest-path benches/wasmtime/Cargo.toml
}

# For each executable, patterns for the mangled names of its threaded interpreters' handlers.
# Silverfir's handlers are one block of assembly and Pulley is one loop, so each moves as a whole.
declare -A handler_groups=(
    [peers]='11vmlab_stack 10vmlab_tree 11vmlab_steps8threaded8dispatch[0-9]+handler[0-9]+17h 19vmlab_dynamic_cells8dispatch7handler'
    [peer]='5wasmi6engine8executor7handler 14makepad_stitch4exec'
    [peer-wasmtime]=''
)

# Takes an executable and a seed. Lists its handlers, shuffled within each group. Any build keeps a
# group together, so that is no luck.
shuffled_handlers() {
    local group groups
    read -ra groups <<<"${handler_groups[$(basename "$1")]}"
    ((${#groups[@]})) || return 0
    nm --numeric-sort "$1" >"$work/symbols"
    for group in "${groups[@]}"; do
        grep -Eq "$group" "$work/symbols" || fail "no handler in $1 has a name like $group"
    done
    awk -v groups="$(IFS='|' && echo "${groups[*]}")" -v seed="$2" '
        BEGIN { srand(seed) }
        $2 ~ /^[tT]$/ && match($3, groups) {
            group = substr($3, RSTART, RLENGTH)
            if (!(group in position)) position[group] = ++seen
            print position[group] + rand(), $3
        }' "$work/symbols" | sort --general-numeric-sort | cut -d ' ' -f 2
}

# Every order holds the same machine code, ours and the peers' alike.
link_order() {
    local command output folder=$work/order-$1 commands=("$binaries/peers.link")
    [[ ! -d $folder ]] || return 0
    mkdir "$folder"
    ! needs_webassembly_peers || commands+=("$peers/peer.link" "$peers/peer-wasmtime.link")
    for command in "${commands[@]}"; do
        [[ -f $command ]] || fail "there is no $command; the step \`build\` makes it"
        output=$folder/$(basename "$command" .link)
        shuffled_handlers "${command%.link}" "$1" >"$output.order"
        xargs env <<<"$(<"$command") -Wl,--shuffle-sections=.text*=$1,--no-warn-symbol-ordering \
            '-Wl,--symbol-ordering-file=$output.order' -o '$output'"
    done
    (($1 == 1)) || ! cmp --silent "$work/order-1/peers" "$folder/peers" ||
        fail "the linker did not shuffle the binary"
}

# Takes a suite's name, and flags that override it. Builds are the unit of the intervals, so time
# goes to link orders before processes. Counting dispatches is left to the experiments, which need
# no quiet machine.
measure_suite() {
    local order parts=() flags=("${@:2}" --no-counts) once=()
    [[ $1 != interpreters && $1 != compilers ]] || once=(--peak-memory)
    [[ ! $dry_run ]] || flags+=(--test-size --time 0.002 --only "$tiny")
    for ((order = 1; order <= orders; order++)); do
        echo "Link order $order, $SECONDS s in" >&2
        link_order "$order"
        VMLAB_LINK_ORDER=$order VMLAB_PEERS=$work/order-$order "$work/order-$order/peers" \
            "benches/suites/$1.toml" "${flags[@]}" "${once[@]}" --out "$work/$1-$order.json" >"$work/table" ||
            incomplete "some pairs failed in $1, link order $order"
        parts+=("$work/$1-$order.json")
        once=()
    done
    "$VMLAB" merge "${parts[@]}" --out "$results/$1.json"
}

# Status 1 is a finding, which is published and mentioned at the end. Anything else stops the script.
incomplete() {
    local status=$?
    ((status == 1)) || exit "$status"
    findings+=("$1")
}

# Takes a results file and engines. Gives those that it has, each followed by a comma.
if_measured() {
    local engine
    for engine in "${@:2}"; do
        ! grep -qsF "{\"name\":\"$engine\"" "$results/$1.json" || printf '%s,' "$engine"
    done
}

tiny=deflate,hashes,simd,may-throw,fib,sieve,List,Towers,dkjson largest=sqlite
[[ $dry_run ]] && largest=deflate

# Each with its defaults.
interpreters=wasmi,silverfir,fast,native
compilers=wasmtime,wasmtime+inline,winch,stencil,cranelift,jit,native
[[ ! $dry_run ]] || compilers=wasmtime,wasmtime+inline,winch,stencil,native
eager_fast=register-tail+fuse+types+cache+select+hoist

# Another compiler makes other bytes, so the results say which these were.
describe_guests() {
    local module name
    printf '| guest | bytes | SHA-256 begins | compiler |\n| --- | --: | --- | --- |\n'
    for module in "${VMLAB_GUESTS:-guests/build}"/*.wasm; do
        name=$(basename "$module" .wasm)
        grep -qF "\"$name\"" "$results/interpreters.json" || continue
        echo "| $name | $(wc -c <"$module") | $(sha256sum "$module" | cut -c 1-12)" \
            "| $(<"${module%.wasm}.compiler") |"
    done
}

measure_interpreters() {
    measure_suite interpreters
    describe_guests >"$results/guests.md"
}

measure_lua_heap() {
    [[ ! $dry_run ]] || return 0
    scripts/lua-heap.sh "$VMLAB_AWFY" "$VMLAB" >"$work/lua-heap.md"
    mv "$work/lua-heap.md" "$results"
}

# Takes an experiment, makes its counts, and times the engines that they name.
measure_experiment() {
    local engines programs=()
    [[ $dry_run ]] && programs=(--programs "deflate,hashes,fib,sieve" --size 1)
    experiment "$1" --no-times "${programs[@]}"
    engines=$(awk -F, 'NR > 1 && !seen[$4]++ { printf "%s%s", comma, $4; comma = "," }' "$results/experiments/$1.csv")
    measure_suite "$1" --engines "$engines"
}

measure_experiments() {
    experiment ertl-gregg rohou shi kernels --no-times --cachegrind always
    scripts/check-predictor.sh "$VMLAB" >"$work/check.md" ||
        incomplete "the plain predictor is over 10% from Cachegrind"
    mv "$work/check.md" "$results/experiments/predictor-check.md"
}

measure_list_builds() {
    scripts/superinstruction-builds.sh >"$work/builds.md"
    mkdir -p "$results/experiments"
    mv "$work/builds.md" "$results/experiments/list-builds.md"
}

measure_statistics() {
    local size=()
    [[ $dry_run ]] && size=(--set n=10 --time 0.01 --processes 3)
    # A missed target is published like any other count.
    scripts/check-statistics.sh "$results/statistics.csv" "${size[@]}" ||
        incomplete "the statistics missed a target"
}

measure_versus() {
    local size=()
    [[ $dry_run ]] && size=(--set n=10 --processes 3)
    scripts/check-versus.sh "${size[@]}" >"$work/versus.md" || incomplete "versus missed a target"
    mv "$work/versus.md" "$results/versus.md"
}

measure_scaling() {
    local size=()
    [[ $dry_run ]] && size=(--shapes else-if --engines match)
    "$work/scaling" "${size[@]}" >"$work/scaling.md"
    mv "$work/scaling.md" "$results/scaling.md"
}

# Takes the name of a results file, and then the arguments of `report`.
report() {
    [[ -f $results/$1.json ]] || { echo "Not measured." && return; }
    "$VMLAB" report "$results/$1.json" "${@:2}"
}

# The same arguments. Gives the table twice, and its notes once if they are the same for both.
warm_and_cold() {
    local warm cold
    warm=$(report "$@")
    cold=$(report "$@" --cold)
    [[ ${warm#*$'\n\n'} != "${cold#*$'\n\n'}" ]] || warm=${warm%%$'\n\n'*}
    printf '%s\n\n%s\n' "$warm" "$cold"
}

# The same arguments. Results know the neighbour of `subroutine` by its full name.
ladder() {
    report "$@" --section ladder \
        --rename register-tail+types+cache+select+hoist+branches+tables+jumps+lazy=fast-runs
}

# Takes further arguments of `report`. Native code has no time to start, and one chart can cover only
# the programs that everyone ran.
trade_off() {
    local engines workloads
    workloads=$(report compilers --format csv | awk -F, '
        $1 == "workload" { for (i = 1; i <= NF; i++) column[$i] = i; next }
        $column["status"] == "failed" { failed[$1] }
        $2 == "wasmtime" && $1 !~ /mean/ { all[++count] = $1 }
        END { for (i = 1; i <= count; i++) if (!(all[i] in failed)) { printf "%s%s", comma, all[i]; comma = "," } }')
    engines=$(if_measured compilers fast subroutine inline stencil jit wasmi silverfir silverfir-jit pulley winch)
    report compilers --section trade-off --engines "${engines}wasmtime" --workloads "$workloads" "$@"
}

experiment() {
    "$VMLAB" experiment "$@" --out "$results/experiments" >/dev/null
}

# Takes an experiment, and the names of the results files that hold its times.
render_experiment() {
    [[ -f $results/experiments/$1.csv ]] || return 0
    local name times=()
    for name in "${@:2}"; do
        [[ ! -f $results/$name.json ]] || times+=(--times "$results/$name.json")
    done
    ((${#times[@]})) || times=(--no-times)
    experiment "$1" --reuse "${times[@]}"
}

figure() {
    case $1 in
    headline) warm_and_cold interpreters --section overview --engines "$interpreters" ;;
    machine) report interpreters --section provenance | grep -E '^(- Machine|- Build|- Date|> |Not measured)' ;;
    interpreters) report interpreters --section peers --engines "$interpreters" ;;
    start)
        report interpreters --section prepare --workloads "$largest" \
            --engines "wasmi,fast,wasmi+eager,silverfir,$eager_fast" --rename "$eager_fast=fast-lazy"
        ;;
    interpreters-memory) report interpreters --section memory --workloads "$largest" --engines "$interpreters" ;;
    compilers) report compilers --section overview --engines "$compilers" ;;
    baseline-compilers)
        warm_and_cold compilers --section overview --baseline winch \
            --engines "$(if_measured compilers fast subroutine inline stencil)winch"
        ;;
    stencil-headline)
        report compilers --section overview --baseline winch --engines winch,stencil,wasmtime |
            grep -E '^(\||Not measured)'
        ;;
    trade-off) trade_off ;;
    # The means that a peer's gaps call for say little of three programs.
    features) report features --section grid | sed -n '1,/^$/p' | cut -d '|' -f 1-5 | sed '/^$/d; s/$/|/' ;;
    throwing) report throwing --section grid ;;
    compilers-one-run) report compilers --section one-run --engines "$compilers" ;;
    versus | lua-heap) cat "$results/$1.md" 2>/dev/null || echo "Not measured." ;;
    programs-ladder) ladder ladder ;;
    kernels) report kernels --section overview --engines "$(if_measured kernels tail register fast stencil jit)peers" ;;
    kernels-ladder) ladder kernels ;;
    lua) warm_and_cold lua --section overview ;;
    lua-headline) report lua --section overview | grep -E '^(\||Not measured)' ;;
    lua-ladder) ladder lua-ladder ;;
    lua-switches)
        # Results know a set of passes by its full name.
        local full
        mapfile -t full < <(report lua-switches --format csv | awk -F, '$2 ~ /^register/ && !seen[$2]++ { print $2 }')
        report lua-switches --section overview --rename "${full[0]:-}=fast-types,${full[1]:-}=fast-runs"
        ;;
    ertl-gregg | rohou | shi | techniques | superinstructions)
        local table=$results/experiments/$1.md
        [[ -f $table ]] || { echo "Not measured." && return; }
        # The pages give the machine and the kind of time once, and link to the table of kernels.
        sed -E '/^(- (Machine|Build|Date): |Speed-ups are of warm runs)/d; /^\| on the kernels /,/^$/d' "$table" |
            cat -s | sed '${/^$/d}'
        ;;
    layout) report layout --section layout ;;
    statistics)
        [[ -f $results/statistics.csv ]] || { echo "Not measured." && return; }
        scripts/check-statistics.sh --summary "$results/statistics.csv" || (($? == 1))
        ;;
    *) fail "there is no figure called $1" ;;
    esac
}

# Replaces the figures of one page, and leaves it as it was if any cannot be made.
rewrite() {
    local line inside=false
    while IFS= read -r line || [[ $line ]]; do
        [[ $line == "<!-- end -->" ]] && inside=false
        $inside || printf '%s\n' "$line"
        if [[ $line =~ ^\<!--\ figure:\ ([a-z-]+)\ --\>$ ]]; then
            echo
            figure "${BASH_REMATCH[1]}" </dev/null
            echo
            inside=true
        fi
    done <"$1" >"$work/page"
    $inside && fail "a figure in $1 has no <!-- end -->"
    cp "$work/page" "$1"
}

render() {
    local name page
    for name in interpreters compilers features ladder kernels lua lua-switches lua-ladder; do
        [[ -f $results/$name.json ]] || continue
        report "$name" -o "$results/$name.html"
        report "$name" -o "$results/$name.csv"
        case $name in
        interpreters)
            report "$name" -o "$results/$name.svg" --section overview --engines "$interpreters"
            report "$name" -o "$results/$name-cold.svg" --section overview --engines "$interpreters" --cold
            ;;
        compilers)
            report "$name" -o "$results/$name.svg" --section overview --engines "$compilers"
            trade_off -o "$results/trade-off.svg"
            ;;
        features) report "$name" -o "$results/$name.svg" --section speedups ;;
        lua | lua-switches) report "$name" -o "$results/$name.svg" --section overview ;;
        *) ladder "$name" -o "$results/$name.svg" ;;
        esac
    done
    # No experiment uses the times on Lua.
    if [[ ! "${steps[*]} " =~ ^(lua[a-z-]*\ )+$ ]]; then
        render_experiment ertl-gregg
        render_experiment rohou
        render_experiment shi ladder
        render_experiment techniques techniques
        render_experiment superinstructions superinstructions
        render_experiment kernels ladder kernels
    fi
    for page in "$site/README.md" "$site"/docs/*.md; do
        if grep -q '^<!-- figure: ' "$page"; then rewrite "$page"; fi
    done
}

# Finds a page that names an unknown figure, before any time is spent.
check_figures() {
    local name results=$work/nothing
    while read -r name; do
        figure "$name" </dev/null >/dev/null
    done < <(sed -n 's/^<!-- figure: \(.*\) -->$/\1/p' "$site/README.md" "$site"/docs/*.md)
}

findings=()
compile
[[ ${steps[*]} == build ]] || check_figures
SECONDS=0
for step in "${steps[@]}"; do
    echo "== $step, $SECONDS s in" >&2
    case $step in
    build | render) ;;
    techniques | superinstructions) measure_experiment "$step" ;;
    interpreters | lua-heap | experiments | list-builds | statistics | versus | scaling) "measure_${step//-/_}" ;;
    *) measure_suite "$step" ;;
    esac
done
[[ ${steps[*]} == build ]] || render
echo "Done in $SECONDS s, in $site" >&2
((${#findings[@]} == 0)) || { printf 'warning: %s\n' "${findings[@]}" >&2 && exit 1; }

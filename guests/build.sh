#!/usr/bin/env bash
# Builds the real programs, for WebAssembly and natively, and records what the native ones print.
set -euo pipefail

usage() {
    cat <<'END'
usage: guests/build.sh [NAME...]
       guests/build.sh --training [NAME...]

Builds the named guests (default: all) into $VMLAB_GUESTS (default: guests/build), and skips what
is up to date. Each gives NAME.wasm, NAME.native, NAME.compiler, NAME.expected and NAME.tiny.expected.
With --training it builds the training programs instead, into the subfolder `training`.

  CLANG          clang 19 or later (default: clang-19, or else clang)
  NEW_CLANG      clang 20 or later, for `setjmp` alone (default: the newest that is found)
  WASI_SYSROOT   Where wasi-libc is (default: /usr, as on Debian)
  CARGO          A cargo whose rustc has the target wasm32-unknown-unknown (default: cargo)
END
}

here=$(cd "$(dirname "$0")" && pwd)
mkdir -p "${VMLAB_GUESTS:=$here/build}"
out=$(cd "$VMLAB_GUESTS" && pwd)
sources=$out/sources
clang=${CLANG:-$(command -v clang-19 || echo clang)}
# An older clang has only the legacy form of exceptions.
new_clang=
for candidate in ${NEW_CLANG:+"$NEW_CLANG"} clang-{25..20} "$clang"; do
    "$candidate" -E -x c - <<<$'#if __clang_major__ < 20\n#error\n#endif' &>/dev/null || continue
    new_clang=$candidate && break
done
new_clang_advice="clang 20 or later: apt install clang-22 lld-22 libclang-rt-22-dev-wasm32, or set NEW_CLANG"
cargo=${CARGO:-cargo}
# A toolchain outside rustup keeps its rustc beside its cargo.
[[ $cargo != */* ]] || PATH=$(dirname "$cargo"):$PATH
wasi=(--target=wasm32-wasi "--sysroot=${WASI_SYSROOT:-/usr}" "-I$here/c/wasi")
wasi_libraries=()
for emulated in mman getpid signal process-clocks; do
    wasi+=("-D_WASI_EMULATED_$(tr a-z- A-Z_ <<<$emulated)")
    wasi_libraries+=("-lwasi-emulated-$emulated")
done

# Sets `folder`, `files` and `flags` for the library that a C guest drives, and `wasm_flags`.
describe_library() {
    folder=$here/c files=() flags=() wasm_flags=()
    case $1 in
    bzip2)
        folder=$sources/bzip2-sys/bzip2-1.0.8
        files=("$folder"/{blocksort,bzlib,compress,crctable,decompress,huffman,randtable}.c)
        flags=(-DBZ_NO_STDIO)
        ;;
    lua | setjmp)
        folder=$sources/lua-src/lua-5.4.9
        files=("$folder"/l{api,code,ctype,debug,do,dump,func,gc,lex,mem,object,opcodes,parser}.c
            "$folder"/l{state,string,table,tm,undump,vm,zio,{aux,base,math,str,tab}lib}.c)
        # Lua would seed its hashes and its sort from the clock, and do other work in each run.
        flags=('-Dluai_makeseed(L)=1' '-Dl_randomizePivot()=1')
        if [[ $1 == setjmp ]]; then
            files+=("$folder/lcorolib.c")
            wasm_flags=("-I$here/c/sjlj" -mexception-handling -Wno-deprecated)
            wasm_flags+=(-mllvm -wasm-enable-sjlj -mllvm -wasm-use-legacy-eh=false)
        fi
        ;;
    musttail) wasm_flags=(-mtail-call) ;;
    quickjs)
        folder=$sources/rquickjs-sys/quickjs
        files=("$folder"/{quickjs,dtoa,libregexp,libunicode}.c)
        flags=(-D_GNU_SOURCE -funsigned-char)
        ;;
    sqlite)
        folder=$sources/libsqlite3-sys/sqlite3
        files=("$folder/sqlite3.c")
        flags=(-DSQLITE_{THREADSAFE=0,OMIT_WAL,OMIT_LOAD_EXTENSION,TEMP_STORE=3})
        ;;
    zstd)
        folder=$sources/zstd-sys/zstd/lib
        files=("$folder"/{common,compress,decompress}/*.c)
        # The same C on both sides, and only the strategies of levels 1 to 4.
        flags=(-DZSTD_{DISABLE_ASM,NO_INTRINSICS,TRACE=0} -DDYNAMIC_BMI2=0
            -DZSTD_EXCLUDE_{GREEDY,LAZY,LAZY2,BTLAZY2,BTOPT,BTULTRA}_BLOCK_COMPRESSOR)
        ;;
    esac
}

check_toolchains() {
    local missing=() probe='int main(void) { return 0; }'
    command -v "$cargo" >/dev/null || missing+=("cargo, which downloads every package: https://rustup.rs")
    if ((${#in_c[@]})); then
        if ! "$clang" -E -x c - <<<$'#ifndef __has_embed\n#error\n#endif' &>/dev/null; then
            missing+=("clang 19 or later: apt install clang-19, or set CLANG")
        elif ! "$clang" "${wasi[@]}" -x c - -o "$out/probe" <<<"$probe" 2>"$out/probe.log"; then
            missing+=("wasm-ld, wasi-libc or clang's runtime for wasm32 ($(head -n 1 "$out/probe.log")):
    apt install lld-19 wasi-libc libclang-rt-19-dev-wasm32, or set WASI_SYSROOT")
        fi
        rm -f "$out/probe" "$out/probe.log"
    fi
    if [[ " ${in_c[*]} " == *" setjmp "* && ! $new_clang ]]; then
        missing+=("$new_clang_advice")
    fi
    if ((${#in_rust[@]})) &&
        [[ ! -d $(rustc --print target-libdir --target wasm32-unknown-unknown 2>/dev/null) ]]; then
        missing+=("Rust's WebAssembly target: rustup target add wasm32-unknown-unknown, or set CARGO")
    fi
    ((${#missing[@]} == 0)) || { printf 'error: missing %s\n' "${missing[@]}" >&2 && exit 2; }
}

fetch_c_sources() {
    local packages=$here/c/packages
    cmp -s "$packages/Cargo.lock" "$sources/Cargo.lock" && return
    rm -rf "$out/objects"
    "$cargo" vendor --quiet --locked --respect-source-config \
        --manifest-path "$packages/Cargo.toml" "$sources" >/dev/null
    cp "$packages/Cargo.lock" "$sources"
}

# Takes the guest's name and `wasm` or `native`.
build_c() {
    local clang=$clang
    [[ $1 != setjmp ]] || clang=$new_clang
    local compile=("$clang" -O2 -DNDEBUG -ffp-contract=off) link=(-lm) folder files flags wasm_flags file
    describe_library "$1"
    compile+=("${flags[@]}" "-I$folder")
    if [[ $2 == wasm ]]; then
        compile+=("${wasm_flags[@]}" "${wasi[@]}")
        [[ $1 != setjmp ]] || files+=("$here/c/sjlj/runtime.c")
        # Names stay, for profiles. The default stack of 64 KiB is too small for an interpreter.
        link+=("${wasi_libraries[@]}" "-Wl,--strip-debug,--stack-first,-z,stack-size=1048576")
    fi
    local objects=$out/objects/$1-$2 recipe
    recipe=$("$clang" --version && echo "${compile[*]//$here/} ${files[*]}")
    recipe=${recipe//$out/}
    if [[ $(cat "$objects/recipe" 2>/dev/null) != "$recipe" ]]; then
        rm -rf "$objects" && mkdir -p "$objects"
        for file in "${files[@]}"; do
            "${compile[@]}" -w -c "$file" -o "$objects/$(basename "$file" .c).o"
        done
        echo "$recipe" >"$objects/recipe"
    fi
    # Compiled apart from the link, after which clang would run any wasm-opt that it finds.
    for file in "$1" guest; do
        "${compile[@]}" -std=gnu23 -Wall -c "$here/c/$file.c" -o "$objects/driver-$file.o"
    done
    "${compile[@]/-O2/-O0}" "$objects"/*.o "${link[@]}" -Qunused-arguments -o "$out/$1.$2"
    "$clang" --version | sed -n 1p >"$out/$1.compiler"
}

build_rust() {
    local build=("$cargo" build --quiet --release --locked --bin "$1" --target-dir "$out/target")
    build+=(--manifest-path "$here/rust/Cargo.toml")
    local for_wasm=(--target wasm32-unknown-unknown)
    if [[ $1 == simd ]]; then
        build+=(--features simd)
        for_wasm+=(--config 'target.wasm32-unknown-unknown.rustflags=["-Ctarget-feature=+simd128"]')
    fi
    "${build[@]}" "${for_wasm[@]}"
    "${build[@]}"
    cp "$out/target/wasm32-unknown-unknown/release/$1.wasm" "$out/$1.wasm"
    cp "$out/target/release/$1" "$out/$1.native"
}

record_answers() {
    local stem=$out/$1
    "$stem.native" >"$stem.expected" && "$stem.native" 1 >"$stem.tiny.expected" && return
    rm -f "$stem".{wasm,expected,tiny.expected}
    echo "error: the native build of $1 fails" >&2 && exit 1
}

# Takes a name such as `systems-Os`: a file in training/ and, but for Rust, an optimisation level.
build_training() {
    local stem=$here/training/${1%-O?} module=$out/training/$1.wasm compile=("$clang" "${wasi[@]}")
    if [[ -f $stem.rs ]]; then
        rustc --edition 2024 --target wasm32-unknown-unknown -O -C panic=abort -C strip=debuginfo \
            "$stem.rs" -o "$module"
        return
    fi
    [[ ! -f $stem.cpp ]] || compile+=(--driver-mode=g++ -fno-exceptions)
    "${compile[@]}" "-${1##*-}" -Wall -c "$stem".c* -o "$module.o"
    "${compile[@]}" "$module.o" -Wl,--strip-debug,--stack-first,-z,stack-size=1048576 -o "$module"
    rm "$module.o"
}

in_c=()
in_rust=()
if [[ ${1-} == --training ]]; then
    shift
    (($#)) || set -- doubles-O{2,3} floats-O2 ciphers-O2 systems-O{2,s} containers-O2 everyday
    for name in "$@"; do
        if [[ $name == *-O? ]] && compgen -G "$here/training/${name%-O?}.c*" >/dev/null; then
            in_c+=("$name")
        elif [[ -f $here/training/$name.rs ]]; then
            in_rust+=("$name")
        else
            echo "error: there is no training program called $name; see docs/benchmarks.md" >&2 && exit 2
        fi
    done
    check_toolchains
    mkdir -p "$out/training"
    for name in "$@"; do
        echo "Building $name" >&2
        build_training "$name"
    done
    exit
fi
if (($# == 0)); then
    for driver in "$here"/c/*.c "$here"/rust/src/bin/*.rs; do
        driver=$(basename "${driver%.*}")
        if [[ $driver == setjmp && ! $new_clang ]]; then
            echo "Leaving out setjmp, which needs $new_clang_advice" >&2
        elif [[ $driver != guest ]]; then
            set -- "$@" "$driver"
        fi
    done
fi
for name in "$@"; do
    if [[ $name == -h || $name == --help ]]; then
        usage && exit
    elif [[ $name != guest && -f $here/c/$name.c ]]; then
        in_c+=("$name")
    elif [[ -f $here/rust/src/bin/$name.rs ]]; then
        in_rust+=("$name")
    else
        echo "error: there is no guest called $name; \`vmlab workloads\` lists them" >&2 && exit 2
    fi
done

check_toolchains
((${#in_c[@]} == 0)) || fetch_c_sources
for name in "$@"; do
    echo "Building $name" >&2
    if [[ -f $here/c/$name.c ]]; then
        build_c "$name" wasm
        build_c "$name" native
    else
        build_rust "$name"
        rustc --version >"$out/$name.compiler"
    fi
    record_answers "$name"
done
echo "Built into $out in $SECONDS s" >&2

# shellcheck shell=bash
# What the scripts that run other people's Lua have in common. It is sourced, not run.

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)

# choose_engines [VMLAB [ENGINE...]] sets `vmlab` to an absolute path, and the array `engines`.
# The defaults are a release build and every engine.
choose_engines() {
    vmlab=${1:-}
    if [[ -z $vmlab ]]; then
        cargo build --quiet --locked --release --manifest-path "$root/Cargo.toml" --package vmlab
        vmlab=${CARGO_TARGET_DIR:-$root/target}/release/vmlab
    fi
    [[ $vmlab == /* || $vmlab != */* ]] || vmlab=$PWD/$vmlab
    engines=("${@:2}")
    if ((${#engines[@]} == 0)); then
        local listed
        listed=$("$vmlab" engines | cut -d ' ' -f 1 | paste -s -d ' ' -)
        read -r -a engines <<<"$listed"
    fi
}

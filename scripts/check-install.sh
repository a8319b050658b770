#!/usr/bin/env bash
# Installs vmlab as a user would, and runs the installed binary in an empty folder.
#
# usage: scripts/check-install.sh git|package [CARGO INSTALL OPTIONS...]
#
#   git       `cargo install --locked --git` of this repository's HEAD
#   package   from the archives that `cargo package --workspace` builds, and nothing else of ours
#
# Options such as `--debug` or `--no-default-features` go to `cargo install`. Dependencies are
# kept in target/install, so that a second check is quicker.
set -euo pipefail

root=$(cd "$(dirname "$0")/.." && pwd)
way=${1:-}
shift || true
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
# Cargo takes a checkout or an archive to be unchanged, and would reuse an earlier commit's build.
rm -rf "$root"/target/install/*/.fingerprint/vmlab*
install=(cargo install --root "$scratch/home" --target-dir "$root/target/install" "$@")
# Away from the repository, so that neither its workspace nor its configuration can help.
cd "$scratch"

case $way in
git)
    "${install[@]}" --locked --git "file://$root" --rev "$(git -C "$root" rev-parse HEAD)" vmlab
    ;;
package)
    cargo package --manifest-path "$root/Cargo.toml" --workspace --no-verify --allow-dirty \
        --target-dir "$scratch/packaging"
    for archive in packaging/package/*.crate; do
        tar -xzf "$archive"
        folder=$(basename "$archive" .crate)
        name=${folder%-[0-9]*.*}
        # The inner crates are in no registry yet, so each unpacked archive stands in for its own.
        if [[ $name == vmlab ]]; then
            main=$folder
        else
            install+=(--config "patch.crates-io.$name.path='$scratch/$folder'")
        fi
    done
    "${install[@]}" --path "$main"
    ;;
*)
    echo "usage: $0 git|package [CARGO INSTALL OPTIONS...]" >&2
    exit 2
    ;;
esac

mkdir empty
cd empty
vmlab=$scratch/home/bin/vmlab
[[ $("$vmlab" run fib --set n=20) == 6765 ]]
"$vmlab" check --random 10 --seed 1
# Every workload on every engine, at sizes and times that keep this quick in a debug build too.
"$vmlab" compare --set n=5 --processes 2 --time 0.01 --out results.json
"$vmlab" report results.json --format csv | grep '^fib,' >/dev/null

# A study of the user's own. Its peer stands for any outside command, and needs nothing installed.
mkdir study
cp "$root/benches/compiled/perft.wasm" study
echo 'local sum = 0 for i = 1, arg[1] do sum = sum + i end print(sum)' >study/sum.lua
cat >study/rival.sh <<'END'
case $1 in
--version) echo rival 1.0 ;;
*.wasm) echo 2039 ;;
*.lua) echo $(($2 * ($2 + 1) / 2)) ;;
esac
END
cat >study/study.toml <<'END'
engines = ["match", "fast"]

[[program]]
file = "perft.wasm"
invoke = "perft"
args = [2]

[[program]]
file = "sum.lua"
args = [1000]

[[peer]]
name = "rival"
command = ["sh", "rival.sh", "{file}", "{args}"]
END
"$vmlab" compare study/study.toml --processes 2 --time 0.01 --out study.json
[[ $("$vmlab" report study.json --format csv | grep -c ',rival,match,.*,timed,') == 2 ]]
"$vmlab" report study.json --suite | cmp - study/study.toml
"$vmlab" report study.json --section trade-off -o trade-off.svg
grep -q '>fast</text>' trade-off.svg
echo "the binary installed from $way works"

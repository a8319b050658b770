//! `versus`. A verdict is asserted only where a build is slowed by far more than any noise.

use crate::sandbox::{Sandbox, VMLAB};

const BRIEFLY: &str = "--engines match --processes 2 --time 0.01 --floor 100";

fn with_binary() -> Sandbox {
    let sandbox = Sandbox::new().with("a.vl", "global n = 1; 10 / n");
    std::os::unix::fs::symlink(VMLAB, sandbox.path("vmlab")).unwrap();
    sandbox
}

/// A `vmlab` that first runs these lines of shell, in which `$1` is the command.
fn with_wrapper(sandbox: Sandbox, lines: &str) -> Sandbox {
    let sandbox = sandbox.with(
        "text",
        format!("#!/bin/sh\n{lines}\nexec '{VMLAB}' \"$@\"\n"),
    );
    // A file that this process wrote may still be open in another test's child, and so not run.
    sandbox.shell("cp text wrapper && chmod +x wrapper").ok();
    sandbox
}

#[test]
fn a_slower_build_fails_the_gate_and_a_faster_one_passes() {
    let slower = r#"[ "$1" = build ] && shift && set -- build --set n=50000 "$@""#;
    let sandbox =
        with_wrapper(with_binary(), slower).with("b.vl", "global n = 1; for i in 0..n {}");
    let flags = "b.vl b.vl --engines match --processes 5 --time 0.02 --floor 100";
    let ran = sandbox.vmlab(&format!("versus vmlab wrapper {flags}"));
    let text = ran.ends(1, &[]);
    assert_eq!(text.matches("regression").count(), 3, "{text}");
    assert!(text.contains("mean of 2"), "{text}");

    let ran = sandbox.vmlab(&format!("versus wrapper vmlab {flags} -o r.json"));
    assert!(ran.ok().contains("improvement"));
    let report = sandbox
        .vmlab("report r.json --section ladder,method,provenance")
        .ok();
    for part in [
        "match@new",
        "the two builds were interleaved",
        "old (wrapper)",
    ] {
        assert!(report.contains(part), "no {part:?} in {report}");
    }
}

#[test]
fn what_only_the_new_build_gets_wrong_is_a_regression() {
    let traps = r#"case "$1 $*" in build*a.vl) shift; set -- build --set n=0 "$@" ;; esac"#;
    let sandbox = with_wrapper(with_binary(), traps).with("b.vl", "1");
    let ran = sandbox.vmlab(&format!("versus vmlab wrapper a.vl {BRIEFLY}"));
    let text = ran.ends(1, &["match@new", "division_by_zero"]);
    assert!(text.contains("timed before and fails now"), "{text}");

    let ran = sandbox.vmlab(&format!("versus wrapper vmlab a.vl b.vl {BRIEFLY}"));
    assert!(
        ran.out.contains("Not timed (failed): match@old on a.vl"),
        "{ran:#?}"
    );
    assert!(
        ran.status == Some(0) || ran.err.contains("untestable"),
        "{ran:#?}"
    );
}

#[test]
fn what_cannot_be_compared_is_refused() {
    let sandbox = with_binary().with("r.json", "old");
    for (arguments, complaint) in [
        ("vmlab nowhere a.vl", "nowhere is neither a file nor a git"),
        ("vmlab /bin/true a.vl", "it is not a vmlab binary"),
        ("vmlab vmlab a.vl --engines nope", "no engine called `nope`"),
        ("vmlab vmlab a.vl --orders 3", "needs two revisions"),
        ("vmlab vmlab a.vl --new-flags=-O", "already built"),
        ("vmlab vmlab -", "must be a file"),
    ] {
        let ran = sandbox.vmlab(&format!("versus {arguments} -o r.json"));
        ran.ends(2, &["error[usage]", complaint]);
    }
    let ran = sandbox.vmlab(&format!(
        "versus vmlab vmlab a.vl --set n=0 {BRIEFLY} -o r.json"
    ));
    ran.ends(1, &["division_by_zero", "nothing was saved"]);
    assert_eq!(sandbox.read("r.json"), b"old");
    sandbox
        .vmlab("versus vmlab vmlab a.vl --engines match --processes 1 --samples 1 --time 0.01")
        .ends(2, &["error[untestable]"]);
}

#[test]
fn a_worker_that_dies_is_reported_and_costs_no_file() {
    let sandbox = with_binary()
        .with("spin.vl", "while true {}")
        .with("r.json", "old");
    for command in ["compare", "versus vmlab vmlab"] {
        // The system kills a process that has used a second of processor time.
        let script = format!("ulimit -t 1; \"$0\" {command} spin.vl --engines match -o r.json");
        let ran = sandbox.shell(&script);
        ran.ends(1, &["error[crash]", "spin.vl", "signal"]);
        assert_eq!(sandbox.read("r.json"), b"old");
    }
}

/// A crate that stands in for vmlab: it logs which build it is, and becomes the real one.
#[cfg(all(target_arch = "x86_64", target_env = "gnu"))]
fn stand_in(version: &str) -> String {
    format!(
        r#"
        use std::{{env, fs, io::Write, os::unix::process::CommandExt, process::Command}};
        fn main() {{
            if env::args().nth(1).unwrap() == "compare-worker" {{
                let log = env::var("LOG").unwrap();
                let mut log = fs::File::options().append(true).create(true).open(log).unwrap();
                let flag = if cfg!(debug_assertions) {{ "+flag" }} else {{ "" }};
                let usual = if cfg!(panic = "abort") {{ "+usual" }} else {{ "" }};
                let dial = option_env!("DIAL").unwrap_or_default();
                writeln!(log, "{version}{{dial}}{{usual}}{{flag}}").unwrap();
            }}
            panic!("{{}}", Command::new({VMLAB:?}).args(env::args_os().skip(1)).exec());
        }}"#
    )
}

#[test]
#[cfg(all(target_arch = "x86_64", target_env = "gnu"))]
fn revisions_are_built_as_cargo_would_and_outside_the_working_tree() {
    let manifest = "[package]\nname = \"mine\"\nedition = \"2024\"\n[workspace]";
    let commit = "git add --all && git -c user.name=a -c user.email=a@example.org commit -qm a";
    let sandbox = Sandbox::new()
        .with("a.vl", "1")
        .with("repo/Cargo.toml", manifest)
        .with("repo/src/main.rs", stand_in("committed"));
    sandbox
        .shell(&format!("cd repo && git init -q && {commit}"))
        .ok();
    let sandbox = sandbox
        .with("repo/src/main.rs", "include!(\"untracked.rs\");")
        .with("repo/src/untracked.rs", stand_in("edited"));
    let state = "cd repo && cksum .git/index .git/HEAD && find . -name .git -prune -o -type f -exec cksum {} +";
    let before = sandbox.shell(state).ok();

    // Gives how often the crate was compiled, which builds served, and the output.
    let versus = |variables: &str, builds: &str| {
        let script = format!(
            "export LOG=$PWD/log VMLAB_CACHE=$PWD/cache; : >log; cd repo; \
             unset RUSTFLAGS CARGO_ENCODED_RUSTFLAGS CARGO_TERM_QUIET CARGO_TERM_COLOR; \
             {variables} \"$0\" versus {builds} ../a.vl {BRIEFLY}"
        );
        let ran = sandbox.shell(&script);
        // So few samples may well be too few to test.
        assert!(
            ran.status == Some(0) || ran.err.contains("untestable"),
            "{ran:#?}"
        );
        let log = String::from_utf8(sandbox.read("log")).unwrap();
        let served = std::collections::BTreeSet::from_iter(log.lines());
        let served = Vec::from_iter(served).join(" ");
        (ran.err.matches("Compiling mine").count(), served, ran.out)
    };
    let (compiled, served, text) = versus("", "HEAD . --orders 2");
    assert_eq!((compiled, &*served), (4, "committed edited"));
    assert!(text.contains("over 2 link orders"), "{text}");
    let (compiled, served, _) = versus("", "HEAD . --orders 2");
    assert_eq!((compiled, &*served), (0, "committed edited"));
    assert_eq!(
        versus("DIAL=7", "HEAD . --orders 1").1,
        "committed7 edited7"
    );
    assert_eq!(
        versus("DIAL=8", "HEAD . --orders 1").1,
        "committed8 edited8"
    );

    let flagged = "HEAD HEAD --orders 1 --new-flags -Cdebug-assertions";
    assert_eq!(versus("", flagged).1, "committed committed+flag");
    for (variables, cargo) in [
        ("RUSTFLAGS=-Cpanic=abort", ""),
        ("CARGO_ENCODED_RUSTFLAGS=-Cpanic=abort", ""),
        (
            "CARGO_TARGET_X86_64_UNKNOWN_LINUX_GNU_RUSTFLAGS=-Cpanic=abort",
            "",
        ),
        (
            "",
            r#"--cargo --config --cargo 'build.rustflags="-Cpanic=abort"'"#,
        ),
    ] {
        let (_, served, _) = versus(variables, &format!("{flagged} {cargo}"));
        assert_eq!(
            served, "committed+usual committed+usual+flag",
            "{variables}{cargo}"
        );
    }
    assert_eq!(sandbox.shell(state).ok(), before);

    let sandbox = sandbox.with("repo/src/main.rs", "not Rust");
    sandbox
        .shell("cd repo; \"$0\" versus HEAD . ../a.vl --orders 2 --cache ../cache")
        .ends(2, &["error[build]", "cannot build ."]);
}

#[test]
fn a_binary_that_is_rebuilt_meanwhile_is_measured_as_it_was() {
    // The old side is asked first, by when both have been opened.
    let rebuilds = "rm -f new; echo 'not a program' >new";
    let sandbox = with_wrapper(with_binary(), rebuilds);
    sandbox.shell("cp \"$0\" new").ok();
    let ran = sandbox.vmlab(&format!("versus wrapper new a.vl {BRIEFLY}"));
    assert_eq!(sandbox.read("new"), b"not a program\n");
    assert!(ran.out.contains("2 processes"), "{ran:#?}");
}

//! `profile`, by guest function. Each program spends its time in one loop under `heavy`, and as much in
//! another that `through` calls by a pointer, so only the presence of large shares is asserted.

use vmlab_engines::testing::is_swept_unoptimised;

use crate::sandbox::Sandbox;

const VL: &str = "
    fn spin(k) { let s = 0; for i in 0..k { s += i * i % 7; } return s; }
    fn other(k) { let s = 0; for i in 0..k { s += i * i % 7; } return s; }
    fn heavy(k) { return 1 + spin(k); }
    fn through(f, k) { return 1 + f(k); }
    for turn in 0..4 { print(heavy(2000) + through(other, 2000)); }";

/// Its loops must outweigh the opening of the library, even as machine code in a debug build.
const LUA: &str = "
    local function spin(k) local s = 0 for i = 1, k do s = s + i * i % 7 end return s end
    local function other(k) local s = 0 for i = 1, k do s = s + i * i % 7 end return s end
    local function heavy(k) return 1 + spin(k) end
    local function through(f, k) return 1 + f(k) end
    for turn = 1, 4 do print(heavy(50000), pcall(through, other, 50000)) end";

fn wat() -> String {
    let spin = "(param i32) (result i32) (local i32)
        (loop (local.set 1 (i32.rem_u (i32.add (local.get 1) (local.get 0)) (i32.const 77)))
              (br_if 0 (local.tee 0 (i32.sub (local.get 0) (i32.const 1)))))
        (local.get 1)";
    format!(
        "(module (table funcref (elem $other)) (func $spin {spin}) (func $other {spin})
           (func $heavy (result i32) (i32.eqz (call $spin (i32.const 9000))))
           (func $through (param i32) (result i32)
             (i32.eqz (call_indirect (param i32) (result i32) (i32.const 9000) (local.get 0))))
           (func (export \"main\") (result i32) (i32.add (call $heavy) (call $through (i32.const 0)))))"
    )
}

/// A function's own share of the time, and its chief caller.
fn row<'a>(table: &'a str, function: &str) -> Option<(f64, &'a str)> {
    table.lines().find_map(|line| {
        let mut cells = line.split("  ").map(str::trim).filter(|it| !it.is_empty());
        let own = cells.next()?.strip_suffix('%')?.parse().ok()?;
        let first_word = |cell: &'a str| cell.split(' ').next();
        (first_word(cells.nth(1)?)? == function).then_some((own, first_word(cells.next()?)?))
    })
}

fn shows_callers(file: &str, source: &str, flags: &str) {
    let (sandbox, registry) = (Sandbox::new().with(file, source), vmlab::registry());
    let names = registry.iter().map(|it| it.name());
    for engine in names.filter(|it| is_swept_unoptimised(it)) {
        let call = format!("profile {file} -e {engine} --time 0.15 --format text -o - {flags}");
        let table = sandbox.vmlab(&call).ok();
        for (function, caller) in [("spin", "heavy"), ("other", "through")] {
            let found = row(&table, function).filter(|&(share, _)| share > 5.0);
            assert_eq!(found.map(|it| it.1), Some(caller), "{table}");
        }
    }
}

#[test]
fn time_goes_to_functions_under_their_callers_in_vl() {
    shows_callers("a.vl", VL, "");
}

#[test]
fn time_goes_to_functions_under_their_callers_in_webassembly() {
    shows_callers("a.wat", &wat(), "--invoke main");
}

#[test]
fn time_goes_to_functions_under_their_callers_in_lua() {
    shows_callers("a.lua", LUA, "");
}

#[test]
fn deep_recursion_keeps_its_ends() {
    let deep =
        "fn spin() { for i in 0..200000 { } } fn down(n) { if n { down(n - 1); } else { spin(); } }
        down(30000);";
    let sandbox = Sandbox::new().with("a.vl", deep);
    let svg = sandbox.vmlab("profile a.vl -e tail --time 0.1 -o -").ok();
    for frame in ["top level", "(more calls)", "down", "spin"] {
        assert!(svg.contains(&format!("<title>{frame} (")), "{frame}");
    }
    assert!(svg.matches("<title>down (").count() <= 2, "{svg}");
}

/// `--native` on `reference` is the way to pprof, which makes a temporary file.
#[test]
fn a_profile_leaves_no_temporary_file_however_it_ends() {
    let sandbox = Sandbox::new()
        .with("tmp/kept", "")
        .with("spin.vl", "while true { }");
    let profile = |arguments| {
        let mut command = sandbox.command(&format!(
            "profile {arguments} -e reference --native -o a.svg"
        ));
        command.env("TMPDIR", sandbox.path("tmp"));
        command
    };
    assert!(
        profile("fib --set n=12 --time 0.1")
            .output()
            .unwrap()
            .status
            .success()
    );

    let mut endless = profile("spin.vl").spawn().unwrap();
    let holds_a_file = || {
        let open = std::fs::read_dir(format!("/proc/{}/fd", endless.id())).unwrap();
        let mut names = open.filter_map(|it| std::fs::read_link(it.ok()?.path()).ok());
        names.any(|it| it.starts_with(sandbox.path("tmp")))
    };
    let pause = || std::thread::sleep(std::time::Duration::from_millis(50));
    assert!((0..600).any(|_| (pause(), holds_a_file()).1));
    (0..10).for_each(|_| pause());
    endless.kill().unwrap();
    endless.wait().unwrap();
    assert_eq!(std::fs::read_dir(sandbox.path("tmp")).unwrap().count(), 1);
}

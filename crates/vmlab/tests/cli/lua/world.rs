//! The files, input and clocks that a script sees.

use crate::sandbox::Sandbox;

const PROBE: &str = "print(require 'near')
    for _, path in ipairs(arg) do local file = io.open(path) print(file and file:read 'a') end";

fn tree() -> Sandbox {
    Sandbox::new()
        .with("app/probe.lua", PROBE)
        .with("app/near.lua", "return 'own'")
        .with("app/secret", "app's")
        .with("work/near.lua", "return 'current'")
        .with("work/secret", "work's")
}

fn run_in(sandbox: &Sandbox, folder: &str, arguments: &str) -> Vec<String> {
    let mut command = sandbox.command(&format!("run {arguments}"));
    let output = command.current_dir(sandbox.path(folder)).output().unwrap();
    let out = crate::sandbox::Ran::from(output).ok();
    out.lines()
        .map(|line| line.split('\t').next().unwrap().to_owned())
        .collect()
}

#[test]
fn a_script_elsewhere_gets_its_modules_and_no_other_file_there() {
    let sandbox = tree();
    let absolute = sandbox.path("app").display().to_string();
    for app in ["../app", &absolute] {
        let found = run_in(
            &sandbox,
            "work",
            &format!("{app}/probe.lua -- secret {app}/secret"),
        );
        assert_eq!(found, ["own", "work's", "nil"]);
    }
    // By any path, the current folder is all there.
    let found = run_in(
        &sandbox,
        ".",
        &format!("{absolute}/probe.lua -- {absolute}/../work/secret"),
    );
    assert_eq!(found, ["own", "work's"]);
}

#[test]
fn a_dir_replaces_the_current_folder() {
    let sandbox = tree();
    let found = run_in(
        &sandbox,
        "app",
        "probe.lua --dir ../work -- secret ../work/secret",
    );
    assert_eq!(found, ["own", "nil", "work's"]);
    let found = run_in(&sandbox, "app", "probe.lua --dir ../work::. -- secret");
    assert_eq!(found, ["own", "work's"]);
}

#[test]
fn lua_path_comes_after_the_own_folder() {
    let sandbox = tree().with("app/a.lua", "print((require 'near'), (require 'far'))");
    let sandbox = sandbox.with("work/far.lua", "return os.getenv 'HOME' or 'far'");
    assert_eq!(
        sandbox
            .vmlab("run app/a.lua --env LUA_PATH=work/?.lua")
            .ok(),
        "own\tfar\n"
    );
}

#[test]
fn only_write_changes_the_current_folder() {
    let sandbox = Sandbox::new().with("a.lua", "io.open('out', 'w'):write 'never closed'");
    sandbox.vmlab("check a.lua --engines fast").ok();
    let ran = sandbox
        .command("run a.lua")
        .env("TMPDIR", sandbox.path(""))
        .output();
    crate::sandbox::Ran::from(ran.unwrap()).ends(0, &["vmlab-files-"]);
    assert!(!sandbox.path("out").exists());
    sandbox.vmlab("run a.lua --write").ok();
    assert_eq!(sandbox.read("out"), b"never closed");
}

#[test]
fn piped_input_reaches_every_run_even_from_a_module() {
    let sandbox = Sandbox::new()
        .with("a.lua", "require 'b'")
        .with("b.lua", "os.exit(#io.read 'a')")
        .with("hidden.lua", "os.exit(#io[('daer'):reverse()] 'a')");
    sandbox.piped("run a.lua", "abc").ends(3, &[]);
    let checked = sandbox.piped("check a.lua --engines fast", "abc").ok();
    assert!(
        checked.contains("2 engines agree, exiting with status 3"),
        "{checked}"
    );
    sandbox
        .piped("stats hidden.lua --engines fast", "")
        .ends(1, &["--stdin"]);
}

#[test]
fn the_clock_follows_the_work_and_is_the_same_on_every_engine() {
    let script = "local function time(turns)
          local start = os.clock()
          for _ = 1, turns do local _ = turns + 1 end
          return os.clock() - start
        end
        local short, long = time(1000), time(20000)
        print(short, long, os.time(), math.random(1 << 40), {})
        repeat until os.clock() > 0.001
        os.exit(long > 5 * short and long < 0.001 and 5 or 6)";
    let checked = Sandbox::new()
        .with("a.lua", script)
        .vmlab("check a.lua --engines match,fast")
        .ok();
    assert!(
        checked.contains("3 engines agree, exiting with status 5"),
        "{checked}"
    );
}

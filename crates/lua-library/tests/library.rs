//! The library on the reference engine.
//!
//! Each `.out` in `scripts/` is what Lua 5.4.8 prints for its `.lua`, when run in that folder with
//! `TZ=UTC`. The other tests are of what Lua has no answer for: the host, and the parts left out.

use std::cell::RefCell;
use std::fs;
use std::io::{self, BufWriter, Write};
use std::rc::Rc;

use vmlab_bytecode::{Module, Origin, PlaceUnit, TrapKind};
use vmlab_lua_library::{IMPORTS, LIBRARY};
use vmlab_reference::Reference;
use vmlab_runtime::{Engine, Host, Outcome, Printer};
use vmlab_wasi::{Config, Function, Stop, Wasi};

/// Both streams go here, as they do to a terminal.
#[derive(Clone, Default)]
struct Screen(Rc<RefCell<Vec<u8>>>);

impl Write for Screen {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.borrow_mut().write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

struct World {
    wasi: Wasi,
    stdout: BufWriter<Screen>,
    stderr: Screen,
    status: Option<u32>,
}

impl Host for World {
    fn output(&mut self) -> &mut dyn Write {
        &mut self.stdout
    }

    fn call(
        &mut self,
        import: usize,
        args: &[u64],
        results: &mut [u64],
        memory: &mut [u8],
    ) -> Result<(), TrapKind> {
        let (module, name) = IMPORTS[import];
        let function = Function::find(module, name).unwrap();
        assert_eq!(
            (args.len(), results.len()),
            (function.params().len(), function.results().len()),
            "{name}"
        );
        match self
            .wasi
            .call(function, args, memory, &mut self.stdout, &mut self.stderr)
        {
            Ok(errno) => results.fill(errno.into()),
            Err(Stop::Exit(status)) => self.status = Some(status),
            Err(stop) => panic!("{stop}"),
        }
        self.status.map_or(Ok(()), |_| Err(TrapKind::HostStopped))
    }
}

impl World {
    fn new(config: &Config) -> Self {
        let screen = Screen::default();
        Self {
            wasi: Wasi::new(config),
            stdout: BufWriter::new(screen.clone()),
            stderr: screen,
            status: None,
        }
    }

    /// Only what the library has flushed.
    fn screen(&self) -> String {
        String::from_utf8_lossy(&self.stderr.0.borrow()).into_owned()
    }
}

fn compile(name: &str, source: &str) -> Module {
    let origin = Origin::new(name, PlaceUnit::Line, source.as_bytes());
    let mut module = vmlab_lua::compile(source.as_bytes(), origin).unwrap();
    module.link(&LIBRARY);
    module
}

fn start(module: Module, host: &mut dyn Host) -> Outcome {
    Reference
        .instantiate(&module.verify().unwrap())
        .unwrap()
        .start(host)
}

#[track_caller]
fn printed(module: Module, config: &Config) -> String {
    let mut world = World::new(config);
    if let Err(trap) = start(module, &mut world) {
        panic!("{}\n{}", trap.message(), world.screen());
    }
    world.screen()
}

fn assert_prints_as_lua(name: &str, has_gc_stress: bool) {
    let folder = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/scripts");
    let read = |ending| fs::read_to_string(format!("{folder}/{name}.{ending}")).unwrap();
    let mut module = compile(&format!("{name}.lua"), &read("lua"));
    module.set_gc_stress(has_gc_stress);
    let actual = printed(module, &Config::new().dir(folder, ".").unwrap());
    let expected = read("out");
    actual
        .lines()
        .zip(expected.lines())
        .for_each(|(actual, expected)| assert_eq!(actual, expected));
    assert_eq!(actual.lines().count(), expected.lines().count());
}

#[test]
fn random_calls_answer_as_in_lua() {
    assert_prints_as_lua("random_calls", false);
}

#[test]
fn short_cuts_answer_as_the_full_functions() {
    assert_prints_as_lua("short_cuts", false);
}

#[test]
fn files_messages_and_reflection_are_luas_however_often_it_collects() {
    for name in ["files", "messages", "reflection"] {
        assert_prints_as_lua(name, false);
        assert_prints_as_lua(name, true);
    }
}

#[test]
fn output_keeps_its_order_with_standard_error() {
    let source = "io.write(1) io.stderr:write(2) print(3) warn('unseen') warn('@on') warn('4', 5)
        setmetatable({}, {__gc = function() error('late', 0) end}) io.write(io.read('n'))";
    assert_eq!(
        printed(compile("t", source), &Config::new().stdin(*b" 6 ")),
        "123\nLua warning: 45\n6Lua warning: error in __gc (late)\n"
    );
}

#[test]
fn files_are_flushed_however_the_script_ends() {
    let folder = tempfile::tempdir().unwrap();
    let config = Config::new().dir(folder.path(), ".").unwrap();
    for (ending, status, screen) in [
        ("", None, "out closed"),
        ("error('x')", None, "out closed"),
        ("os.exit(3)", Some(3), "out"),
        ("pcall(os.exit, false, true)", Some(1), "out closed"),
    ] {
        let source = format!(
            "io.open('left', 'w'):write([[{ending}.]]) io.write('out')
            local _ <close> = setmetatable({{}}, {{__close = function() io.write(' closed') end}}) {ending}"
        );
        let mut world = World::new(&config);
        let _ = start(compile("t", &source), &mut world);
        assert_eq!((world.status, &*world.screen()), (status, screen));
        world.wasi.files().changes().apply().unwrap();
        assert_eq!(
            fs::read_to_string(folder.path().join("left")).unwrap(),
            format!("{ending}.")
        );
    }
}

#[test]
fn paths_and_modules_are_found_in_the_hosts_folders() {
    let root = tempfile::tempdir().unwrap();
    for file in [
        "here/m",
        "here/deep/m",
        "own/m",
        "lib/m",
        "lib/other",
        "inner/m",
    ] {
        let path = root.path().join(format!("{file}.lua"));
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, format!("return '{file}'")).unwrap();
    }
    let mut config = Config::new()
        .arg("../own/main.lua")
        .arg("word")
        .env("LUA_PATH", "/lib/?.lua;;");
    for (host, guest) in [
        ("here", "."),
        ("own", "../own"),
        ("lib", "/lib/"),
        ("inner", "/lib/inner"),
    ] {
        config = config.dir(root.path().join(host), guest).unwrap();
    }
    let source =
        "print(arg[0], ...) print(require 'm') print(require 'other') print(require 'deep.m')
        print(dofile './/deep/../m.lua', dofile '/lib/inner/m.lua', dofile '/lib/./m.lua')
        print(io.open '/m.lua') print(io.open '/library') print(io.open '../lib/m.lua')
        print(os.tmpname(), os.getenv 'LUA_PATH', os.getenv 'LUA')";
    assert_eq!(
        printed(compile("t", source), &config),
        "../own/main.lua\tword\nown/m\t../own/m.lua\nlib/other\t/lib/other.lua\nhere/deep/m\t./deep/m.lua\n\
         here/m\tinner/m\tlib/m\nnil\t/m.lua: No such file or directory\t2\n\
         nil\t/library: No such file or directory\t2\nnil\t../lib/m.lua: Permission denied\t13\n\
         ./lua_000002\t/lib/?.lua;;\tnil\n"
    );
}

#[test]
fn bench_marks_reach_the_host() {
    let mut world = World::new(&Config::new());
    start(
        compile(
            "t",
            "local bench = require 'bench' bench.start() bench.stop()",
        ),
        &mut world,
    )
    .unwrap();
    assert!(world.wasi.marked_time().is_some());
}

#[test]
fn a_host_without_imports_runs_what_needs_none() {
    let source = "print(#arg, math.random(1), os.getenv 'HOME', io.read()) print(pcall(os.time))";
    let mut output = Vec::new();
    start(compile("t", source), &mut Printer(&mut output)).unwrap();
    assert_eq!(
        String::from_utf8(output).unwrap(),
        "0\t1\tnil\tnil\tFunction not implemented\t38\nfalse\tcannot read the clock (Function not implemented)\n"
    );
}

#[test]
fn the_parts_that_are_left_out_say_so() {
    let source = r#"
        local function refuses(f, ...) print((select(2, pcall(f, ...)):match "not supported")) end
        refuses(string.dump, refuses) refuses(io.popen, "ls") refuses(debug.sethook, print, "l")
        refuses(debug.getlocal, 1, 1) refuses(debug.setlocal, 1, 1, 1) refuses(debug.getinfo, 1, "L")
        refuses(assert, load "\27Lua") refuses(assert, os.execute "ls") refuses(assert, package.loadlib("x", "*"))
        print(os.execute(), os.setlocale "de_DE", debug.gethook(), debug.sethook())"#;
    let expected = "not supported\n".repeat(9) + "false\tnil\tnil\n";
    assert_eq!(printed(compile("t", source), &Config::new()), expected);
}

#[test]
fn a_result_past_the_limit_on_memory_is_an_error_that_can_be_caught() {
    let source = "local big = ('x'):rep(1 << 20)
        local function refuses(...) print((select(2, pcall(...)))) end
        refuses(string.rep, big, 1000)
        refuses(string.gsub, ('y'):rep(1000), 'y', big)
        refuses(string.format, ('%s'):rep(9), big, big, big, big, big, big, big, big, big)
        refuses(string.pack, 'c2000000000', '')
        refuses(string.match, '', big)
        refuses(table.concat, setmetatable({}, {__index = function() return big end}), '', 1, 1000)
        refuses(load, function() return big end)
        for _ = 1, 20 do assert(#big:rep(3) > #big) end";
    let mut module = compile("t", source);
    module.set_max_memory(8 << 20);
    assert_eq!(
        printed(module, &Config::new()),
        "not enough memory\n".repeat(7)
    );
}

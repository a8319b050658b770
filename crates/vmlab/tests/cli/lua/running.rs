//! How a script is read, and how its run ends.

use super::project;
use crate::sandbox::Sandbox;

fn with_script(text: impl AsRef<[u8]>) -> Sandbox {
    Sandbox::new().with("a.lua", text)
}

#[test]
fn a_file_is_bytes() {
    // A no-break space and a stray byte, which decoding as text would change.
    let text = b"print(('\xC2\xA0\xFF'):byte(1, -1))\r\nprint(#[[\r\na\r\nb]])\r\nerror('end')";
    for start in [
        "",
        "\u{FEFF}",
        "#!/usr/bin/env lua\r\n",
        "\u{FEFF}# a remark\n",
    ] {
        let ran = with_script([start.as_bytes(), text].concat()).vmlab("run a.lua");
        let place = format!("a.lua:{}: end", 5 + start.matches('\n').count());
        assert_eq!(ran.ends(1, &[&place]), "194\t160\t255\n3\n");
    }
    let wide = "\u{FEFF}print(1)".encode_utf16().flat_map(u16::to_le_bytes);
    (with_script(Vec::from_iter(wide)).vmlab("run a.lua")).ends(2, &["error[syntax]", "UTF-16"]);
    assert_eq!(with_script("").vmlab("run a.lua").ok(), "");
    assert_eq!(
        Sandbox::new()
            .piped("run - --input-format lua", "print(7)")
            .ok(),
        "7\n"
    );
}

#[test]
fn arguments_are_arg_and_the_dots() {
    let sandbox = Sandbox::new().with("sub/a.lua", "print(arg[0], #arg, arg[2], ...)");
    assert_eq!(
        sandbox.vmlab("run sub/a.lua -- x --y").ok(),
        "sub/a.lua\t2\t--y\tx\t--y\n"
    );
    sandbox
        .vmlab("run sub/a.lua --invoke f")
        .ends(2, &["error[usage]", "no exports"]);
}

#[test]
fn set_gives_a_global_before_the_first_line() {
    let sandbox = with_script("(print)(a, b, c, d, ('end'):len())\nerror 'here'");
    let ran = sandbox
        .vmlab("run a.lua --set a=-9223372036854775808 --set b=2.0 --set c=true --set d=-inf");
    assert_eq!(
        ran.ends(1, &["a.lua:2: here"]),
        "-9223372036854775808\t2.0\ttrue\t-inf\t3\n"
    );
    for name in ["absent", "end"] {
        (sandbox.vmlab(&format!("run a.lua --set {name}=1"))).ends(2, &["error[usage]", name]);
    }
}

#[test]
fn a_mistake_in_the_text_shows_its_line() {
    let ran = with_script("print 'never'\nlocal x = = 1\n").vmlab("run a.lua");
    let parts = [
        "error[syntax]: unexpected symbol near '='",
        "a.lua:2",
        "local x = = 1",
    ];
    assert_eq!(ran.ends(2, &parts), "");
}

#[test]
fn an_uncaught_error_shows_its_line_and_callers_in_any_file() {
    let sandbox = project();
    let parts = [
        "error[uncaught_error]: ./lib/sum.lua:6: bad 'for' limit",
        "6 |   for i = 1, last do",
        "at main.lua:2",
    ];
    for command in [
        "run",
        "stats --engines match",
        "profile --guest -o p.txt",
        "compare --engines match --quick",
    ] {
        (sandbox.vmlab(&format!("{command} main.lua --set n=true"))).ends(1, &parts);
    }
    let ran = sandbox.vmlab("check main.lua --set n=true --engines match,fast");
    assert!(
        ran.ok()
            .contains("3 engines agree, ending in uncaught_error")
    );
}

#[test]
fn limits_are_errors_that_a_script_can_catch() {
    let sandbox =
        with_script("local function f() f() end\nprint(pcall(string.rep, 'x', 1 << 21))\nf()");
    let ran = sandbox.vmlab("run a.lua --max-memory 1MiB --call-limit 500");
    let parts = [
        "error[uncaught_error]",
        "stack overflow",
        "more of the same",
        "at a.lua:3",
    ];
    assert_eq!(ran.ends(1, &parts), "false\tnot enough memory\n");
}

#[test]
fn exit_gives_the_status_and_keeps_the_output() {
    let sandbox =
        with_script("io.write 'so far' pcall(os.exit, tonumber(...) or false) print 'never'");
    assert_eq!(sandbox.vmlab("run a.lua -- 7").ends(7, &[]), "so far");
    assert_eq!(sandbox.vmlab("run a.lua -- no").ends(1, &[]), "so far");
    assert_eq!(sandbox.vmlab("run a.lua -- 0").ok(), "so far");
}

/// A container stores neither setting.
#[test]
fn the_heap_settings_reach_workers() {
    let script = "local weak = setmetatable({ {} }, { __mode = 'v' })
        for _ = 1, 3 do local _ = {} end
        os.exit((weak[1] and 0 or 1) + (pcall(string.rep, 'x', 1 << 21) and 0 or 2))";
    let sandbox = with_script(script);
    for (flags, status) in [("--gc-stress", 1), ("--max-memory 1MiB", 2)] {
        sandbox
            .vmlab(&format!("run a.lua {flags}"))
            .ends(status, &[]);
        let exit = format!("with status {status}");
        let checked = sandbox
            .vmlab(&format!("check a.lua --engines fast {flags}"))
            .ok();
        assert!(checked.contains(&exit), "{checked}");
        (sandbox.vmlab(&format!("compare a.lua --engines fast --quick {flags}"))).ends(1, &[&exit]);
    }
}

#[test]
fn the_trace_names_locals_and_follows_a_call_into_another_file() {
    let sandbox = project();
    let parts = [
        "{last=2}{total=1}",
        "{x=2}[2][2]\n",
        "== ./lib/sum.lua",
        "== main.lua",
    ];
    assert_eq!(
        sandbox
            .vmlab("run main.lua --set n=2 --trace")
            .ends(0, &parts),
        "5\n"
    );

    let sandbox = with_script("require 'b'").with("b.lua", "\nwhile true do pcall(next, {}) end");
    (sandbox.vmlab("run a.lua --max-steps 1000")).ends(1, &["error[step_limit]", "b.lua:2"]);
}

//! `run`.

use std::time::SystemTime;

use super::{LIBRARY, binary, guests};

#[test]
fn the_guest_gets_its_arguments_environment_and_input() {
    let sandbox = guests();
    let call = "run ./probe.wasm --env A=b=c --env D= -- --env -1 é";
    let ran = sandbox.piped(call, "piped");
    assert_eq!(ran.err, "piped");
    assert_eq!(ran.ends(0, &[]), "probe.wasm\0--env\0-1\0é\0A=b=c\0D=\0");
    assert_eq!(sandbox.vmlab("run probe.wasm --stdin input").err, "typed");
}

#[test]
fn the_streams_are_passed_on_byte_for_byte() {
    let sandbox = guests().with("input", b"\xFF\r\n\x00\xC3");
    let ran = sandbox.command("run probe.wasm --stdin input").output();
    assert_eq!(ran.unwrap().stderr, b"\xFF\r\n\x00\xC3");
}

#[test]
fn the_exit_status_is_the_guests() {
    for status in [0, 1, 2, 77, 255] {
        let ran = guests().vmlab(&format!("run probe.wasm --invoke quit -- {status}"));
        assert_eq!((ran.status, &*ran.err), (Some(status), ""));
    }
}

#[test]
fn results_print_signed_and_one_to_a_line() {
    let sandbox = guests();
    let echo = |args| {
        sandbox
            .vmlab(&format!("run lib.wasm --invoke echo -- {args}"))
            .ok()
    };
    assert_eq!(echo("-1 -2 1.5 1e21"), "-1\n-2\n1.5\n1e21\n");
    assert_eq!(
        echo("4294967295 18446744073709551614 2 -inf"),
        "-1\n-2\n2.0\n-inf\n"
    );
    assert_eq!(echo("0x10 1_000 nan -0"), "16\n1000\nNaN\n-0.0\n");
}

#[test]
fn a_vector_is_one_hexadecimal_number() {
    let module = r#"(func (export "f") (param v128 i32) (result i32 v128)
        (local.get 1) (i32x4.shl (local.get 0) (local.get 1)))"#;
    let sandbox = guests().with("shift.wat", module);
    let ran = sandbox.vmlab("run shift.wat --invoke f -- 0x8_00000000_f0000000_00000001 4");
    assert_eq!(ran.ok(), "4\n0x00000080000000000000000000000010\n");
    let ran = sandbox.vmlab("run shift.wat --invoke f -- 17 4");
    ran.ends(
        2,
        &[
            "not a value of type v128",
            "is (v128, i32) -> (i32, v128)",
            "32 hexadecimal digits",
        ],
    );
}

#[test]
fn a_guest_has_no_folder_but_those_given() {
    let sandbox = guests();
    const BAD_DESCRIPTOR: i32 = 8;
    sandbox
        .vmlab("run probe.wasm --invoke append")
        .ends(BAD_DESCRIPTOR, &[]);
}

#[test]
fn the_clock_is_real() {
    let now = || SystemTime::UNIX_EPOCH.elapsed().unwrap().as_nanos();
    let before = now();
    let read = guests().vmlab("run probe.wasm --invoke now").ok();
    assert!((before..=now()).contains(&read.trim().parse().unwrap()));
}

#[test]
fn a_trap_names_the_function_the_offset_and_the_callers() {
    // `local.get 0`, then `i32.div_s`.
    let offset = binary(LIBRARY)
        .windows(3)
        .position(|it| it == [0x20, 0, 0x6D])
        .unwrap()
        + 2;
    let place = format!("demo::divide at lib.wasm, byte offset {offset}\n");
    let sandbox = guests();
    let ran = sandbox.vmlab("run lib.wasm --invoke divide -- 0");
    ran.ends(
        1,
        &[
            "error[division_by_zero]",
            &place,
            "outer at lib.wasm, byte offset",
        ],
    );
    let ran = sandbox.vmlab("run lib.wasm --invoke stop");
    ran.ends(
        1,
        &["error[unreachable]", "in stop at lib.wasm, byte offset"],
    );
}

#[test]
fn the_trace_and_the_step_limit_follow_exports() {
    let sandbox = guests();
    let traced = sandbox.vmlab("run lib.wasm --trace --invoke grow -- 7");
    assert_eq!(traced.ends(0, &["[100]", "[7]", "memory_grow"]), "1\n");
    let limited = sandbox.vmlab("run probe.wasm --max-steps 500 --invoke marked -- 1");
    limited.ends(1, &["error[step_limit]", "inside at probe.wasm"]);
}

#[cfg(target_os = "linux")]
#[test]
fn a_guest_that_prints_for_ever_stops_with_its_reader() {
    let sandbox = guests();
    let piped = sandbox.shell("$0 run probe.wasm --invoke babble | head -c 5 | wc -c");
    assert_eq!(piped.ok(), "5\n");
    let full = sandbox.shell("$0 run probe.wasm --invoke babble > /dev/full");
    full.ends(1, &["error[output_failed]", "No space left"]);
}

#[cfg(target_os = "linux")]
#[test]
fn memory_that_is_not_used_is_not_asked_for() {
    let sandbox = guests();
    for limit in ["-d 1048576", "-v 400000", "-v 700000"] {
        let script = format!("ulimit {limit}; $0 check lib.wasm --invoke grow -- 100");
        let checked = sandbox.shell(&script).ok();
        assert!(checked.ends_with("engines agree\n"), "{limit}: {checked}");
    }
    let too_much = sandbox.shell("ulimit -d 1048576; $0 run lib.wasm --invoke grow -- 60000");
    assert_eq!(too_much.ok(), "-1\n");
}

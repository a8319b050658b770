//! Arguments, streams, clocks, random bytes, exit and the marks.

use std::time::{Duration, Instant, SystemTime};

use vmlab_wasi::{Config, Function, Mark, Readings, Stop, Wasi, Width};

use crate::guest::*;

const SECOND: u64 = 1_000_000_000;

fn function(name: &str) -> Function {
    Function::find("wasi_snapshot_preview1", name).unwrap()
}

#[test]
fn functions_are_found_by_module_and_name() {
    use Width::{I32, I64};
    let of_wasi = Function::all().filter(|function| function.module() != "bench");
    assert_eq!(of_wasi.count(), 46 + 45);
    assert_eq!(function("fd_seek").params(), [I32, I64, I32, I32]);
    assert_eq!(function("fd_seek").results(), [I32]);
    assert_eq!(function("proc_exit").results(), []);
    assert!(Function::find("env", "fd_seek").is_none());
}

#[test]
fn arguments_and_the_environment() {
    let config = Config::new().arg("prog").arg("").arg("é");
    let mut guest = Guest::new(&config.env("A", "1").env("AB", "=").env("A", "2"));
    for (list, text, starts) in [
        ("args", "prog\0\0é\0", &[100, 105, 106][..]),
        ("environ", "AB==\0A=2\0", &[100, 105]),
    ] {
        guest.call(&format!("{list}_sizes_get"), &[0, 4]).unwrap();
        let (count, size) = (guest.number(0, 4), guest.number(4, 4));
        guest.call(&format!("{list}_get"), &[8, 100]).unwrap();
        assert_eq!(guest.bytes(100, size), text.as_bytes());
        let pointers: Vec<_> = (0..count).map(|n| guest.number(8 + 4 * n, 4)).collect();
        assert_eq!(pointers, starts);
    }
}

#[test]
fn the_streams_carry_any_bytes() {
    let mut guest = Guest::new(&Config::new());
    assert_eq!(guest.write(1, b"\xFF\r\n\0"), Ok(4));
    // The upper half of an i32 means nothing.
    assert_eq!(guest.write(0xFFFF_FFFF_0000_0002, "err"), Ok(3));
    assert_eq!(guest.stdout, b"\xFF\r\n\0");
    assert_eq!(guest.stderr, b"err");
    assert_eq!(guest.read(0, 9).unwrap(), "");
}

#[test]
fn exit_and_a_broken_stream_end_the_run() {
    let mut guest = Guest::new(&Config::new());
    let exit = guest.invoke(function("proc_exit"), &[7]);
    assert!(matches!(exit, Err(Stop::Exit(7))));

    let args = [1, guest.vectors(&[b"text"]), 1, OUT];
    let mut full: &mut [u8] = &mut [];
    let (memory, stderr) = (&mut guest.memory, &mut guest.stderr);
    let reply = (guest.wasi).call(function("fd_write"), &args, memory, &mut full, stderr);
    assert!(matches!(reply, Err(Stop::Output(_))));
}

#[test]
fn every_clock_advances_when_it_is_read() {
    let mut guest = Guest::new(&Config::new());
    let mut read = |id| guest.ask("clock_time_get", &[id, 0]);
    for id in 0..4 {
        let first = read(id).unwrap();
        assert!(first > 0);
        assert_eq!(read(id), Ok(first + 100_000));
    }
    assert_eq!(read(4), Err(INVAL));
    assert_eq!(guest.ask("clock_res_get", &[1]), Ok(1));
}

#[test]
fn a_recorded_clock_tells_later_runs_the_same_times() {
    let run = |guest: &mut Guest| {
        [(5, 0), (300, SECOND), (7 * SECOND, 0)].map(|(work, sleep)| {
            guest.wasi.add_work(Duration::from_nanos(work));
            poll(guest, &[[0, 1, sleep, 0]]).unwrap();
            [1, 2].map(|id| guest.ask("clock_time_get", &[id, 0]).unwrap())
        })
    };
    let mut first = Guest::new(&Config::new());
    first.wasi = Wasi::recording(&Config::new());
    assert_eq!(first.wasi.readings(), None);
    // Each call takes a microsecond, and the processor's clock leaves out the sleep.
    let times = [
        [2005, 3005],
        [SECOND + 5305, 6305],
        [8 * SECOND + 8305, 7 * SECOND + 9305],
    ];
    assert_eq!(run(&mut first), times);

    let readings = Readings::from_bytes(first.wasi.readings().unwrap().as_bytes());
    let mut later = Guest::new(&Config::new().clock(readings));
    assert_eq!(run(&mut later), times);
    let end = 8 * SECOND + 9305;
    for beyond in 1..3 {
        assert_eq!(
            later.ask("clock_time_get", &[1, 0]),
            Ok(end + beyond * (end / 6))
        );
    }
}

#[test]
fn asking_for_input_that_is_withheld_ends_the_run() {
    let withheld = Config::new().withhold_stdin();
    let mut guest = Guest::new(&withheld);
    let args = [0, guest.vectors(&[b"room"]), 1, OUT];
    assert!(matches!(
        guest.invoke(function("fd_read"), &args),
        Err(Stop::Input)
    ));
    assert_eq!(Guest::new(&withheld.stdin(*b"a")).read(0, 9).unwrap(), "a");
}

#[test]
fn only_a_live_run_differs_from_the_last() {
    let observe = |config: &Config| {
        let mut guest = Guest::new(config);
        guest.call("random_get", &[100, 32]).unwrap();
        assert_ne!(guest.bytes(100, 16), guest.bytes(116, 16));
        let time = guest.ask("clock_time_get", &[0, 0]).unwrap();
        (guest.bytes(100, 32).to_vec(), time)
    };
    assert_eq!(observe(&Config::new()), observe(&Config::new()));

    let live = Config::new().live();
    let before = SystemTime::now();
    let (bytes, time) = observe(&live);
    let time = SystemTime::UNIX_EPOCH + Duration::from_nanos(time);
    assert!(before <= time && time <= SystemTime::now());
    assert_ne!(bytes, observe(&live).0);
}

/// Each subscription is its kind, its clock or descriptor, its time and its flags. Each event is the
/// index of its subscription, its errno and its count of bytes.
fn poll(guest: &mut Guest, subscriptions: &[[u64; 4]]) -> Reply<Vec<[u64; 3]>> {
    let words = (subscriptions.iter().zip(0..))
        .flat_map(|(&[kind, subject, time, flags], index)| [index, kind, subject, time, 0, flags]);
    let [at, _] = guest.place(words.flat_map(u64::to_le_bytes).collect::<Vec<_>>());
    // The events overwrite the subscriptions.
    let count = guest.ask("poll_oneoff", &[at, at, subscriptions.len() as u64])?;
    let event = |at| [(0, 8), (8, 2), (16, 8)].map(|(field, len)| guest.number(at + field, len));
    Ok((0..count).map(|n| event(at + 32 * n)).collect())
}

#[test]
fn sleeping_moves_a_simulated_clock_to_the_first_deadline() {
    let mut guest = Guest::new(
        &Config::new()
            .stdin(*b"abc")
            .clock(Readings::every(Duration::from_secs(1))),
    );
    let hour = 3600 * SECOND;
    let relative = [[0, 1, 2 * hour, 0], [0, 0, hour, 0]];
    assert_eq!(poll(&mut guest, &relative).unwrap(), [[1, 0, 0]]);
    assert_eq!(guest.ask("clock_time_get", &[1, 0]), Ok(hour));
    poll(&mut guest, &[[0, 1, SECOND / 2, 0]]).unwrap();
    assert_eq!(guest.ask("clock_time_get", &[1, 0]), Ok(hour + SECOND));
    poll(&mut guest, &[[0, 1, 3 * hour, 1]]).unwrap();

    let with_descriptors = [[0, 1, hour, 0], [1, 0, 0, 0], [2, 9, 0, 0]];
    let events = poll(&mut guest, &with_descriptors).unwrap();
    assert_eq!(events, [[1, 0, 3], [2, BADF.into(), 0]]);
    assert_eq!(guest.ask("clock_time_get", &[1, 0]), Ok(3 * hour));
    assert_eq!(poll(&mut guest, &[]), Err(INVAL));
}

#[test]
fn a_live_sleep_waits() {
    let mut guest = Guest::new(&Config::new().live());
    let start = Instant::now();
    poll(&mut guest, &[[0, 1, SECOND / 100, 0]]).unwrap();
    assert!(start.elapsed() >= Duration::from_millis(10));
}

#[test]
fn the_marks_time_what_lies_between_them() {
    let [start, end] = ["start", "end"].map(|name| Function::find("bench", name).unwrap());
    assert_eq!(
        [start.mark(), end.mark()],
        [Some(Mark::Start), Some(Mark::End)]
    );
    let mut wasi = Wasi::new(&Config::new());
    let mut mark = |function| {
        let reply = wasi.call(function, &[], &mut [], &mut Vec::new(), &mut Vec::new());
        assert_eq!(reply.unwrap(), 0);
        wasi.marked_time()
    };
    assert_eq!(mark(end), None);
    let pause = Duration::from_millis(2);
    let mut total = Duration::ZERO;
    for _ in 0..2 {
        let outside = Instant::now();
        mark(start);
        std::thread::sleep(pause);
        let marked = mark(end).unwrap();
        assert!((total + pause..=total + outside.elapsed()).contains(&marked));
        total = marked;
    }
    assert_eq!(mark(end), Some(total));
}

//! Where `wasi_unstable` differs from its successor.

use vmlab_wasi::Function;

use crate::guest::*;

fn call(guest: &mut Guest, name: &str, args: &[u64]) {
    let function = Function::find("wasi_unstable", name).unwrap();
    assert_eq!(guest.invoke(function, args).unwrap(), 0, "{name}");
}

#[test]
fn whence_counts_from_here_from_the_end_and_from_the_start() {
    let host = folder(&[("a", "abcdefghij")]);
    let mut guest = Guest::over(&host);
    let file = guest.open("a", 0).unwrap();
    for (whence, offset, position) in [(2, 3, 3), (0, 2, 5), (1, -1_i64, 9), (2, 1, 1)] {
        call(&mut guest, "fd_seek", &[file, offset as u64, whence, OUT]);
        assert_eq!(guest.number(OUT, 8), position);
    }
}

#[test]
fn a_file_status_has_56_bytes() {
    let host = folder(&[("a", "abc")]);
    let mut guest = Guest::over(&host);
    let (file, expected) = (guest.open("a", 0).unwrap(), guest.stat("a").unwrap());
    let [path, len] = guest.place("a");
    for (name, args) in [
        ("path_filestat_get", &[ROOT, 0, path, len, OUT][..]),
        ("fd_filestat_get", &[file, OUT]),
    ] {
        guest.memory[..64].fill(0xFF);
        call(&mut guest, name, args);
        let found = Stat {
            inode: guest.number(8, 8),
            file_type: guest.memory[16],
            links: guest.number(20, 4),
            size: guest.number(24, 8),
            modified: guest.number(40, 8),
        };
        assert_eq!((&found, guest.number(56, 8)), (&expected, u64::MAX));
    }
}

#[test]
fn a_subscription_has_56_bytes() {
    const MONOTONIC: u64 = 1;
    let host = folder(&[]);
    let mut guest = Guest::over(&host);
    let sleep = |user_data: u64, time| [user_data, 0, u64::MAX, MONOTONIC, time, 0, 0];
    let words = [sleep(7, 9_000_000_000), sleep(8, 5_000_000_000)].concat();
    let [at, _] = guest.place(Vec::from_iter(words.iter().flat_map(|it| it.to_le_bytes())));
    call(&mut guest, "poll_oneoff", &[at, 100, 2, OUT]);
    assert_eq!(
        [
            guest.number(OUT, 4),
            guest.number(100, 8),
            guest.number(108, 2)
        ],
        [1, 8, 0]
    );
    let now = guest.ask("clock_time_get", &[MONOTONIC, 0]).unwrap();
    assert!((5_000_000_000..9_000_000_000).contains(&now), "{now}");
}

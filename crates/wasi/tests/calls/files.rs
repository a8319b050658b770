//! Reading and writing.

use std::fs;

use rand_chacha::ChaCha8Rng;
use rand_chacha::rand_core::{Rng, SeedableRng};
use vmlab_wasi::Config;

use crate::guest::*;

#[test]
fn an_empty_first_buffer_is_not_the_end_of_the_file() {
    let host = folder(&[("a", "abcdef")]);
    let config = Config::new().dir(&host, ".").unwrap().stdin(*b"abcdef");
    let mut guest = Guest::new(&config);
    let file = guest.open("a", 0).unwrap();
    for fd in [0, file] {
        assert_eq!(guest.read_into(fd, &[0, 2, 0, 1], None).unwrap(), b"abc");
        assert_eq!(guest.read_into(fd, &[], None).unwrap(), b"");
        assert_eq!(guest.read_into(fd, &[0, 2, 9], None).unwrap(), b"def");
        assert_eq!(guest.read(fd, 9).unwrap(), "");
    }
    assert_eq!(guest.read_into(file, &[0, 2], Some(1)).unwrap(), b"bc");

    let vectors = guest.vectors(&[b"", b"x", b"", b"yz"]);
    assert_eq!(guest.ask("fd_write", &[file, vectors, 4]), Ok(3));
    assert_eq!(guest.text("a").unwrap(), "abcdefxyz");
}

#[test]
fn a_file_that_is_unlinked_lives_until_it_is_closed() {
    let host = folder(&[("old", "text")]);
    let mut guest = Guest::over(&host);
    guest.save("new", "text").unwrap();
    for name in ["old", "new"] {
        let (first, second) = (guest.open(name, 0).unwrap(), guest.open(name, 0).unwrap());
        guest.on_path("path_unlink_file", name).unwrap();
        assert_eq!(guest.open(name, 0), Err(NOENT));
        guest.save(name, "other").unwrap();

        guest.write(first, "n").unwrap();
        guest.call("fd_close", &[first]).unwrap();
        assert_eq!(guest.read(second, 9).unwrap(), "next");
        assert_eq!(guest.fstat(second).unwrap().links, 0);
        assert_eq!(guest.text(name).unwrap(), "other");
    }
}

#[test]
fn an_append_goes_to_the_end_as_it_is_now() {
    let host = folder(&[("log", "0123456789")]);
    let mut guest = Guest::over(&host);
    let log = guest.open_with("log", 0, WRITE, APPEND).unwrap();
    guest.write(log, "a").unwrap();
    assert_eq!(guest.ask("fd_tell", &[log]), Ok(11));

    guest.call("fd_filestat_set_size", &[log, 2]).unwrap();
    guest.write(log, "b").unwrap();
    assert_eq!(guest.text("log").unwrap(), "01b");

    guest.open("log", TRUNC).unwrap();
    guest.write(log, "c").unwrap();
    guest.ask("fd_seek", &[log, 0, 0]).unwrap();
    guest.write(log, "d").unwrap();
    assert_eq!(guest.text("log").unwrap(), "cd");

    guest.call("fd_fdstat_set_flags", &[log, 0]).unwrap();
    guest.ask("fd_seek", &[log, 0, 0]).unwrap();
    guest.write(log, "e").unwrap();
    assert_eq!(guest.text("log").unwrap(), "ed");
}

#[test]
fn what_was_cut_off_comes_back_as_zeros() {
    let host = folder(&[("a", "abcdef")]);
    let mut guest = Guest::over(&host);
    let fd = guest.open("a", 0).unwrap();
    guest.call("fd_filestat_set_size", &[fd, 2]).unwrap();
    guest.call("fd_allocate", &[fd, 1, 3]).unwrap();
    guest.call("fd_allocate", &[fd, 0, 1]).unwrap();
    assert_eq!(guest.text("a").unwrap(), "ab\0\0");
}

#[test]
fn seeking() {
    let host = folder(&[("a", "abcdef")]);
    let mut guest = Guest::over(&host);
    let fd = guest.open("a", 0).unwrap();
    let mut seek = |by: i64, whence| guest.ask("fd_seek", &[fd, by as u64, whence]);
    assert_eq!(seek(4, 0), Ok(4));
    assert_eq!(seek(-1, 1), Ok(3));
    assert_eq!(seek(-4, 1), Err(INVAL));
    assert_eq!(seek(i64::MAX, 1), Err(INVAL));
    assert_eq!(seek(0, 3), Err(INVAL));
    assert_eq!(seek(2, 2), Ok(8));

    assert_eq!(guest.read(fd, 9).unwrap(), "");
    assert_eq!(guest.pwrite(fd, "B", 1), Ok(1));
    assert_eq!(guest.read_into(fd, &[2], Some(0)).unwrap(), b"aB");
    guest.write(fd, "z").unwrap();
    assert_eq!(guest.text("a").unwrap(), "aBcdef\0\0z");

    assert_eq!(guest.pwrite(fd, "x", i64::MAX as u64), Err(FBIG));
    assert_eq!(guest.pwrite(fd, "x", u64::MAX), Err(INVAL));
    assert_eq!(guest.ask("fd_seek", &[1, 0, 1]), Err(SPIPE));
    assert_eq!(guest.ask("fd_seek", &[ROOT, 0, 1]), Err(BADF));
}

#[test]
fn a_large_file_behaves_as_a_vector_of_bytes() {
    let mut random = ChaCha8Rng::seed_from_u64(1);
    let mut original = vec![0; 200_000];
    random.fill_bytes(&mut original);
    let host = folder(&[]);
    fs::write(host.path().join("a"), &original).unwrap();

    for _ in 0..8 {
        let (mut guest, mut model) = (Guest::over(&host), original.clone());
        let fd = guest.open("a", 0).unwrap();
        for step in 1..40 {
            // Mostly at or beside a multiple of 32 KiB, where blocks meet.
            let mut place = || {
                let bits = random.next_u32() as usize;
                ((bits % 8) << 15) + [0, 1, 32_767, (bits >> 8) % 32_768][(bits >> 4) % 4]
            };
            let (at, len) = (place(), place() / 3 + 1);
            match random.next_u32() % 8 {
                0 => {
                    guest
                        .call("fd_filestat_set_size", &[fd, at as u64])
                        .unwrap();
                    model.resize(at, 0);
                }
                1 | 2 => {
                    assert_eq!(guest.pwrite(fd, vec![step; len], at as u64), Ok(len as u64));
                    model.resize(model.len().max(at + len), 0);
                    model[at..at + len].fill(step);
                }
                _ => {
                    let read = guest.read_into(fd, &[len], Some(at as u64)).unwrap();
                    assert!(read == model[at.min(model.len())..(at + len).min(model.len())]);
                }
            }
        }
        assert!(guest.read_into(fd, &[400_000], None).unwrap() == model);
    }
}

#[test]
fn opening() {
    let host = folder(&[("a", "text"), ("sub/", "")]);
    let mut guest = Guest::over(&host);
    for (path, how, errno) in [
        ("missing", 0, NOENT),
        ("", 0, NOENT),
        ("missing/a", CREAT, NOENT),
        ("a", CREAT | EXCL, EXIST),
        ("a", DIRECTORY, NOTDIR),
        ("a/", 0, NOTDIR),
        ("a/.", 0, NOTDIR),
        ("a/../a", 0, NOTDIR),
        ("sub", 0, ISDIR),
        ("new/", CREAT, ISDIR),
        ("new", CREAT | DIRECTORY, INVAL),
        ("a\0", 0, INVAL),
        (&"n".repeat(256), CREAT, NAMETOOLONG),
    ] {
        assert_eq!(guest.open(path, how), Err(errno), "{path}");
    }
    let [path, len] = guest.place([0xFF]);
    assert_eq!(
        guest.call("path_unlink_file", &[ROOT, path, len]),
        Err(ILSEQ)
    );
    assert_eq!(guest.text("./sub//.././a").unwrap(), "text");
    assert_eq!(guest.text("sub"), Err(ISDIR));
    assert!(guest.open_with("sub/", DIRECTORY, !WRITE, 0).is_ok());
    assert!(guest.wasi.files().changes().is_empty());
}

#[test]
fn a_descriptor_does_only_what_it_was_opened_for() {
    let host = folder(&[("a", "text")]);
    let mut guest = Guest::over(&host);
    let reader = guest.open_with("a", 0, READ, 0).unwrap();
    let writer = guest.open_with("a", 0, WRITE, APPEND).unwrap();
    for fd in [0, reader, ROOT, 99] {
        assert_eq!(guest.write(fd, "x"), Err(BADF));
    }
    for fd in [1, 2, writer, 99] {
        assert_eq!(guest.read(fd, 1), Err(BADF));
    }
    assert_eq!(guest.call("fd_filestat_set_size", &[reader, 0]), Err(BADF));

    // The type, the flags, the access, and the access that files opened from it may have.
    let mut describe = |fd| {
        guest.call("fd_fdstat_get", &[fd, OUT]).unwrap();
        let [base, passed_on] = [8, 16].map(|at| guest.number(at, 8) & (READ | WRITE));
        [guest.number(0, 1), guest.number(2, 2), base, passed_on]
    };
    assert_eq!(describe(reader), [4, 0, READ, 0]);
    assert_eq!(describe(writer), [4, APPEND, WRITE, 0]);
    assert_eq!(describe(ROOT), [3, 0, 0, READ | WRITE]);
    assert_eq!(describe(0), [0, 0, READ, 0]);
    assert_eq!(describe(1), [0, 0, WRITE, 0]);
}

#[test]
fn numbers_are_reused_and_renumbered() {
    let host = folder(&[]);
    let mut guest = Guest::over(&host);
    let file = guest.open("out", CREAT).unwrap();
    // As `freopen` does.
    guest.call("fd_renumber", &[file, 1]).unwrap();
    guest.call("fd_renumber", &[1, 1]).unwrap();
    guest.write(1, "moved").unwrap();
    assert_eq!(guest.text("out").unwrap(), "moved");
    assert_eq!(guest.stdout, b"");
    assert_eq!(guest.call("fd_close", &[file]), Err(BADF));
    assert_eq!(guest.call("fd_renumber", &[1, 77]), Err(BADF));
    assert_eq!(guest.call("fd_renumber", &[77, 1]), Err(BADF));

    for expected in 4..4096 {
        assert_eq!(guest.open("out", 0), Ok(expected));
    }
    assert_eq!(guest.open("another", CREAT), Err(MFILE));
    assert_eq!(guest.stat("another"), Err(NOENT));
}

#[test]
fn a_new_file_never_takes_the_number_of_a_closed_stream() {
    let host = folder(&[]);
    let mut guest = Guest::over(&host);
    guest.call("fd_close", &[1]).unwrap();
    assert_eq!(guest.open("out", CREAT), Ok(4));
    assert_eq!(guest.write(1, "lost"), Err(BADF));
}

#[test]
fn a_file_keeps_its_inode_and_the_times_that_it_is_given() {
    let host = folder(&[("a", "text"), ("b", "")]);
    let mut guest = Guest::over(&host);
    let (a, b) = (guest.stat("a").unwrap(), guest.stat("b").unwrap());
    assert_eq!((a.file_type, a.links, a.size), (4, 1, 4));
    assert_ne!(a.inode, b.inode);

    let fd = guest.open("a", 0).unwrap();
    guest.rename("a", "c").unwrap();
    assert_eq!(guest.fstat(fd).unwrap(), a);
    guest
        .call("fd_filestat_set_times", &[fd, 0, 77, 4])
        .unwrap();
    assert_eq!(guest.stat("c").unwrap(), Stat { modified: 77, ..a });
    let both_given_and_now = [fd, 0, 77, 12];
    assert_eq!(
        guest.call("fd_filestat_set_times", &both_given_and_now),
        Err(INVAL)
    );

    let now = guest.ask("clock_time_get", &[0, 0]).unwrap();
    guest.write(fd, "x").unwrap();
    assert_eq!(guest.stat("c").unwrap().modified, now);
}

#[test]
fn the_disk_fills_and_can_be_cleared() {
    let host = folder(&[]);
    let config = Config::new().dir(&host, ".").unwrap().write_limit(100_000);
    let mut guest = Guest::new(&config);
    for _ in 0..3 {
        let fd = guest.open("big", CREAT).unwrap();
        assert_eq!(guest.write(fd, vec![1; 200_000]), Ok(65_536));
        assert_eq!(guest.write(fd, vec![1; 200_000]), Err(NOSPC));
        guest.call("fd_filestat_set_size", &[fd, 10]).unwrap();
        // A hole is free.
        assert_eq!(guest.pwrite(fd, vec![1; 90_000], 1 << 40), Ok(90_000));
        guest.on_path("path_unlink_file", "big").unwrap();
        guest.call("fd_close", &[fd]).unwrap();
    }
    let made = (0..1000).take_while(|n| guest.save(&n.to_string(), "").is_ok());
    assert_eq!(made.count(), 100_000 / 512);
}

#[test]
fn appending_nothing_leaves_the_offset() {
    let host = folder(&[]);
    let mut guest = Guest::over(&host);
    guest.save("log", "12345").unwrap();
    let fd = guest.open_with("log", 0, READ | WRITE, APPEND).unwrap();
    assert_eq!(guest.write(fd, ""), Ok(0));
    assert_eq!(guest.ask("fd_tell", &[fd]), Ok(0));
    assert_eq!(guest.write(fd, "6"), Ok(1));
    assert_eq!(guest.ask("fd_tell", &[fd]), Ok(6));
}
